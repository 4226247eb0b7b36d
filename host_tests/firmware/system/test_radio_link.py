"""What the radio link carries, on radios good and bad."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device import firmware, sandbox
from beatkeeper.device.link import encode_command
from beatkeeper.simulation.setup import Cue
from support.radio import Host, greeted, radio_board

ARREST = np.hstack([patient.sinus(14), patient.ventricular_fibrillation(14)])
ARMED = {"trigger.armed": True}


def told(host, after_s, before_s):
    events = host.events(after_s=after_s)
    return [event for event in events if event["type"] != "shed" and event["t"] < before_s]


@pytest.mark.parametrize(("mtu", "loss"), [(185, 0), (23, 0), (185, 0.05)])
def test_two_leads_come_at_full_rate_and_are_what_usb_gets(mtu, loss):
    with radio_board(strict=not loss and mtu == 23) as board:
        host = greeted(board, mtu=mtu, loss=loss)
        board.run_to(10)
    on_air, on_usb = ([w for w in each.waves if 5 <= w.t < 9] for each in (host, board.usb))
    assert [wave.t for wave in on_air] == [wave.t for wave in on_usb]
    assert np.array_equal([w.samples_uv for w in on_air], [w.samples_uv for w in on_usb])
    assert np.shape([wave.samples_uv for wave in on_air]) == (100, 2, 20)
    assert told(host, 5, 9) == told(board.usb, 5, 9) != []
    assert (host.reader.missed_frames, host.reader.damaged_bytes) == (0, 0)
    assert max(map(len, host.packets)) <= mtu - 3
    assert len(board.heart_rates) >= 8


@pytest.mark.parametrize(("packets_per_s", "loss"), [(25, 0), (200, 0.1)])
def test_a_poor_radio_sheds_waveform_and_no_event(packets_per_s, loss):
    with radio_board(ARREST, ARMED) as board:
        host = greeted(board, mtu=23)
        host.packets_per_s, host.loss = packets_per_s, loss
        board.run_to(27.9)
    assert told(host, 5, 24) == told(board.usb, 5, 24)
    assert 50 < len(host.waves) < len(board.usb.waves) - 100
    assert sum(event["waves"] for event in host.events("shed")) > 100
    assert not any(event["events"] for event in host.events("shed"))
    (alarm,) = [event for event in host.events("alarm") if event["name"] == "vf"]
    on_air_s, on_usb_s = (each.arrived_s[each.messages.index(alarm)] for each in (host, board.usb))
    assert on_air_s - on_usb_s < 2.5


def test_the_radio_does_not_wait_for_usb():
    with radio_board(cues=[Cue(1, "usb", ("suspend",))]) as board:
        host = greeted(board)
        board.run_to(12)
        assert host.ask("status")["shed_waves"] > 100  # of USB's
    assert len([wave for wave in host.waves if 4 <= wave.t < 11]) == 175


def test_a_listener_that_takes_nothing_fills_no_heap_and_hears_of_the_alarm_when_it_is_back():
    with radio_board(ARREST) as board:
        host = greeted(board)
        board.run_to(12)
        host.packets_per_s, heart_rates = 0, len(board.heart_rates)
        board.until(lambda: not board.radio.connected, patience_s=11)
        assert host.most_queued <= firmware.packets.WINDOW
        assert len(board.heart_rates) - heart_rates <= 2
        board.run_to(24)
        alarms = Host(board).ask("hello")["state"]["alarms"]
    assert "vf" in [alarm["name"] for alarm in alarms]


def test_cancel_does_not_wait_for_a_radio_that_is_behind():
    with radio_board(settings=ARMED) as board:
        host = greeted(board, mtu=23)
        host.packets_per_s = 10
        board.run(2)
        host.send(encode_command("hello") + encode_command("cancel"))
        cancelled = {"why": "cancelled"}.items()
        board.until(lambda: any(cancelled <= e.items() for e in board.usb.events()), 0.3)


def test_no_listener_changes_what_is_decided_or_when():
    runs = []
    for listens in (False, True):
        with radio_board(ARREST, ARMED | {"ble.enabled": listens}) as board:
            if listens:
                greeted(board, mtu=23, loss=0.1)
            board.run_to(27)
        pulses = [pin for pin in board.pins if pin["name"] == "defib_trigger"]
        runs.append((told(board.usb, 0, 26), pulses))
    assert runs[0][1]
    assert runs[0] == runs[1]


def test_packets_that_the_stack_refuses_are_sent_later():
    cues = [Cue(4, "radio", ("jam",)), Cue(5.5, "radio", ("unjam",))]
    with radio_board(cues=cues) as board:
        host = greeted(board)
        board.run_to(9)
        assert host.ask("status")["radio"]["link"]["refused_packets"]
    assert told(host, 3, 8) == told(board.usb, 3, 8)


def test_it_tells_of_a_change_made_on_usb_and_keeps_the_other_answers_apart():
    with radio_board() as board:
        host = greeted(board)
        board.usb.ask("status")
        board.usb.ask("set", values={"leads": "II"})
        board.run(4)
    assert {text["answers"] for text in host.texts} == {"hello"}
    assert host.reader.leads == ["II"]
    assert len(host.waves[-1].samples_uv) == 1


def test_a_board_that_is_not_monitoring_can_be_reached_and_says_why():
    with radio_board(cues=[Cue(2, "plug_chip", (False,))], fast=False) as board:
        host = greeted(board)
        board.run(3)
        board.usb.ask("set", values={"gain": 4})  # whose self-test fails
        board.until(lambda: any("failure" in text for text in host.texts))
        hello = Host(board).ask("hello")
    assert not hello["monitoring"]
    assert hello["last_failure"]


@pytest.fixture
def free_heap(monkeypatch):
    return lambda free_bytes: monkeypatch.setattr(sandbox._GC, "mem_free", lambda: free_bytes)


@pytest.mark.parametrize(
    ("name", "free_bytes", "fits"),
    [
        ("esp32-ads1292", 36_000, False),
        ("picow-ads1292", 15_000, False),
        ("picow-ads1292", 60_000, 1),
    ],
)
def test_a_board_without_the_memory_refuses_the_setting(free_heap, name, free_bytes, fits):
    free_heap(free_bytes)
    with radio_board(settings={"ble.enabled": False}, board=name) as board:
        answer = board.usb.ask("set", values={"ble.enabled": True})
        board.run(3)
        assert board.radio.powered == board.usb.ask("hello")["settings"]["ble.enabled"] == fits
    assert fits or f"the memory of {name} cannot hold ble.enabled=true" in answer["error"]


def test_a_stored_setting_without_the_memory_is_set_aside(free_heap):
    free_heap(55_000)
    with radio_board(board="esp32-ads1292") as board:
        hello = board.until(lambda: board.usb.reader.hello)
        assert (hello["monitoring"], board.radio.powered) == (True, False)
    assert "cannot hold ble.enabled=true" in hello["settings_problem"]


def test_the_link_gives_way_when_the_heap_runs_low(free_heap):
    with radio_board() as board:
        greeted(board)
        free_heap(5000)
        board.until(lambda: not board.radio.connected, patience_s=2)
        with pytest.raises(Exception, match="too little memory"):
            Host(board)
        assert board.usb.ask("hello")["monitoring"]
