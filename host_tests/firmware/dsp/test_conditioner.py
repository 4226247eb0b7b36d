import numpy as np
import pytest

from support import load

history_module = load("firmware.core.history")
Conditioner = load("firmware.dsp.conditioner").Conditioner
TIME_S = np.arange(2500) / 500


def condition(wave_uv, mains_hz=50):
    history = history_module.History(1)
    conditioner = Conditioner(history, mains_hz)
    clean_uv = []
    for first in range(0, len(wave_uv), 2):
        for i in (first, first + 1):
            history.wave[i % history_module.WAVE_LENGTH] = round(wave_uv[i]) + history_module.ZERO
        conditioner.run(1)
        clean_uv.append(history.clean[first // 2 % history_module.CLEAN_LENGTH])
        history.now_ms += 4
    return np.array(clean_uv) - history_module.ZERO16


def settled_size_uv(frequency_hz, mains_hz=50):
    return abs(condition(1000 * np.sin(2 * np.pi * frequency_hz * TIME_S), mains_hz)[500:]).max()


@pytest.mark.parametrize("setting", [50, 60])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_either_mains_is_removed_whatever_the_setting(mains_hz, setting):
    assert settled_size_uv(mains_hz, setting) < 10


def test_the_local_notch_is_the_wider():
    assert settled_size_uv(59.5, mains_hz=60) < settled_size_uv(59.5, mains_hz=50) / 2


@pytest.mark.parametrize("frequency_hz", [3, 10, 25])
def test_the_band_of_the_ecg_passes(frequency_hz):
    assert settled_size_uv(frequency_hz) == pytest.approx(1000, rel=0.05)


def test_an_electrode_offset_leaves_no_trace_from_the_first_sample():
    assert abs(condition(np.full(500, 300_000))).max() <= 1


def test_it_recovers_from_a_300_mv_step_within_two_seconds():
    assert abs(condition(np.where(TIME_S < 1, 0, 300_000))[750:]).max() < 20
