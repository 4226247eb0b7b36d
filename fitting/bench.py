"""Runs on MicroPython's unix port: plays signals into the firmware, and notes what a tap sees.

In: for each signal its counts of leads and samples, then each lead's microvolts + ZERO, at 250 Hz.
Out: for each signal the length of its rows in bytes, then the rows, of 16-bit words.
"""

import io
import struct
from array import array

import micropython

from firmware.core.history import WAVE_LENGTH, History
from firmware.core.timebase import STEP_MS, STEP_SAMPLES
from firmware.dsp.conditioner import Conditioner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Bench:
    """As much of a pipeline as the detectors need: a history, and no pins or link."""

    pace_filter = None

    def __init__(self, lead_count: int) -> None:
        self.history = History(lead_count)
        self.outbox = self.outputs = self.sync = self.front_end = self
        self.rows: Any = io.BytesIO()

    def add(self, kind: "Any") -> "Any":
        """A stage with its default settings. The tap steps it."""
        stage = kind(self)
        stage.configure({setting.name: setting.default for setting in kind.SETTINGS})
        setattr(self, kind.NAME, stage)
        return stage

    def note(self, sample: int, *parts: "Any") -> None:
        """Write a row: a sample's number in two words, then arrays of words."""
        self.rows.write(array("i", (sample,)))
        for part in parts:
            self.rows.write(part)

    def emit(self, *_arguments: object) -> int:
        return 0

    fire = lag_ms = emit


@micropython.viper
def _feed(history: object, signal: object, length: int, first: int):
    """A step of the 500 Hz waveform: each sample, then the mean of it and the next."""
    wave = ptr32(history.wave)  # pyright: ignore[reportAttributeAccessIssue]
    samples = ptr32(signal)
    ring = int(WAVE_LENGTH)
    for lead in range(int(history.lead_count)):  # pyright: ignore[reportAttributeAccessIssue]
        for i in range(first, first + int(STEP_SAMPLES)):
            at = lead * ring + ((2 * i) & (ring - 1))
            now = samples[lead * length + i]
            wave[at] = now
            wave[at + 1] = now + ((samples[lead * length + i + 1] - now) >> 1)


def play(tap: "Any", signals_path: str, rows_path: str) -> None:
    """`tap(bench)` gives an object whose `step` is called after each step."""
    with open(signals_path, "rb") as signals, open(rows_path, "wb") as out:
        while sizes := signals.read(8):
            lead_count, length = struct.unpack("<ii", sizes)
            signal = array("i", signals.read(4 * lead_count * length))
            bench = Bench(lead_count)
            history = bench.history
            conditioner = Conditioner(history, 50)
            step = tap(bench).step
            for first in range(0, length - STEP_SAMPLES, STEP_SAMPLES):
                _feed(history, signal, length, first)
                conditioner.run(STEP_SAMPLES)
                history.now_ms += STEP_MS
                step()
            rows = bench.rows.getvalue()
            out.write(struct.pack("<i", len(rows)))
            out.write(rows)
