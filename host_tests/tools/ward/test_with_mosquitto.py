"""The commands as a user starts them, around a real broker."""

import signal
import socket

import pytest

from beatkeeper import cli
from beatkeeper.ward import messages
from beatkeeper.ward.broker import PASSWORD_VARIABLE, Broker
from beatkeeper.ward.messages import STATE, WAVE
from beatkeeper.ward.publisher import Publisher
from support.brokers import alarm, bed_when, mosquitto, scripted_bed, state, ward_command
from support.monitoring import alarm_names, eventually, monitor_command

PASSWORDS = {"bed": "p@ss/word", "desk": "another"}


def calm(bed):
    return bed["live"] and bed["bpm"] and not bed["alarms"]


def refusal(capsys, *arguments):
    assert cli.main([*map(str, arguments), "--http", "127.0.0.1:0"]) == 2
    return capsys.readouterr().err


@pytest.mark.slow
def test_a_monitor_reaches_the_ward_and_both_ride_out_a_restart_of_the_broker(broker):
    name = "4/B + #1"
    bed = ("--demo", "--duration", 50, "--publish", broker.url, "--bed", name)
    with ward_command("--broker", broker.url) as ward, monitor_command(*bed) as monitor:
        assert 60 < bed_when(ward, name, calm)["bpm"] < 90
        broker.kill()
        lost = bed_when(ward, name, lambda bed: "no_broker" in bed["alarms"])
        assert (lost["live"], lost["bpm"]) == (False, None)
        alone = monitor.state_when(lambda state: "no_ward" in alarm_names(state) and state["live"])
        assert alone["readings"]["bpm"]

        broker.start()
        bed_when(ward, name, lambda bed: bed["live"] and "no_broker" not in bed["alarms"])
        monitor.state_when(lambda state: "no_ward" not in alarm_names(state))
        # Nothing from the broker can reach a device, since the ward alone has subscribed.
        assert broker.log.read_text().count("Received SUBSCRIBE") == 1
        monitor.process.kill()
        assert not bed_when(ward, name, lambda bed: "bed_lost" in bed["alarms"])["live"]


def test_a_late_ward_sees_standing_alarms_even_of_a_dead_bed_until_that_is_removed(broker):
    with scripted_bed(broker.url, "dead", alarm("asystole")):
        eventually(lambda: "dead/state" in broker.log.read_text())
    with (
        scripted_bed(broker.url, "alive", alarm("vf")),
        ward_command("--broker", broker.url) as ward,
    ):
        assert bed_when(ward, "alive", lambda bed: bed["live"])["alarms"] == ["vf"]
        dead = bed_when(ward, "dead", lambda bed: "bed_lost" in bed["alarms"])
        assert (dead["live"], dead["alarms"]) == (False, ["asystole", "bed_lost"])

        assert ward.request("api/remove", {"bed": "dead"}, {"Origin": "null"})[0] == 403
        assert ward.request("api/remove", {"bed": ["dead"]})[0] == 400
        assert ward.request("api/remove", {"bed": "dead"})[0] == 200
        cleared = f"r1, m0, '{messages.topic('dead', STATE)}', ... (0 bytes)"
        eventually(lambda: cleared in broker.log.read_text())
        assert [bed["bed"] for bed in ward.get("api/beds")] == ["alive"]


@pytest.mark.slow
def test_a_broker_that_hangs_is_an_alarm_and_the_ward_recovers(broker):
    with scripted_bed(broker.url, "A"), ward_command("--broker", broker.url) as ward:
        bed_when(ward, "A", calm)
        broker.process.send_signal(signal.SIGSTOP)
        assert not bed_when(ward, "A", lambda bed: "no_broker" in bed["alarms"])["live"]
        broker.process.send_signal(signal.SIGCONT)
        bed_when(ward, "A", calm)


def test_a_broker_that_stops_reading_leaves_the_bed_free_and_its_queue_short(broker):
    publisher = Publisher(Broker.parse(broker.url), "A")
    publisher.start()
    eventually(lambda: publisher.connected)
    broker.process.send_signal(signal.SIGSTOP)
    for _ in range(50_000):  # some hours of traffic, far more than a socket holds
        publisher.offer(WAVE, {"uv": [1000] * 125})
        publisher.offer(STATE, state())
    assert sum(map(len, publisher._waiting.values())) <= 8
    publisher.close()


@pytest.mark.slow
def test_passwords_and_tls():
    with mosquitto(passwords=PASSWORDS, tls=True) as broker:
        trust = ("--ca-file", broker.ca_file)
        desk = ("--broker", broker.url_for("desk"), *trust)
        bed = ("--demo", "--publish", broker.url_for("bed:p%40ss%2Fword"), "--bed", "A", *trust)
        with ward_command(*desk, **{PASSWORD_VARIABLE: "another"}) as ward, monitor_command(*bed):
            bed_when(ward, "A", lambda bed: bed["live"])
            assert ward.get()["broker"] == broker.url


def test_a_wrong_password_or_certificate_is_named_and_no_password_is_shown(capsys):
    with mosquitto(passwords=PASSWORDS, tls=True) as broker:
        trust = ("--ca-file", broker.ca_file)
        wrong = refusal(capsys, "ward", "--broker", broker.url_for("desk:mistyped"), *trust)
        untrusted = refusal(capsys, "ward", "--broker", broker.url_for("desk:another"))
    assert "not authorized" in wrong
    assert "certificate that is not trusted" in untrusted
    assert "mistyped" not in wrong
    assert "another" not in untrusted


def test_a_monitor_that_is_refused_says_so_and_goes_on_monitoring():
    with (
        mosquitto(passwords=PASSWORDS) as broker,
        monitor_command("--demo", "--publish", broker.url, "--bed", "A") as monitor,
    ):
        monitor.state_when(lambda state: "no_ward" in alarm_names(state) and state["live"])


def test_the_embedded_broker_takes_demo_beds_and_real_ones():
    with ward_command("--demo", 2, "--broker-port", 0) as ward:
        url = ward.get()["broker"]
        assert url.startswith("mqtt://127.0.0.1:")
        with scripted_bed(url, "Real", alarm("vf")):
            assert bed_when(ward, "Demo 1", calm)["bpm"] == 72
            assert bed_when(ward, "Demo 2", calm)["simulated"]
            bed_when(ward, "Real", lambda bed: bed["live"])
            assert [bed["bed"] for bed in ward.get("api/beds")] == ["Real", "Demo 1", "Demo 2"]
            ward.process.terminate()
            assert ward.process.wait() == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ward --demo 0", "--demo takes 1 to"),
        ("ward --broker-port 70000", "from 0 to 65535"),
        ("ward --broker-port {port}", "in use"),
        ("ward --broker http://127.0.0.1:{port}", "a broker is written"),
        ("ward --broker mqtt://127.0.0.1:port", "a broker is written"),
        ("ward --broker mqtt://127.0.0.1:{port} --ca-file ca.pem", "mqtts://"),
        ("ward --broker mqtts://127.0.0.1:{port} --ca-file absent.pem", "cannot read absent.pem"),
        ("monitor --demo --bed A", "go together"),
        ("monitor --demo --publish mqtt://127.0.0.1:{port}", "go together"),
        ("monitor --demo --publish mqtt://127.0.0.1:{port} --bed=", "a bed's name"),
    ],
)
def test_bad_options_are_refused(capsys, arguments, cause):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        assert cause in refusal(capsys, *arguments.format(port=ours.getsockname()[1]).split())
