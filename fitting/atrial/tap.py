"""Runs on the bench: a row for each beat that the atrial stage weighs."""

import struct
from array import array

from firmware.atrial.intervals import INTERVAL_INPUTS, Intervals
from firmware.atrial.judge import CONTEXT_INPUTS
from firmware.atrial.stage import AtrialStage
from firmware.beats.stage import BeatStage
from firmware.core.timebase import SAMPLE_MS, STEP_SAMPLES
from firmware.ectopy.stage import EctopyStage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from fitting.bench import Bench


class Tap:
    fibrillating = False  # it stands in for the shock stage

    def __init__(self, bench: "Bench") -> None:
        pipeline: Any = bench
        pipeline.shock = self
        self._bench = bench
        self._beats = bench.add(BeatStage)
        self._ectopy = bench.add(EctopyStage)
        self._atrial = bench.add(AtrialStage)
        judge = self._atrial.judge
        self._flags = array("H", bytes(2 * 2))  # the count of intervals, and whether it is early
        context = memoryview(judge.network.context)[:CONTEXT_INPUTS]
        self._parts = (self._flags, judge.p_waves[0].inputs, judge.p_waves[-1].inputs, context)

    def step(self) -> None:
        beats, atrial = self._beats, self._atrial
        beats.track(STEP_SAMPLES)
        beats.step()
        self._ectopy.step()
        atrial.step()
        if beats.found and atrial.weighed:
            self._flags[0] = atrial.judge.intervals.count
            self._flags[1] = atrial.judge.early
            self._bench.note(beats.beat_ms // SAMPLE_MS, *self._parts)


def describe_intervals(series_path: str, rows_path: str) -> None:
    """In: for each series its length, then each interval doubled, plus 1 if it is ventricular."""
    inputs = array("H", bytes(2 * INTERVAL_INPUTS))
    with open(series_path, "rb") as series, open(rows_path, "wb") as rows:
        while size := series.read(4):
            intervals = Intervals(inputs)
            for word in array("H", series.read(2 * struct.unpack("<i", size)[0])):
                intervals.add(word >> 1, bool(word & 1))
                rows.write(inputs)
