import numpy as np
import pytest

from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.sampler import Sampler


@pytest.mark.parametrize("file_hz", [360, 500, 1000, 32000])
@pytest.mark.parametrize("frequency_hz", [10, 131])
def test_a_sine_keeps_its_phase_and_has_the_sinc3_gain(file_hz, frequency_hz):
    source = ArraySource(np.sin(2 * np.pi * frequency_hz * np.arange(file_hz) / file_hz), file_hz)
    values, _ = Sampler(source).sample(0.2, 1 / 500, 300)
    gain = np.sinc(frequency_hz / 500) ** 3
    expected = gain * np.sin(2 * np.pi * frequency_hz * (0.2 + np.arange(300) / 500))
    assert values[0] == pytest.approx(expected, abs=0.01)


def test_short_runs_of_missing_samples_are_bridged_and_long_ones_are_an_electrode_off():
    signal = np.ones(1000)
    signal[100:149] = signal[500:550] = np.nan
    values, off = Sampler(ArraySource(signal, 250)).sample(0, 1 / 250, 1100)
    assert values[0] == pytest.approx(1, abs=1e-5)
    assert list(np.flatnonzero(off[0])) == list(range(500, 550))
