"""Weeks of wear, in the time there is."""

import json
import random

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.link import LinkReader
from beatkeeper.inputs.source import ArraySource, Source
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Cue, Setup, command_at
from support import data_path, load, needs_micropython, play, record

DAY_MS = 86_400_000
TIME_WRAP_MS = load("firmware.core.timebase").TIME_MASK + 1
CALM_S = 120


def test_thirty_days_of_wrapped_times_unwrap_without_drift():
    outbox = load("firmware.link.outbox").Outbox()
    gap = load("firmware.dsp.front_end").GAP
    reader = LinkReader()
    outbox._framer.sequence = 0xFF00

    def hear(data, offset, count):
        heard.extend(event["t"] for event in reader.feed(bytes(data[offset : offset + count])))
        return count

    heard = []
    times_ms = range(0, 30 * DAY_MS, 3_600_007)
    for time_ms in times_ms:
        outbox.emit(gap, time_ms % TIME_WRAP_MS, 1)
        while outbox.queue.drain(hear) >= 0:
            pass
    assert heard == [time_ms / 1000 for time_ms in times_ms]
    assert reader.missed_frames == 0


# Each keeps the R-wave detector's 32 ms stretches where they are in the signal.
@pytest.mark.parametrize("wrap_at_s", [3.008, 25.024, 36.992])
def test_signal_time_wraps_unnoticed(wrap_at_s):
    """Ticks and the frame ring's counters wrap in the first seconds of every run."""
    source = patient.cardiac_arrest()[0]
    settings = {"trigger.armed": True}
    start_ms = TIME_WRAP_MS - round(1000 * wrap_at_s)
    assert play(source, settings, start_ms=start_ms).events == play(source, settings).events


class Medley(Source):
    """Records end to end, and then a calm patient at 60 bpm."""

    rate_hz = 360
    names = ("II", "I")

    def __init__(self, record_names):
        calm_uv = patient.sinus(CALM_S, bpm=60)
        at = np.arange(CALM_S * 360) / 360 * patient.RATE_HZ
        calm = ArraySource([np.interp(at, np.arange(len(row)), row) for row in calm_uv], 360)
        self._parts = [*map(record, record_names), calm]
        self.length = sum(part.length for part in self._parts)

    def read(self, first, end):
        pieces = []
        for part in self._parts:
            if max(first, 0) < min(end, part.length):
                pieces.append(part.read(max(first, 0), min(end, part.length)))
            first, end = first - part.length, end - part.length
        return np.concatenate(pieces, axis=1)


def soak(record_names):
    """With an electrode off, a stall, a stopped chip or a deaf host about every two minutes."""
    source = Medley(record_names)
    chance = random.Random(1)
    calm_s = source.duration_s - CALM_S
    detached, cues = [], []
    for t in range(60, int(calm_s) - 60, 120):
        for_s = chance.uniform(0.1, 30)
        match chance.randrange(5):
            case 0:
                detached.append(Detached(chance.choice(["RA", "LA", "LL"]), t, t + for_s))
            case 1:
                cues.append(Cue(t, "stall", (chance.uniform(100, 3000),)))
            case 2:
                cues.append(Cue(t, "stop_chip"))
            case 3:
                cues += [Cue(t, "host", (False,)), Cue(t + for_s, "host", (True,))]
            case 4:
                cues.append(Cue(t, "send", (chance.randbytes(200).replace(b"\3", b"").hex(),)))
    end_s = source.duration_s
    cues += [command_at(t, "status") for t in (1000, end_s - 5)]
    cues += [command_at(end_s - 10, "acknowledge"), command_at(end_s - 3, "hello")]
    last = []
    unrecorded = {"recorder.mode": "off"}  # the shim keeps its flash in the heap that is measured
    outcome = replay(
        Setup(
            source,
            settings=unrecorded,
            fast=True,
            detached=detached,
            cues=cues,
            start_ms=TIME_WRAP_MS - 900_000,
        ),
        on_event=lambda event: event["t"] > end_s - 30 and last.append(event),
    )
    *_, early, _, late, hello = outcome.answers
    assert outcome.restarts == []
    assert hello["last_failure"] == ""
    assert early["heap_free_bytes"] - late["heap_free_bytes"] < 1024
    assert hello["state"]["alarms"] == [], json.dumps(hello["state"])
    assert {event["bpm"] for event in last if event["type"] == "rate"} == {60}
    beats = [event for event in last if event["type"] == "beat"]
    assert [beat["label"] for beat in beats] == ["N"] * 30
    assert [(beat["t"] - calm_s) % 1 for beat in beats] == pytest.approx([0.5] * 30, abs=0.1)


@pytest.mark.slow
@needs_micropython
def test_two_hours_of_trouble_leave_no_trace():
    soak([f"mitdb/{number}" for number in (207, 105, 203, 232)])


@pytest.mark.long
@needs_micropython
def test_a_day_of_trouble_leaves_no_trace():
    soak(sorted(f"mitdb/{header.stem}" for header in data_path("mitdb").glob("*.hea")))
