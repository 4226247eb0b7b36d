"""The monitor on a serial port: a pseudo-terminal with the simulated board behind it."""

import pytest

from beatkeeper import patient
from beatkeeper.cli import main
from beatkeeper.device import serial_port
from beatkeeper.device.boards import find_board
from beatkeeper.device.serial_cable import SerialCable
from beatkeeper.inputs.recording import RecordingSource
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.terminal import board_on_terminal
from support.monitoring import alarm_names, eventually, faulty_cable, monitor_command, serving


def board(bpm=72, name="pico-ads1292"):
    """With its waveform switched off, which the monitor must put right."""
    setup = Setup(patient.patient(patient.sinus(600, bpm)), find_board(name), fast=True)
    return board_on_terminal(setup, speed=3)


def showing(bpm):
    return lambda state: state["readings"]["bpm"] == bpm and not state["alarms"]


def logged(state):
    return [event["text"] for event in state["events"]]


def trend(client):
    return client.get("api/trends?span_s=300")["bpm"]


@pytest.fixture
def plugged_in(monkeypatch):
    """Stands for the computer's list of USB serial ports."""
    ports = []
    monkeypatch.setattr(serial_port, "likely_ports", lambda: list(ports))
    return ports


def test_a_dead_stream_alarms_and_recovers(plugged_in):
    with board() as port, faulty_cable(port) as (far, dead), serving(SerialCable(far)) as client:
        client.state_when(showing(72))
        dead.set()
        state = client.state_when(lambda state: "no_data" in alarm_names(state))
        assert state["readings"]["bpm"] is None
        dead.clear()
        assert any(text.startswith("Gap of") for text in logged(client.state_when(showing(72))))


def test_a_board_replugged_under_a_new_name_is_found(plugged_in):
    first = board()
    old_name = first.__enter__()
    with board(90) as new_name, serving(SerialCable(old_name)) as client:
        try:
            eventually(lambda: trend(client).count([72, 72]) >= 2)
            client.command("api/limits", {"alarm.rate_high": 133})
        finally:
            first.__exit__(None, None, None)
        client.state_when(lambda state: "unplugged" in state["notice"])
        plugged_in.append(new_name)

        state = client.state_when(showing(90))
        assert state["source"]["name"] == new_name
        restart = next(i for i, text in enumerate(logged(state)) if "restarted" in text)
        assert "HR high limit set to 133 bpm" in logged(state)[restart:]
        assert [72, 72] in trend(client)


def test_another_board_is_not_taken_for_ours(plugged_in):
    with board(60) as neighbour, board(100, "pico-ads1298") as stranger, board(90) as ours:
        plugged_in.append(neighbour)
        with board() as port:
            cable = SerialCable(port)
            cable.exchange(serial_port.encode_command("hello"))
            eventually(lambda: cable.exchange(b"") and cable._identity)
        plugged_in.append(stranger)
        eventually(lambda: cable.exchange(b"") is not None and stranger in cable._foreign)
        assert not cable.plugged

        plugged_in.append(ours)
        eventually(lambda: cable.exchange(b""))
        assert cable.name == ours
        cable.close()


def test_the_command_sets_records_and_stops_in_good_order(tmp_path):
    path = tmp_path / "night"
    with (
        board() as port,
        monitor_command("--port", port, "--record", path, "--set", "alarm.rate_low=70") as client,
    ):
        state = client.state_when(lambda state: state["recording"]["seconds"] >= 8)
        assert {"alarm.rate_low": 70}.items() <= {
            limit["name"]: limit["value"] for limit in state["limits"]
        }.items()
        client.process.terminate()
        assert client.process.wait() == 0
    recording = RecordingSource(path)
    assert recording.duration_s >= 8
    assert not any("closed" in note for note in recording.notes)


def test_settings_that_the_board_refuses_end_the_command(plugged_in, capsys):
    with board() as port:
        arguments = ["--port", port, "--http", "127.0.0.1:0", "--set", "alarm.rate_low=150"]
        assert main(["monitor", *arguments]) == 2
    assert "must be below alarm.rate_high" in capsys.readouterr().err


def test_a_port_is_found_automatically_and_else_the_patient_plays(plugged_in, monkeypatch):
    shown = []
    monkeypatch.setattr(
        "beatkeeper.monitor.serving.serve_until_stopped",
        lambda station, *_: shown.append(station.view()["source"]["name"]),
    )
    with board() as port:
        assert main(["monitor", "--http", "127.0.0.1:0"]) == 0
        plugged_in.append(port)
        assert main(["monitor", "--http", "127.0.0.1:0"]) == 0
        assert main(["monitor", "--http", "127.0.0.1:0", "--demo"]) == 0
    assert shown == ["Built-in patient", port, "Built-in patient"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["{folder}/nothing"], "nothing"),
        (["--port", "{folder}/nothing"], "cannot open the port"),
        (["--port", "{folder}/nothing", "--start", "5"], "--start is for a file"),
        (["a", "--port", "b"], "not allowed with"),
        (["--demo", "--http", "nonsense"], "HOST:PORT"),
        (["--demo", "--record", "{folder}"], "never overwrites"),
        (["--demo", "--set", "link.waveform=false"], "needs the waveform"),
    ],
)
def test_bad_input_is_named(plugged_in, tmp_path, capsys, arguments, cause):
    arguments = [argument.format(folder=tmp_path) for argument in arguments]
    assert main(["monitor", "--http", "127.0.0.1:0", *arguments]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert cause in err
