"""The whole firmware on a board with a radio, and what a phone receives from it."""

import struct
from collections import namedtuple

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Cue, Setup, command_at
from support import needs_micropython, play

ON = {"ble.enabled": True}
CONNECT = Cue(1.5, "radio", ("connect",))

Measurement = namedtuple("Measurement", "t bpm contact intervals_ms")


def listen(samples_uv, settings=ON, cues=(CONNECT,), board="picow-ads1292", **options):
    heard = []

    def on_observation(seen):
        for packet in seen.notifications:
            layout = "<BH" if packet[0] & 1 else "<BB"
            flags, bpm = struct.unpack_from(layout, packet)
            intervals_ms = np.frombuffer(packet[struct.calcsize(layout) :], "<u2") / 1.024
            heard.append(Measurement(seen.t, bpm, flags & 6 == 6, intervals_ms.tolist()))

    source = patient.patient(samples_uv)
    options = {"fast": True, "exchange_ms": 200, **options}
    setup = Setup(source, find_board(board), settings, cues=cues, **options)
    return heard, replay(setup, on_observation=on_observation)


def between(heard, start_s, end_s):
    return [(m.bpm, m.contact) for m in heard if start_s < m.t < end_s]


@pytest.mark.parametrize("board", ["picow-ads1292", "esp32-ads1292"])
def test_a_phone_gets_the_rate_each_second_and_every_interval(board):
    heard, outcome = listen(patient.ectopic(20, 72), board=board)
    assert np.diff([m.t for m in heard]) == pytest.approx(1, abs=0.21)
    rates = [event["bpm"] for event in outcome.of("rate") if event["t"] > 8]
    assert all(
        contact and min(rates) - 2 <= bpm <= max(rates) + 2
        for bpm, contact in between(heard, 9, 20)
    )
    intervals_ms = [interval_ms for m in heard for interval_ms in m.intervals_ms]
    assert len(intervals_ms) > 18
    expected_ms = 1000 * np.diff(outcome.times("beat"))[-len(intervals_ms) :]
    assert intervals_ms == pytest.approx(expected_ms, abs=0.6)


def test_with_the_electrodes_off_there_is_no_contact_no_rate_and_no_invented_interval():
    samples_uv = patient.sinus(30)
    samples_uv[:, 5000:7500] = np.nan
    heard, _ = listen(samples_uv)
    assert set(between(heard, 10.5, 15)) == {(0, False)}
    assert set(between(heard, 25, 30)) == {(72, True)}
    assert max(interval_ms for m in heard for interval_ms in m.intervals_ms) < 850


def test_a_dead_chip_is_never_an_old_rate():
    heard, _ = listen(patient.sinus(12), cues=[CONNECT, Cue(8, "plug_chip", (False,))], fast=False)
    assert between(heard, 6, 8)[-1] == (72, True)
    assert set(between(heard, 9.5, 12)) == {(0, False)}


def test_it_is_off_until_it_is_set_and_can_be_switched_off_again():
    cues = [
        CONNECT,
        command_at(3, "set", values=ON),
        Cue(7, "radio", ("connect",)),
        command_at(12, "set", values={"ble.enabled": False}),
    ]
    heard, _ = listen(patient.sinus(17), {}, cues)
    assert 7 < heard[0].t < heard[-1].t < 13


def test_a_failing_radio_changes_nothing_that_the_detectors_decide():
    source, _ = patient.cardiac_arrest()
    armed = {"trigger.armed": True}
    cues = [CONNECT, Cue(15, "radio", ("jam",)), command_at(40, "status")]
    _, jammed = listen(source.read(0, source.length), {**ON, **armed}, cues)
    plain = play(source, armed, board="picow-ads1292")
    assert plain.of("trigger", state="firing")
    for kind in ("beat", "rate", "alarm", "trigger"):
        assert jammed.of(kind) == plain.of(kind)
    assert jammed.answers[-1]["radio"]["errors"] == pytest.approx(25, abs=1)


def test_a_radio_that_will_not_start_is_reported_and_monitoring_goes_on():
    cues = [Cue(1, "radio", ("jam",)), command_at(2, "set", values=ON), command_at(14, "status")]
    _, outcome = listen(patient.sinus(15), {}, cues)
    assert "Error" in outcome.answers[-1]["radio"]["failure"]
    assert outcome.of("rate")[-1]["bpm"] == 72


@needs_micropython
def test_broadcasting_allocates_nothing():
    cues = [Cue(0.5, "watch_heap", (True,)), CONNECT, Cue(9, "radio", ("disconnect",))]
    heard, outcome = listen(patient.sinus(12), cues=cues, fast=False, runtime="micropython")
    assert any(m.intervals_ms for m in heard)
    assert outcome.allocated_bytes == 0
