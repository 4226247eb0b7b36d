"""The kernels, with the chip's limits enforced, on seeded random input."""

import math
import random
from array import array

import pytest

from support import load

traits = load("firmware.atrial.traits")
intervals = load("firmware.atrial.intervals")
p_wave = load("firmware.atrial.p_wave")
history = load("firmware.core.history")


def test_octaves_are_a_logarithm_held_within_the_scale():
    draw = random.Random(0).uniform
    for _ in range(2000):
        value, unit = (int(2 ** draw(0, 19.9)) for _ in range(2))
        exact = min(max(traits.MIDDLE + traits.ONE * math.log2(value / unit), 0), 2 * traits.MIDDLE)
        assert traits.octaves(value, unit) == pytest.approx(exact, abs=30)


def test_any_intervals_give_inputs_within_the_scale():
    draw = random.Random(1)
    inputs = array("H", bytes(2 * intervals.INTERVAL_INPUTS))
    described = intervals.Intervals(inputs)
    for _ in range(1000):
        described.add(draw.choice([1, 60_000, draw.randrange(200, 2000)]), draw.random() < 0.2)
        assert max(inputs) <= 2 * traits.MIDDLE
        assert described.sinus_ms > 0


def test_a_signal_at_full_scale_gives_inputs_within_the_scale():
    draw = random.Random(2)
    past = history.History(1)
    wave = p_wave.PWave(past, 0)
    for _ in range(150):
        size_uv = draw.choice([0, 30, history.CLEAN_LIMIT_UV])
        half_period = draw.randrange(1, 9)
        for at in range(len(past.clean)):
            past.clean[at] = history.ZERO16 + size_uv * (-1) ** (at // half_period)
        wave.take(4 * draw.randrange(1000), draw.random() < 0.3)
        assert max(wave.inputs) <= 2 * traits.MIDDLE
