"""Rhythms from a model of the sinus node, of kinds that the labels of `ltafdb` have too few of.

Its patients are old, so their sinus rhythm is steady, and its labels pass over barely early beats.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.random import Generator

from fitting.atrial.rhythm import BEATS, Series
from fitting.records import log_uniform

_SHORTEST_MS = 280
_DEEP_BREATHERS = 0.3  # their share of the young people who have no ectopic beat
_PATTERNS = ("none", "single", "bigeminy", "trigeminy", "run", "tachycardia", "ventricular")
_PATTERN_ODDS = np.array([4, 3, 1.2, 0.5, 0.8, 0.3, 1])


class SinusNode:
    """It swings with each breath, drifts, and now and then hurries for a few seconds."""

    def __init__(self, random: Generator, young: bool) -> None:
        self._random = random
        self._usual_ms = log_uniform(random, 520, 1350)
        self.swing = log_uniform(random, *((0.03, 0.16) if young else (0.003, 0.04)))
        self._ease = min(self._usual_ms / 1000, 1) ** 2  # a fast heart swings less
        self.swing *= self._ease
        self._breath_swing = self.swing
        self._breath_ms = random.uniform(3200, 8000)
        self._scatter = log_uniform(random, 0.003, 0.012) + self.swing * random.uniform(0, 0.25)
        self._phase = self._drift = self._haste = 0.0
        self._hurrying_beats = 0

    def breathe_deeply(self) -> None:
        """The longest interval of a breath can then be twice the shortest."""
        self._breath_swing = self._ease * self._random.uniform(0.16, 0.35)

    def interval_ms(self) -> float:
        random = self._random
        self._phase += 2 * np.pi * self._usual_ms / self._breath_ms * random.uniform(0.7, 1.3)
        self._drift = 0.95 * self._drift + random.normal(0, 0.006 + self.swing / 8)
        if self._hurrying_beats:
            self._hurrying_beats -= 1
            self._haste += (0.1 + 2.5 * self.swing - self._haste) / 5
        else:
            self._haste *= 0.6
            self._hurrying_beats = int(random.integers(5, 40)) * (random.random() < 0.015)
        change = self._breath_swing * np.sin(self._phase) + self._drift - self._haste
        return self._usual_ms * np.exp(random.normal(change, self._scatter))


def series(random: Generator) -> Series:
    """A third are of young people, and most of those have no ectopic beat."""
    young = random.random() < 1 / 3
    odds = _PATTERN_ODDS * random.exponential(size=len(_PATTERNS))
    node = SinusNode(random, young)
    if young and random.random() < 0.7:
        odds[1:] = 0
        if random.random() < _DEEP_BREATHERS:
            node.breathe_deeply()
    beats = _beats(node, odds / odds.sum(), random)
    symbols, intervals_ms = zip(*islice(beats, BEATS), strict=True)
    times_ms = np.cumsum(np.maximum(intervals_ms, _SHORTEST_MS))
    return Series(times_ms, np.array(symbols), np.full(BEATS, "(N"))


def _beats(node: SinusNode, odds: np.ndarray, random: Generator) -> Iterator[tuple[str, float]]:
    """Each beat's symbol, and the interval before it."""
    latest = 0.9 - 2 * node.swing  # a later beat could not be told from a sinus one
    coupling = random.uniform(0.45, latest)
    scatter = log_uniform(random, 0.01, 0.07)
    recovery = 1 + random.uniform(0, 0.6) * (1 - coupling)

    def sinus(count: int) -> Iterator[tuple[str, float]]:
        return (("N", node.interval_ms()) for _ in range(count))

    def ectopic(count: int, share: float) -> Iterator[tuple[str, float]]:
        early_ms = node.interval_ms() * min(share * np.exp(random.normal(0, scatter)), latest)
        for _ in range(count):
            yield "A", early_ms * np.exp(random.normal(0, scatter * (count > 1)))
        yield "N", node.interval_ms() * recovery

    while True:
        yield from sinus(int(random.integers(1, 14)))
        pattern = random.choice(_PATTERNS, p=odds)
        if pattern == "single":
            yield from ectopic(1, coupling)
        elif pattern in ("bigeminy", "trigeminy"):
            for _ in range(random.integers(3, 40)):
                yield from ectopic(1, coupling)
                yield from sinus(pattern == "trigeminy")
        elif pattern == "run":
            yield from ectopic(int(random.integers(2, 7)), min(coupling, 0.8))
        elif pattern == "tachycardia":
            share = min(random.uniform(300, 520) / node.interval_ms(), 0.75)
            yield from ectopic(int(random.integers(8, 70)), share)
        elif pattern == "ventricular":
            share = random.uniform(0.5, 0.8)
            yield "V", node.interval_ms() * share
            yield "N", node.interval_ms() * (2 - share)
