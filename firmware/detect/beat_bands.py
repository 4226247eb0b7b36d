"""What one lead holds in three frequency bands, step by step, and what it usually holds.

Sizes are logarithms, eight to the octave. A ratio is then a difference and fits in a byte, and
the signal's amplitude matters little.
"""

from array import array

import micropython
from micropython import const

from firmware.history import CLEAN_LENGTH, History

FEATURES = const(51)
MIDDLE_LENGTH = const(128)

# A band is one box of samples less its two neighbours. These widths centre them on 30, 15 and
# 7 Hz. The first two come out 32 ms late, the last a step later still.
_WIDTHS = b"\x03\x06\x0d"
_FIRST_SUMS = b"\x24\x28\x28"  # where in `_sums` each band's ten outputs start
_SUMS = const(50)
_STEPS = const(10)  # remembered, newest first

# The levels of each band, with five more bits.
_LATELY = const(0)  # the mean over 0.3 s
_BACKGROUND = const(1)  # the mean over 1.3 s
_CREST = const(2)  # the largest, sinking by 0.6 octaves a second
_BEATS = const(3)
_LAST_BEAT = const(4)
_REFUSED = const(5)
_LEVELS = const(6)
_FIRST_LEVELS = (32, 32, 48, 56, 56, 40)  # an ordinary ECG's


@micropython.viper
def log_size(value: int) -> int:
    """8 log2(value / 8) + 8, in straight pieces; the value itself below 16."""
    octaves = 0
    while value > 15:
        value >>= 1
        octaves += 8
    return octaves + value


class Bands:
    def __init__(self, history: History) -> None:
        self.middle = array("H", bytes(2 * MIDDLE_LENGTH))  # that band, + 2**15, as late as it is
        self._history = history
        self._sums = array("i", bytes(4 * _SUMS))
        self._recent = bytearray(3 * _STEPS)
        self._peaks = bytearray(3)  # of the candidate last described
        self._levels = array("H", bytes(2 * 3 * _LEVELS))
        self.forget()

    def forget(self) -> None:
        for index in range(3 * _LEVELS):
            self._levels[index] = _FIRST_LEVELS[index % _LEVELS] << 5
        for index in range(3 * _STEPS):
            self._recent[index] = _FIRST_LEVELS[_BACKGROUND]

    def clarity(self) -> int:
        """How far the beats stand above the background."""
        return (self._levels[_LEVELS + _BEATS] - self._levels[_LEVELS + _BACKGROUND]) >> 5

    @micropython.viper
    def listen(self, lead: int) -> int:
        """Take a step. Return how much the step before it stands out from the background."""
        # The sums stay under 2**22. The middle band is within 24 * 2**14, so 2**15 once shifted.
        sums = ptr32(self._sums)
        clean = ptr16(self._history.clean)
        middle = ptr16(self.middle)
        recent = ptr8(self._recent)
        levels = ptr16(self._levels)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        first = (int(self._history.now_ms) >> 2) - _SUMS
        for i in range(1, _SUMS):
            sums[i] = sums[i - 1] + clean[row + (first + i & mask)]
        salience = 0
        for band in range(3):
            width = ptr8(_WIDTHS)[band]
            start = ptr8(_FIRST_SUMS)[band]
            largest = 0
            for i in range(start, start + 10):
                y = 3 * (sums[i - width] - sums[i - 2 * width]) - sums[i] + sums[i - 3 * width]
                if band == 1:
                    middle[first + i & MIDDLE_LENGTH - 1] = (y >> 4) + 32768
                if y < 0:
                    y = 0 - y
                if y > largest:
                    largest = y
            # The levels follow the step that is forgotten, so a candidate is never part of them.
            newest = band * _STEPS
            i = newest + _STEPS - 1
            old = recent[i] << 5
            while i > newest:
                recent[i] = recent[i - 1]
                i -= 1
            recent[newest] = int(log_size(largest // width + 16))
            i = band * _LEVELS
            levels[i] += old - levels[i] >> 3
            y = levels[i + _BACKGROUND]
            levels[i + _BACKGROUND] = y + (old - y >> 5)
            crest = levels[i + _CREST] - 6
            levels[i + _CREST] = old if old > crest else crest
            y = recent[newest + 1 - (band >> 1)] - (y >> 5)
            if y > 0:
                salience += y * y >> (band & 2)
        return salience

    @micropython.viper
    def describe(self, features: object):
        """Write FEATURES numbers on the candidate four steps back: all against its own size."""
        out = ptr16(features)
        recent = ptr8(self._recent)
        levels = ptr16(self._levels)
        at = 0
        for band in range(3):
            newest = band * _STEPS
            peak = 0
            for i in range(3):
                size = recent[newest + 3 - (band >> 1) + i]
                if size > peak:
                    peak = size
            ptr8(self._peaks)[band] = peak
            out[at] = peak
            at += 1
            for i in range(_STEPS + _LEVELS):
                size = (
                    recent[newest + i] if i < _STEPS else levels[band * _LEVELS + i - _STEPS] >> 5
                )
                size += 40 - peak
                out[at] = size if size > 0 else 0
                at += 1

    def learn(self, is_beat: bool, slowness: int) -> None:
        """Move the level of beats, or of refusals, 1 / `slowness` of the way to the candidate."""
        levels = self._levels
        for band in range(3):
            peak = self._peaks[band] << 5
            at = band * _LEVELS + (_BEATS if is_beat else _REFUSED)
            levels[at] += (peak - levels[at]) // slowness
            if is_beat:
                levels[band * _LEVELS + _LAST_BEAT] = peak
