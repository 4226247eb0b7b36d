"""Runs on the bench."""

from array import array

from firmware.beats.stage import BeatStage
from firmware.core.timebase import SAMPLE_MS, STEP_SAMPLES
from firmware.ectopy.stage import EctopyStage
from firmware.shock.features import FEATURES, SCRATCH_WORDS
from firmware.shock.network import relate
from firmware.shock.stage import ShockStage
from firmware.shock.window import MEASURING_PARTS, Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fitting.bench import Bench

_FIRST_MS = 5000
_HOP_MS = 2000


class Tap:
    """A row for the first lead's window that ends at 5 s, and for one every 2 s from there."""

    def __init__(self, bench: "Bench") -> None:
        self._bench = bench
        self._window = Window(bench.history, 0, array("i", bytes(4 * SCRATCH_WORDS)))
        self._features = bytearray(FEATURES)
        self._inputs = array("H", bytes(2 * FEATURES))
        self._bpm = array("H", bytes(2))

    def step(self) -> None:
        self._window.listen()
        now_ms = self._bench.history.now_ms
        if now_ms >= _FIRST_MS and (now_ms - _FIRST_MS) % _HOP_MS == 0:
            for part in range(MEASURING_PARTS):
                self._window.measure(part, self._features)
            relate(self._features, self._inputs)
            self._bpm[0] = self._window.bpm
            self._bench.note(now_ms // SAMPLE_MS, self._bpm, self._inputs)


class Advice:
    """A row for each change of the shock stage's advice."""

    def __init__(self, bench: "Bench") -> None:
        self._bench = bench
        self._stages = [bench.add(kind) for kind in (BeatStage, EctopyStage, ShockStage)]
        self._advised = array("H", bytes(2))

    def step(self) -> None:
        self._stages[0].track(STEP_SAMPLES)
        for stage in self._stages:
            stage.step()
        if self._stages[2].advised != self._advised[0]:
            self._advised[0] = self._stages[2].advised
            self._bench.note(self._bench.history.now_ms // SAMPLE_MS, self._advised)
