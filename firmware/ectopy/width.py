"""US3267934's own test: an R wave that is too wide at half the normal height, or inverted.

It is loaded only for `ectopy.mode=width`. The patent's operator sets the height and the polarity
by hand; here they follow the patient's beats.
"""

from micropython import const

from firmware.core.history import CLEAN_LENGTH, History
from firmware.core.timebase import SAMPLE_MS, elapsed_ms

_BEFORE = const(40)  # samples before the R peak; the first ten only settle the filter
_SETTLING = const(10)
_AFTER = const(30)
_HIGH_PASS_POLE = const(209)  # Q8: 8 Hz
_WIDE_MS = const(50)  # the patent's timer: normal is up to 40 ms, and ectopic from 60
_SURE_VOTES = const(16)


class WidthRule:
    def __init__(self, history: History) -> None:
        self.width_ms = 0  # of the last R wave, at half the normal height
        self._history = history
        self._band_uv = [0] * (_BEFORE + _AFTER)
        self._lead = -1
        self.forget()

    def forget(self) -> None:
        self._height_uv = 0
        self._upward_votes = 0

    def is_ectopic(self, lead: int, peak_ms: int) -> bool:
        if lead != self._lead:
            self._lead = lead
            self.forget()
        count = self._filter(lead, peak_ms)
        band_uv = self._band_uv
        height_uv = 1
        for index in range(_SETTLING, count):
            height_uv = max(height_uv, abs(band_uv[index]))
        self._height_uv = self._height_uv or height_uv

        # The wave that counts is the first to pass the threshold, as in the patent's two branches.
        half_uv = min(self._height_uv, height_uv) >> 1
        first = _SETTLING
        while first < count - 1 and abs(band_uv[first]) <= half_uv:
            first += 1
        sign = 1 if band_uv[first] > 0 else -1
        end = first
        while end < count and sign * band_uv[end] > half_uv:
            end += 1
        self.width_ms = (end - first) * SAMPLE_MS

        self._upward_votes = max(-_SURE_VOTES, min(self._upward_votes + sign, _SURE_VOTES))
        ectopic = self.width_ms >= _WIDE_MS or sign * self._upward_votes < 0
        self._height_uv += (height_uv - self._height_uv) >> (6 if ectopic else 3)
        return ectopic

    def _filter(self, lead: int, peak_ms: int) -> int:
        """Fill the band from 8 to 60 Hz, as far as the signal has come; return how far."""
        clean = self._history.clean
        row = lead * CLEAN_LENGTH
        since = elapsed_ms(self._history.now_ms, peak_ms) // SAMPLE_MS
        count = _BEFORE + max(min(since - 1, _AFTER), 0)
        at = peak_ms // SAMPLE_MS - _BEFORE
        middle = newest = clean[row + at % CLEAN_LENGTH]
        last = 8 * middle
        high = 0  # in eighths of a microvolt
        for index in range(count):
            oldest = middle
            middle = newest
            newest = clean[row + (at + index + 1) % CLEAN_LENGTH]
            smooth = oldest + 6 * middle + newest
            high = ((high + smooth - last) * _HIGH_PASS_POLE) >> 8
            last = smooth
            self._band_uv[index] = high >> 3
        return count
