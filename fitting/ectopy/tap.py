"""Runs on the bench: a row for each beat that the ectopy stage judges."""

from array import array

from firmware.beats.stage import BeatStage
from firmware.core.timebase import SAMPLE_MS, STEP_SAMPLES
from firmware.ectopy.context import CONTEXT
from firmware.ectopy.stage import EctopyStage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fitting.bench import Bench


class Tap:
    def __init__(self, bench: "Bench") -> None:
        self._bench = bench
        self._beats = bench.add(BeatStage)
        self._ectopy = bench.add(EctopyStage)
        self._context = array("H", bytes(2 * CONTEXT))
        self._flags = array("H", bytes(2 * 2))  # the count of leads, and whether the shape is usual

    def step(self) -> None:
        beats, ectopy = self._beats, self._ectopy
        beats.track(STEP_SAMPLES)
        beats.step()
        ectopy.step()
        if beats.found:
            network = ectopy.network
            for index in range(CONTEXT):
                self._context[index] = network.context[index]
            self._flags[0] = self._bench.history.lead_count
            self._flags[1] = ectopy.usual
            first, second = network.inputs
            self._bench.note(beats.beat_ms // SAMPLE_MS, self._flags, first, second, self._context)
