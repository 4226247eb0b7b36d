"""The R-wave detector of JPH0365970B2. It needs no look-ahead, so it can drive the sync pin.

The signal is band-passed around the R wave and rectified. A threshold jumps to each peak, holds
through the inhibit time, ramps down over the T wave to a share of that peak, and falls to full
sensitivity if no beat comes.
"""

import micropython
from micropython import const

from firmware.history import CLEAN_LENGTH, History
from firmware.timebase import SAMPLE_MS, TIME_MASK

# A resonator at 16 Hz, passing 10 to 26 Hz, in Q10.
_GAIN = const(168)
_FEEDBACK_1 = const(1575)
_FEEDBACK_2 = const(688)

_RAMP_SAMPLES = const(48)
_LONGEST_INTERVAL_SAMPLES = const(450)
_FLOOR_UV = const(60)


class RWaveDetector:
    def __init__(self, history: History) -> None:
        self.inhibit_samples = 50
        self.threshold_percent = 40
        self._history = history
        self._y1 = self._y2 = 0
        self._peak = 0
        self._age = _LONGEST_INTERVAL_SAMPLES

    @micropython.viper
    def run(self, lead: int, count: int) -> int:
        """Take the last `count` samples; return the time of the trigger among them, or -1."""
        # Differences are within 2**15, the output within 2**16 and the weights under 2**11.
        history = self._history
        clean = ptr16(history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        end = int(history.now_ms) >> 2
        inhibit = int(self.inhibit_samples)
        percent = int(self.threshold_percent)
        y1 = int(self._y1)
        y2 = int(self._y2)
        peak = int(self._peak)
        age = int(self._age)
        trigger_ms = -1
        for sample in range(end - count, end):
            change = clean[row + (sample & mask)] - clean[row + ((sample - 2) & mask)]
            y = (_GAIN * change + _FEEDBACK_1 * y1 - _FEEDBACK_2 * y2 + 512) >> 10
            y2 = y1
            y1 = y
            size = y if y > 0 else 0 - y
            if age < _LONGEST_INTERVAL_SAMPLES:
                age += 1
            else:
                peak = 0
            if age <= inhibit:
                if size > peak:
                    peak = size
            elif size > _FLOOR_UV:
                share = percent
                ramp_left = inhibit + _RAMP_SAMPLES - age
                if ramp_left > 0:
                    share += (100 - percent) * ramp_left // _RAMP_SAMPLES
                if 100 * size > share * peak:
                    trigger_ms = sample * int(SAMPLE_MS) & int(TIME_MASK)
                    peak = size
                    age = 0
        self._y1 = y1
        self._y2 = y2
        self._peak = peak
        self._age = age
        return trigger_ms

    @micropython.viper
    def locate_peak(self, lead: int, trigger_ms: int) -> int:
        """The time of the largest swing from 40 ms before a trigger to 100 ms after it."""
        clean = ptr16(self._history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        trigger = trigger_ms >> 2
        level = clean[row + ((trigger - 15) & mask)]
        largest = -1
        peak = trigger
        for sample in range(trigger - 10, trigger + 25):
            swing = clean[row + (sample & mask)] - level
            if swing < 0:
                swing = 0 - swing
            if swing > largest:
                largest = swing
                peak = sample
        return peak * int(SAMPLE_MS) & int(TIME_MASK)
