"""Beat-by-beat comparison by the rules of ANSI/AAMI EC57, as WFDB's `bxb` applies them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from beatkeeper.evaluation.scoring.reference import Label

WINDOW_S = 0.150
LEARNING_S = 300.0

# MIT labels by class. Supraventricular beats count as normal, but in a section of their own.
CLASSES = {
    symbol: name
    for name, symbols in {"N": "NLRBaJASjen", "V": "VEr", "F": "F", "Q": "/Qf?"}.items()
    for symbol in symbols
}


class Beat(NamedTuple):
    sample: float
    label: str
    delay_s: float = 0.0  # from the beat to the decision, for a test beat


Pair = tuple[Beat | None, Beat | None]  # reference, test

_NEVER = Beat(math.inf, "")


def compare(
    labels: Sequence[Label], tests: Sequence[Beat], rate_hz: float, from_s: float
) -> list[Pair]:
    """Every beat from `from_s` on with its partner, but for those in ventricular fibrillation."""
    episodes = _fibrillation(labels)

    def fibrillating(sample: float) -> bool:
        return any(first <= sample <= last for first, last in episodes)

    first = round(from_s * rate_hz)
    references = [
        Beat(label.sample, CLASSES[label.symbol])
        for label in labels
        if label.symbol in CLASSES and label.sample >= first and not fibrillating(label.sample)
    ]
    window = round(WINDOW_S * rate_hz)
    tests = _from_start(references[0] if references else _NEVER, tests, first, window)
    return [
        (reference, test)
        for reference, test in pair(references, tests, window)
        if reference or not (test and fibrillating(test.sample))
    ]


def pair(references: Sequence[Beat], tests: Sequence[Beat], window: int) -> Iterator[Pair]:
    """Walk both lists in order of time, matching each beat at most once."""
    references = [*references, _NEVER, _NEVER]
    tests = [*tests, _NEVER, _NEVER]
    r = t = 0
    while references[r] is not _NEVER or tests[t] is not _NEVER:
        ours, theirs = references[r : r + 2], tests[t : t + 2]
        reference_first = ours[0].sample <= theirs[0].sample
        earlier, later = (ours, theirs) if reference_first else (theirs, ours)
        apart = later[0].sample - earlier[0].sample
        rival = abs(later[0].sample - earlier[1].sample)
        if apart <= window and (apart < rival or abs(later[1].sample - earlier[1].sample) < rival):
            yield ours[0], theirs[0]
            r, t = r + 1, t + 1
        elif reference_first:
            yield ours[0], None
            r += 1
        else:
            yield None, theirs[0]
            t += 1


def _from_start(reference: Beat, tests: Sequence[Beat], first: int, window: int) -> list[Beat]:
    """A beat that straddles the start must count neither as missed nor as false."""
    before = [test for test in tests if test.sample < first][-1:]
    after = [test for test in tests if test.sample >= first]

    def distance(beats: Sequence[Beat]) -> float:
        return abs(beats[0].sample - reference.sample) if beats else math.inf

    if distance(before) <= window and distance(before) < distance(after):
        return before + after
    if after and after[0].sample - first <= window and distance(after[1:]) < distance(after):
        return after[1:]
    return after


def _fibrillation(labels: Sequence[Label]) -> list[list[float]]:
    episodes: list[list[float]] = []
    for label in labels:
        unfinished = bool(episodes) and episodes[-1][1] == math.inf
        if label.symbol == "[" and not unfinished:
            episodes.append([label.sample, math.inf])
        elif label.symbol == "]" and unfinished:
            episodes[-1][1] = label.sample
    return episodes
