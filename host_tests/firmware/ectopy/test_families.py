"""The ectopy and ST kernels, under the chip's limits on overflow and on bounds."""

from array import array

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import load

history_module = load("firmware.core.history")
BeatFamilies = load("firmware.ectopy.families").BeatFamilies
EctopyNetwork = load("firmware.ectopy.network").EctopyNetwork
StMeter = load("firmware.st.meter").StMeter
TIME_MASK = load("firmware.core.timebase").TIME_MASK

LIMIT_UV = history_module.CLEAN_LIMIT_UV
LENGTH = history_module.CLEAN_LENGTH


def show(history, wave_uv, peak_ms, delay_ms=200):
    """Put a wave, whose peak is at its middle, in both leads."""
    ring = np.roll(wave_uv, (peak_ms >> 2) - LENGTH // 2).astype(int) + history_module.ZERO16
    history.clean[:] = array("H", np.tile(ring, 2).tolist())
    history.now_ms = (peak_ms + delay_ms) & TIME_MASK


def bell(width_ms, height_uv=1000, late_ms=0):
    time_ms = 4 * (np.arange(LENGTH) - LENGTH // 2) - late_ms
    return height_uv * np.exp(-0.5 * (time_ms / width_ms) ** 2)


def sort(families, history, wave_uv, peak_ms=4000):
    show(history, wave_uv, peak_ms)
    families.sort(peak_ms, 800, 0, 1)
    families.learn(True)
    return families.family


hostile_waves = st.one_of(
    st.just(np.zeros(LENGTH)),
    st.integers(1, 40).map(lambda n: np.where(np.arange(LENGTH) // n % 2, LIMIT_UV, -LIMIT_UV)),
    st.builds(
        bell, st.integers(2, 80), st.sampled_from([-LIMIT_UV, 3, LIMIT_UV]), st.integers(-120, 120)
    ),
)
beats = st.tuples(
    hostile_waves,
    st.sampled_from([0, 4, 200, 800, 60_000]),
    st.sampled_from([(0, 1), (0, -1), (-1, 1)]),
    st.integers(25, 80),
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(beats, min_size=2, max_size=6), st.sampled_from([0, 1000, TIME_MASK - 99]))
def test_no_signal_overflows_a_kernel_or_leaves_its_buffers(sequence, peak_ms):
    history = history_module.History(2)
    families = BeatFamilies(history)
    network = EctopyNetwork(families)
    for wave_uv, interval_ms, leads, delay_samples in sequence:
        show(history, wave_uv, peak_ms, 4 * delay_samples)
        families.sort(peak_ms, interval_ms, *leads)
        network.add_slot(0)
        network.add_slot(1)
        network.weigh()
        assert max(map(max, network.inputs)) <= 2048
        assert 0 <= families.width_ms <= 260
        assert -210 < families.edge_ms(-1) < families.edge_ms(1) < 200
        families.learn(True)


def test_families_follow_shape_and_not_where_the_peak_was_placed():
    history = history_module.History(2)
    families = BeatFamilies(history)
    normal = {sort(families, history, bell(10, late_ms=late)) for late in (0, 28, -28, 9, -13)}
    inverted = sort(families, history, bell(10, -1000))
    wide = sort(families, history, bell(35))
    assert normal == {families.normal}
    assert len({families.normal, inverted, wide}) == 3
    assert sort(families, history, bell(35, 1100, 20)) == wide


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(-4_000_000, 4_000_000), st.integers(-3, 3), st.integers(-2000, 2000))
def test_st_level_is_blind_to_offset_drift_and_a_few_wild_beats(offset_uv, uv_per_ms, level_uv):
    history = history_module.History(1)
    meter = StMeter(history)
    length = history_module.WAVE_LENGTH
    period_ms = 2 * length
    for beat in range(20):
        time_ms = 2 * np.arange(beat * length, (beat + 1) * length)
        segment = (time_ms % period_ms > 200) * (level_uv + 3000 * (beat % 6 == 0))
        wave = history_module.ZERO + offset_uv + uv_per_ms * time_ms + segment
        history.wave[:] = array("i", wave.tolist())
        meter.take_beat(period_ms * beat + 100, period_ms * beat + 260, 0, 160 * 256 // period_ms)
    assert meter.level_uv(0) == pytest.approx(level_uv, abs=2)
