"""What one lead holds in three frequency bands, step by step, and what it usually holds.

Sizes are logarithms, eight to the octave. A ratio is then a difference and fits in a byte, and
the signal's amplitude matters little.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, History

# A band is one box of samples less its two neighbours. These widths centre them on 30, 15 and
# 7 Hz. The first two come out 32 ms late, the last a step later still.
_WIDTHS = b"\x03\x06\x0d"
_HIGH = const(0)
_MIDDLE = const(1)
_LOW = const(2)
_BANDS = const(3)
_SUMS = const(50)  # running sums of the newest samples, from which the boxes are taken
_STEP_SAMPLES = const(10)
_HIGH_BAND_WAIT = const(4)  # samples, so that it comes out with the middle band
_STEPS = const(8)  # remembered

MIDDLE_MASK = const(127)  # of an index into Bands.middle
MIDDLE_DELAY = const(8)  # samples
_ZERO = const(1 << 15)

# The levels of each band.
_LATELY = const(0)  # the mean over 0.3 s
_BACKGROUND = const(1)  # the mean over 1.3 s
_CREST = const(2)  # the largest, sinking by 0.6 octaves a second
_BEATS = const(3)  # the usual size of a beat,
_REFUSED = const(4)  # and of a candidate that was none
_LEVELS = const(5)
_LEVEL_Q = const(5)  # levels have this many more bits than sizes
_CREST_SINK = const(6)  # in each step
_FIRST_LEVELS = b"\x20\x20\x30\x38\x28"  # an ordinary ECG's

# The features of each band: the candidate's size, then each step and each level against that.
_PEAK = const(0)
_FIRST_STEP = const(1)
_FIRST_LEVEL = const(_FIRST_STEP + _STEPS)
_BAND_FEATURES = const(_FIRST_LEVEL + _LEVELS)
_SHORTFALL = const(_FIRST_LEVEL + _BEATS)  # how much larger the usual beat is
_AS_LARGE = const(40)  # the feature of something as large as the candidate
_DEAD = const(34)  # a lead in which a candidate is this much under the beats shows nothing of it
_CANDIDATE_AGE = const(4)  # in steps, when it is described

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
        # The middle band + 2**15, by the sample it came out at.
        self.middle = array("H", bytes(2 * (MIDDLE_MASK + 1)))
        self.sway = (
            0  # the size of what is slower than any QRS, over 0.6 s, with _LEVEL_Q more bits
        )
        self._history = history
        self._recent = bytearray(_BANDS * _STEPS)  # a ring of sizes for each band, newest first
        self._newest = 0
        self._levels = array("H", bytes(2 * _BANDS * _LEVELS))
        self.forget()

    def forget(self) -> None:
        for index in range(_BANDS * _LEVELS):
            self._levels[index] = _FIRST_LEVELS[index % _LEVELS] << _LEVEL_Q
        for index in range(_BANDS * _STEPS):
            self._recent[index] = _FIRST_LEVELS[_BACKGROUND]

    def clarity(self) -> int:
        """How far the beats stand above what lies between them."""
        beats = self._levels[_MIDDLE * _LEVELS + _BEATS]
        return (beats - self._levels[_MIDDLE * _LEVELS + _BACKGROUND]) >> _LEVEL_Q

    def unrest(self) -> int:
        """The usual size of the low band."""
        return self._levels[_LOW * _LEVELS + _BACKGROUND] >> _LEVEL_Q

    @micropython.viper
    def listen(self, lead: int) -> int:
        """Take a step. Return how much the step before it stands out from the background."""
        # The sums stay under 2**22. The middle band is within 24 * 2**14, so 2**15 once shifted.
        sums = ptr32(_sums)
        clean = ptr16(self._history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        first = (int(self._history.now_ms) >> 2) - _SUMS
        total = 0
        i = 1
        while i < _SUMS:
            total += clean[row + ((first + i) & mask)]
            sums[i] = total
            i += 1
        drift = total - (_SUMS - 1) * _ZERO
        sway = int(self.sway)
        size = int(log_size(((drift if drift > 0 else 0 - drift) >> 5) + 16))
        self.sway = sway + (((size << _LEVEL_Q) - sway) >> 4)
        middle = ptr16(self.middle)
        recent = ptr8(self._recent)
        levels = ptr16(self._levels)
        widths = ptr8(_WIDTHS)
        newest = (int(self._newest) - 1) & (_STEPS - 1)
        self._newest = newest
        salience = 0
        for band in range(_BANDS):
            low = band >> 1  # 1 for the low band, which is slow, late and counts a quarter
            width = widths[band]
            largest = 0
            i = _SUMS - _STEP_SAMPLES - _HIGH_BAND_WAIT if band == _HIGH else _SUMS - _STEP_SAMPLES
            end = i + _STEP_SAMPLES
            stride = 1 + low + low
            while i < end:
                wave = 3 * (sums[i - width] - sums[i - 2 * width]) - sums[i] + sums[i - 3 * width]
                if band == _MIDDLE:
                    middle[(first + i) & MIDDLE_MASK] = (wave >> 4) + _ZERO
                if wave < 0:
                    wave = 0 - wave
                if wave > largest:
                    largest = wave
                i += stride

            # The levels follow the step that is forgotten, so a candidate is never part of them.
            ring = band * _STEPS
            forgotten = recent[ring + newest] << _LEVEL_Q
            recent[ring + newest] = int(log_size(largest // width + 16))
            mine = band * _LEVELS
            crest = levels[mine + _CREST] - _CREST_SINK
            levels[mine + _CREST] = forgotten if forgotten > crest else crest
            lately = levels[mine] + ((forgotten - levels[mine]) >> 3)  # _LATELY comes first
            levels[mine] = lately
            background = levels[mine + _BACKGROUND]
            levels[mine + _BACKGROUND] = background + ((forgotten - background) >> 5)

            floor = (lately if lately > background else background) >> _LEVEL_Q
            rise = recent[ring + ((newest + 1 - low) & (_STEPS - 1))] - floor
            if rise > 0:
                salience += (rise * rise) >> (low + low)
        return salience

    @micropython.viper
    def describe(self, features: object):
        """For each band: the size of the candidate, then all else against it."""
        out = ptr16(features)
        recent = ptr8(self._recent)
        levels = ptr16(self._levels)
        newest = int(self._newest)
        for band in range(_BANDS):
            at = band * _BAND_FEATURES + _FIRST_STEP
            peak = 0
            for age in range(_STEPS):
                size = recent[band * _STEPS + ((newest + age) & (_STEPS - 1))]
                out[at + age] = size
                true_age = age + (band >> 1)  # the low band comes a step late
                if size > peak and _CANDIDATE_AGE - 1 <= true_age <= _CANDIDATE_AGE + 1:
                    peak = size
            out[at - _FIRST_STEP] = peak
            for level in range(_LEVELS):
                out[at + _STEPS + level] = levels[band * _LEVELS + level] >> _LEVEL_Q
            for i in range(at, at + _STEPS + _LEVELS):
                size = out[i] + _AS_LARGE - peak
                out[i] = size if size > 0 else 0

    def describe_sway(self, features: "array[int]", at: int) -> None:
        """Two features, after `describe`: motion against the candidate, and against the beats."""
        sway = (self.sway >> _LEVEL_Q) + 2 * _AS_LARGE
        features[at] = max(sway - features[_LOW * _BAND_FEATURES + _PEAK], 0)
        features[at + 1] = max(sway - (self._levels[_LOW * _LEVELS + _BEATS] >> _LEVEL_Q), 0)

    def is_dead(self, features: "array[int]") -> bool:
        """Whether neither a candidate nor the signal before it has any size, beside the beats."""
        beats = features[_MIDDLE * _BAND_FEATURES + _SHORTFALL] - _DEAD
        return (
            beats > _AS_LARGE
            and beats > features[_MIDDLE * _BAND_FEATURES + _FIRST_LEVEL + _LATELY]
        )

    def is_shrunken_beat(self, features: "array[int]", least: int) -> bool:
        """Whether a candidate is over `least` smaller than the usual beat, alike in each band."""
        middle = features[_MIDDLE * _BAND_FEATURES + _SHORTFALL]
        return (
            middle > _AS_LARGE + least
            and -5 <= features[_HIGH * _BAND_FEATURES + _SHORTFALL] - middle <= 3
            and -3 <= features[_LOW * _BAND_FEATURES + _SHORTFALL] - middle <= 3
        )

    def learn(self, features: "array[int]", is_beat: bool, slowness: int) -> None:
        """Move the level of beats, or of refusals, 1 / `slowness` of the way to a candidate."""
        at = _BEATS if is_beat else _REFUSED
        for peak in range(_PEAK, _BANDS * _BAND_FEATURES, _BAND_FEATURES):
            self._levels[at] += ((features[peak] << _LEVEL_Q) - self._levels[at]) // slowness
            at += _LEVELS
