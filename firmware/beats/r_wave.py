"""The R-wave detector of JPH0365970B2. It needs no look-ahead, so it can drive the sync pin.

The signal is band-passed around the R wave and rectified. A threshold jumps to each peak, holds
through the inhibit time, ramps down over the T wave to a share of that peak, and falls to full
sensitivity if no beat comes.

Alone, it could lock on to T waves as sharp as the R waves. So each confirmed beat sets its phase,
and how long the threshold stays above the peak.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, History
from firmware.core.timebase import TIME_MASK

# A resonator at 16 Hz, passing 10 to 26 Hz, in Q10.
_GAIN = const(168)
_FEEDBACK_1 = const(1575)
_FEEDBACK_2 = const(688)

_HOLD_PERCENT = const(125)
_LONGEST_HOLD_SAMPLES = const(95)
_RAMP_SAMPLES = const(24)
_LONGEST_INTERVAL_SAMPLES = const(625)
_RISE_SAMPLES = const(4)  # from a trigger to the R peak, as a rule
_FLOOR_UV = const(30)
_STRETCH_BITS = const(3)  # the output's crest is kept for each stretch of 32 ms
_STRETCHES = const(16)


class RWaveDetector:
    def __init__(self, history: History) -> None:
        self.inhibit_samples = 50
        self.threshold_percent = 40
        self._history = history
        self._crests = array("H", bytes(2 * _STRETCHES))
        self._y1 = self._y2 = 0
        self._peak = self._usual_peak = 0
        self._hold_samples = _LONGEST_HOLD_SAMPLES
        self._age = _LONGEST_INTERVAL_SAMPLES

    @micropython.viper
    def run(self, lead: int, count: int) -> int:
        """Take the last `count` samples; return the time of the trigger among them, or -1."""
        # Differences are within 2**15, the output within 2**16 and the weights under 2**11.
        history = self._history
        clean = ptr16(history.clean)
        crests = ptr16(self._crests)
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
            stretch = (sample >> _STRETCH_BITS) & (_STRETCHES - 1)
            if (sample & ((1 << _STRETCH_BITS) - 1)) == 0 or size > crests[stretch]:
                crests[stretch] = size
            if age < _LONGEST_INTERVAL_SAMPLES:
                age += 1
            else:
                peak = int(self._usual_peak) >> 1  # full sensitivity, but not to P waves
            if age <= inhibit:
                if size > peak:
                    peak = size
            elif size > _FLOOR_UV and 100 * size > percent * peak:
                ramp_left = int(self._hold_samples) + _RAMP_SAMPLES - age
                if ramp_left > _RAMP_SAMPLES:
                    ramp_left = _RAMP_SAMPLES
                share = percent + (_HOLD_PERCENT - percent) * ramp_left // _RAMP_SAMPLES
                if 100 * size > share * peak:
                    trigger_ms = (sample << 2) & int(TIME_MASK)
                    peak = size
                    age = 0
        self._y1 = y1
        self._y2 = y2
        self._peak = peak
        self._age = age
        return trigger_ms

    def follow(self, since: int, interval: int) -> None:
        """A beat was confirmed `since` samples ago, and beats come `interval` samples apart."""
        self._hold_samples = min((5 * interval) >> 3, _LONGEST_HOLD_SAMPLES)
        if self._age < since - 40:
            return  # the next beat is here already
        peak = self._crest(since + 8)
        # One small ectopic beat must not let the next P wave through.
        usual = (3 * self._usual_peak) >> 2
        self._usual_peak = usual + (peak >> 2)
        self._peak = max(peak, usual)
        self._age = since + _RISE_SAMPLES

    def _crest(self, samples: int) -> int:
        """The largest output among about that many of the last."""
        newest = ((self._history.now_ms >> 2) - 1) >> _STRETCH_BITS
        peak = 0
        for age in range((samples >> _STRETCH_BITS) + 1):
            crest = self._crests[(newest - age) & (_STRETCHES - 1)]
            if crest > peak:
                peak = crest
        return peak
