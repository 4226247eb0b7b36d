import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatkeeper.device.clock import ChipClock


@given(st.floats(0.98, 1.02), st.integers(0, 1000))
def test_late_arrivals_and_a_stalled_host_do_not_bend_the_clock(speed, seed):
    clock = ChipClock()
    t = np.arange(0, 120, 0.2)
    host_s = 50 + t / speed + np.random.default_rng(seed).exponential(0.05, len(t))
    host_s[(t > 60) & (t < 72)] = 50 + 72 / speed
    for arrival in zip(t, np.maximum.accumulate(host_s), strict=True):
        clock.hear(*arrival)
    assert clock.speed == pytest.approx(speed, abs=3e-4)
    assert clock.host_s(110) == pytest.approx(50 + 110 / speed, abs=0.02)


def test_nothing_is_claimed_before_it_is_measured():
    clock = ChipClock()
    assert clock.host_s(0) is None
    clock.hear(1, 101)
    assert (clock.speed, clock.host_s(0)) == (None, 100)
