"""Runs on the bench: a row for each candidate that the beat finder weighs."""

from array import array

from firmware.beats.finder import BeatFinder
from firmware.beats.network import CONTEXT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fitting.bench import Bench


class Tap:
    def __init__(self, bench: "Bench") -> None:
        self._bench = bench
        self._finder = BeatFinder(bench.history)
        self._context = array("H", bytes(2 * CONTEXT))
        self._flags = array("H", bytes(2 * 3))  # whether it was accepted, and each lead was heard

    def step(self) -> None:
        finder = self._finder
        if finder.step():
            for index in range(CONTEXT):
                self._context[index] = finder.network.context[index]
            flags = self._flags
            flags[0] = finder.network.beat > 0
            flags[1] = finder.first.heard
            flags[2] = finder.second.heard
            first, second = finder.first.features, finder.second.features
            self._bench.note(finder.sample, flags, first, second, self._context)
