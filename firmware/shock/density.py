"""The probability-density test of JPH0428370B2.

The differentiated ECG of an organised rhythm spends most of its time near zero; that of
fibrillation does not.
"""

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, History
from firmware.core.timebase import STEP_SAMPLES

_WINDOW_STEPS = const(100)  # 4 s
_PEAK_Q = const(8)
_PEAK_DECAY_SHIFT = const(9)  # 2 s
_NEAR_ZERO_SHIFT = const(3)  # near zero is within an eighth of the steepest recent slope
_NOISE_UV = const(6)


class DensityTest:
    def __init__(self, history: History) -> None:
        self.limit_percent = 45  # `dense` is near zero for less of the time than this
        self._history = history
        self._peak = 0
        self._counts = bytearray(_WINDOW_STEPS)
        self._oldest = 0
        self.clear()

    def clear(self) -> None:
        self.dense = False
        for i in range(_WINDOW_STEPS):
            self._counts[i] = STEP_SAMPLES
        self._total = _WINDOW_STEPS * STEP_SAMPLES

    @micropython.viper
    def step(self, lead: int):
        # Slopes are within 2**15, so the Q8 peak is within 2**23.
        history = self._history
        clean = ptr16(history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        end = int(history.now_ms) >> 2
        peak = int(self._peak)
        count = 0
        for sample in range(end - int(STEP_SAMPLES), end):
            slope = clean[row + (sample & mask)] - clean[row + ((sample - 2) & mask)]
            if slope < 0:
                slope = 0 - slope
            peak -= peak >> _PEAK_DECAY_SHIFT
            if (slope << _PEAK_Q) > peak:
                peak = slope << _PEAK_Q
            if slope <= _NOISE_UV or slope <= peak >> (_PEAK_Q + _NEAR_ZERO_SHIFT):
                count += 1
        self._peak = peak
        counts = ptr8(self._counts)
        oldest = int(self._oldest)
        total = int(self._total) + count - counts[oldest]
        self._total = total
        self.dense = total < int(self.limit_percent) * int(STEP_SAMPLES)  # of 100 steps
        counts[oldest] = count
        self._oldest = (oldest + 1) % _WINDOW_STEPS
