"""The firmware's own feature kernels, compiled by numba, over a whole signal."""

from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import signal

from beatkeeper.device.sandbox import load

RATE_HZ = 250
FIRST_S = 5  # the end of the first window
Signal = NDArray[np.float64]  # microvolts at RATE_HZ
Rows = NDArray[np.int16]  # for each window: the features, then the period

kernels = load("firmware.shock.features")
FEATURES = kernels.FEATURES
_RING, _WINDOW, _BANDS = kernels.RING_STEPS, kernels.WINDOW_STEPS, kernels.BANDS
_WAVE_ECHO, _QRS_ECHO, _SCRATCH = kernels.WAVE_ECHO, kernels.QRS_ECHO, kernels.SCRATCH_WORDS
_QRS_MEDIAN = kernels.QRS_MEDIAN


def compiled(kernel: Callable[..., int]) -> Callable[..., int]:
    return numba.njit(kernel)


_follow, _spread = compiled(kernels.follow), compiled(kernels.spread)
_unroll, _echo = compiled(kernels.unroll), compiled(kernels.echo)

# As the conditioner: the decimator's droop, the high-pass at 0.6 Hz, and both notches.
_CONDITIONER = np.vstack(
    [
        [0.04, 0.92, 0.04, 1, 0, 0],
        [1, -1, 0, 1, -63 / 64, 0],
        np.concatenate(signal.iirnotch(50, 50 / 8, RATE_HZ)),
        np.concatenate(signal.iirnotch(60, 60 / 3, RATE_HZ)),
    ]
)


def feature_rows(samples_uv: Signal, hop_steps: int = 25) -> Rows:
    """A row for the window that ends at FIRST_S, and for each hop from there."""
    clean = np.clip(signal.sosfilt(_CONDITIONER, samples_uv - samples_uv[0]), -16383, 16383)
    return _rows(np.rint(clean).astype(np.int64) + (1 << 15), 25 * FIRST_S, hop_steps)


def rate_bpm(rows: Rows) -> NDArray[np.float64]:
    return kernels.PERIOD_BPM / rows[:, FEATURES]


def is_regular(rows: Rows) -> NDArray[np.bool_]:
    return rows[:, _WAVE_ECHO] < 14


@numba.njit
def _rows(clean: NDArray[np.int64], first_step: int, hop_steps: int) -> Rows:
    steps = len(clean) // 10
    rows = np.zeros((max((steps - first_step) // hop_steps + 1, 0), FEATURES + 1), np.int16)
    state = np.full(6, 1 << 24, np.int64)
    levels = np.zeros(_BANDS * _RING, np.int64)
    wave = np.zeros(2 * _RING, np.int64)
    work = np.zeros(_SCRATCH, np.int64)
    for step in range(1, steps + 1):
        _follow(clean, 10 * step - 10, 10, state, levels, wave, (step - 1) % _RING, work)
        if step >= first_step and (step - first_step) % hop_steps == 0:
            row = rows[(step - first_step) // hop_steps]
            _spread(levels, step, row, work)
            _unroll(wave, levels, step, -1, work)
            row[FEATURES] = _echo(work, 2, row, _WAVE_ECHO)
            _unroll(wave, levels, step, row[_QRS_MEDIAN], work)
            _echo(work, 1, row, _QRS_ECHO)
    return rows
