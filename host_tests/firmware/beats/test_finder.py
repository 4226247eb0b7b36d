"""The kernels, with the chip's limits checked at every operation."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from beatkeeper import patient
from support import load

history_module = load("firmware.core.history")
BeatFinder = load("firmware.beats.finder").BeatFinder
RWaveDetector = load("firmware.beats.r_wave").RWaveDetector

LIMIT_UV = history_module.CLEAN_LIMIT_UV
WRAP_MS = 1 << 29


def beats_ms(clean_uv, start_ms=0):
    """The finder's beats, from the start. The fast path runs too."""
    history = history_module.History(len(clean_uv), start_ms)
    finder, detector = BeatFinder(history), RWaveDetector(history)
    length = history_module.CLEAN_LENGTH
    found = []
    for first in range(0, clean_uv.shape[1] - 9, 10):
        for (lead, offset), value in np.ndenumerate(clean_uv[:, first : first + 10]):
            at = lead * length + (history.now_ms // 4 + offset) % length
            history.clean[at] = int(value) + history_module.ZERO16
        history.now_ms = (history.now_ms + 40) % WRAP_MS
        detector.run(0, 10)
        if finder.step() and finder.network.beat > 0:
            found.append((4 * finder.sample - start_ms) % WRAP_MS)
            detector.follow(55, finder.timing.mean)
    return found


def test_beats_are_the_same_across_the_wrap_of_time():
    clean_uv = patient.sinus(6)[:, ::2]
    expected = beats_ms(clean_uv)
    assert len(expected) == 7
    for start_ms in (WRAP_MS - 2100, WRAP_MS - 2200):
        assert beats_ms(clean_uv, start_ms) == expected


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 30), st.integers(1, 2))
def test_full_scale_neither_overflows_nor_breaks_the_refractory_time(seed, run, leads):
    levels = np.random.default_rng(seed).choice((-LIMIT_UV, 0, 0, LIMIT_UV), (leads, 600))
    found = beats_ms(np.repeat(levels, run, axis=1)[:, :600])
    assert all(np.diff(found) >= 150)
