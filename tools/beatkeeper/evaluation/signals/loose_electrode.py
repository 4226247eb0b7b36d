"""An electrode that slips on the skin, but keeps contact enough to pass the lead-off test."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal


def jumps_uv(samples: int, rate_hz: float, from_s: float, seed: int) -> NDArray[np.float64]:
    """What it adds to its lead: jumps of 2 to 12 mV, about once a second."""
    random = np.random.default_rng(seed)
    time_s = np.arange(samples) / rate_hz
    count = int(10 * time_s[-1])
    edges_s = from_s + np.cumsum(random.exponential(random.uniform(0.3, 1.2), count))
    levels = np.cos(np.pi * np.arange(count + 1)) * random.uniform(0.5, 1, count + 1)
    levels[0] = 0
    steps_uv = levels[np.searchsorted(edges_s, time_s)] * random.uniform(2000, 6000)
    smoothing = signal.butter(1, random.uniform(8, 40), fs=rate_hz, output="sos")
    return np.asarray(signal.sosfilt(smoothing, steps_uv))
