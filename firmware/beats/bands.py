"""What one lead holds in three frequency bands, step by step, and what it usually holds.

Sizes are logarithms, eight to the octave. A ratio is then a difference and fits in a byte, and
the signal's amplitude matters little.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, History

_BAND_FEATURES = const(14)

# A band is one box of samples less its two neighbours. These widths centre them on 30, 15 and
# 7 Hz. The first two come out 32 ms late, the last a step later still.
_WIDTHS = b"\x03\x06\x0d"
_SUMS = const(50)
_STEPS = const(8)  # remembered

# The levels of each band, with five more bits.
_LATELY = const(0)  # the mean over 0.3 s
_BACKGROUND = const(1)  # the mean over 1.3 s
_CREST = const(2)  # the largest, sinking by 0.6 octaves a second
_BEATS = const(3)
_REFUSED = const(4)
_LEVELS = const(5)
_SHORTFALL = const(1 + _STEPS + _BEATS)  # the feature that compares a candidate with the beats
_FIRST_LEVELS = b"\x20\x20\x30\x38\x28"  # an ordinary ECG's

_sums = array("i", bytes(4 * _SUMS))  # scratch


@micropython.viper
def log_size(value: int) -> int:
    """8 log2(value) - 16, in straight pieces; the value itself below 16."""
    octaves = 0
    while value > 15:
        value >>= 1
        octaves += 8
    return octaves + value


class Bands:
    def __init__(self, history: History) -> None:
        self.middle = array("H", bytes(2 * 128))  # that band + 2**15, by the sample it came out at
        self._history = history
        self._recent = bytearray(3 * _STEPS)  # a ring for each band
        self._newest = 0
        self._levels = array("H", bytes(2 * 3 * _LEVELS))
        self.forget()

    def forget(self) -> None:
        for index in range(3 * _LEVELS):
            self._levels[index] = _FIRST_LEVELS[index % _LEVELS] << 5
        for index in range(3 * _STEPS):
            self._recent[index] = _FIRST_LEVELS[_BACKGROUND]

    def clarity(self) -> int:
        """How far the beats stand above what lies between them."""
        return self._levels[_LEVELS + _BEATS] - self._levels[_LEVELS + _BACKGROUND] >> 5

    @micropython.viper
    def listen(self, lead: int) -> int:
        """Take a step. Return how much the step before it stands out from the background."""
        # The sums stay under 2**22. The middle band is within 24 * 2**14, so 2**15 once shifted.
        sums = ptr32(_sums)
        clean = ptr16(self._history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        first = (int(self._history.now_ms) >> 2) - _SUMS
        y = 0
        i = 1
        while i < _SUMS:
            y += clean[row + (first + i & mask)]
            sums[i] = y
            i += 1
        middle = ptr16(self.middle)
        recent = ptr8(self._recent)
        levels = ptr16(self._levels)
        widths = ptr8(_WIDTHS)
        newest = int(self._newest) - 1 & _STEPS - 1
        self._newest = newest
        salience = 0
        for band in range(3):
            width = widths[band]
            largest = 0
            i = 40 if band else 36
            end = i + 10
            while i < end:
                y = 3 * (sums[i - width] - sums[i - 2 * width]) - sums[i] + sums[i - 3 * width]
                if band == 1:
                    middle[first + i & 127] = (y >> 4) + 32768
                if y < 0:
                    y = 0 - y
                if y > largest:
                    largest = y
                i += 1 + (band & 2)  # the low band changes slowly
            # The levels follow the step that is forgotten, so a candidate is never part of them.
            row = band * _STEPS
            old = recent[row + newest] << 5
            recent[row + newest] = int(log_size(largest // width + 16))
            i = band * _LEVELS
            y = levels[i + _CREST] - 6
            levels[i + _CREST] = old if old > y else y
            lately = levels[i] + (old - levels[i] >> 3)
            levels[i] = lately
            y = levels[i + _BACKGROUND]
            levels[i + _BACKGROUND] = y + (old - y >> 5)
            if lately > y:
                y = lately
            y = recent[row + (newest + 1 - (band >> 1) & _STEPS - 1)] - (y >> 5)
            if y > 0:
                salience += y * y >> (band & 2)
        return salience

    @micropython.viper
    def describe(self, features: object):
        """For each band: the size of the candidate four steps back, then all else against it."""
        out = ptr16(features)
        recent = ptr8(self._recent)
        levels = ptr16(self._levels)
        newest = int(self._newest)
        for band in range(3):
            at = band * _BAND_FEATURES + 1
            peak = 0
            for i in range(_STEPS):
                size = recent[band * _STEPS + (newest + i & _STEPS - 1)]
                out[at + i] = size
                if size > peak and 3 <= i + (band >> 1) <= 5:
                    peak = size
            out[at - 1] = peak
            for i in range(_LEVELS):
                out[at + _STEPS + i] = levels[band * _LEVELS + i] >> 5
            for i in range(at, at + _STEPS + _LEVELS):
                size = out[i] + 40 - peak
                out[i] = size if size > 0 else 0

    def is_shrunken_beat(self, features: "array[int]", least: int) -> bool:
        """Whether a candidate is over `least` smaller than the usual beat, alike in each band."""
        middle = features[_SHORTFALL + _BAND_FEATURES]
        return (
            middle > 40 + least
            and -5 <= features[_SHORTFALL] - middle <= 3
            and -3 <= features[_SHORTFALL + 2 * _BAND_FEATURES] - middle <= 3
        )

    def learn(self, features: "array[int]", is_beat: bool, slowness: int) -> None:
        """Move the level of beats, or of refusals, 1 / `slowness` of the way to a candidate."""
        at = _BEATS if is_beat else _REFUSED
        for peak in range(0, 3 * _BAND_FEATURES, _BAND_FEATURES):
            self._levels[at] += ((features[peak] << 5) - self._levels[at]) // slowness
            at += _LEVELS
