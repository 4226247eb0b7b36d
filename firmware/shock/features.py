"""What four seconds of one lead look like, as a row of bytes. One of them tells the size.

Every step, `follow` notes the level of six frequency bands, and the waveform at 50 Hz. Once a
second the other kernels sum these up. Fibrillation keeps every band evenly busy and has little
above 15 Hz. Beats stand out of the upper bands and come round again, even under noise.
"""

# Our stubs know the pointer types only as casts, not in a signature.
# pyright: reportGeneralTypeIssues=false

from array import array

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH

RING_STEPS = const(128)
WINDOW_STEPS = const(100)
BANDS = const(6)  # around and above 30 Hz, 15 Hz and 1.9 Hz, each without the bands before it
OCTAVE = const(8)  # levels are logarithms
SLOPE_BAND = const(2)
PERIOD_BPM = const(48_000)  # a rate times the period that `echo` finds in the waveform
SCRATCH_WORDS = const(240)
FEATURES = const(60)

# Places in the row of features.
EDGES = const(5)  # the quantiles of the band above 30 Hz
SLOPE = const(12)  # the level that the slope band stays under for 72 % of the time
SIZE = const(28)  # the level of the waves' crests
QRS_MEDIAN = const(16)
WAVE_ECHO = const(40)
QRS_ECHO = const(50)

_QRS_BAND = const(3)
_RECENT_STEPS = const(32)
_ZERO = const(1 << 24)
_ZERO16 = const(1 << 15)
_SIGNAL_Q = const(4)
_TUNING_Q = const(6)
_TUNING_30_HZ = const(48)  # 2 sin(pi f / 250 Hz)
_TUNING_2_HZ = const(3)
_HIGH_PASS = const(2)  # the last of the filters
_LAGS = const(36)
_SERIES = const(40)  # where a series starts in the scratch buffer; sums and counts lie below


def resting_state() -> "array[int]":
    """The filters' memory for `follow`."""
    return array("i", [_ZERO] * 6)


@micropython.viper
def follow(
    clean: ptr16, row: int, end: int, state: ptr32, levels: ptr8, wave: ptr16, at: int, work: ptr32
):
    """Take the ten samples before `end` from a `row` of `clean` into place `at` of the rings."""
    # Q4 samples are within 2**18, and the three filters together gain less than 16. So a value
    # is within 2**22, and its product with a Q6 tuning within 2**28.
    mask = int(CLEAN_LENGTH) - 1
    for i in range(10):
        work[i] = ((clean[row + ((end - 10 + i) & mask)] - _ZERO16) << _SIGNAL_Q) + _ZERO
    for stage in range(3):  # state-variable filters: two low-passes, then a high-pass
        tuning = _TUNING_2_HZ if stage == _HIGH_PASS else _TUNING_30_HZ >> stage
        low = state[2 * stage] - _ZERO
        band = state[2 * stage + 1] - _ZERO
        around = 0
        above = 0
        for i in range(10):
            low += (tuning * band) >> _TUNING_Q
            high = work[i] - _ZERO - low - band
            band += (tuning * high) >> _TUNING_Q
            work[i] = (high if stage == _HIGH_PASS else low) + _ZERO
            around += band if band > 0 else 0 - band
            above += high if high > 0 else 0 - high
        state[2 * stage] = low + _ZERO
        state[2 * stage + 1] = band + _ZERO
        for i in range(2):
            size = ((above if i else around) >> _SIGNAL_Q) + 16
            level = 0
            while size >= 16:
                size >>= 1
                level += OCTAVE
            level += size - 16
            levels[(2 * stage + i) * RING_STEPS + at] = level if level < 127 else 127
    wave[2 * at] = ((work[4] - _ZERO) >> (_SIGNAL_Q + 2)) + _ZERO16  # in units of 4 uV
    wave[2 * at + 1] = ((work[9] - _ZERO) >> (_SIGNAL_Q + 2)) + _ZERO16


@micropython.viper
def spread(levels: ptr8, end: int, features: ptr8, work: ptr32):
    """Features 0 to 39: five quantiles of each band, then of the latest 1.3 s of two of them."""
    for i in range(128):
        work[i] = 0
    for row in range(BANDS + 2):
        count = WINDOW_STEPS if row < BANDS else _RECENT_STEPS
        start = (row if row < BANDS else row - BANDS + SLOPE_BAND) * RING_STEPS
        for i in range(end - count, end):
            work[levels[start + (i & (RING_STEPS - 1))]] += 1
        level = -1
        seen = 0
        for i in range(5):
            wanted = count * (14 + i * (37 - 4 * i)) // 100  # 14, 47, 72, 89 and 98 %
            while seen < wanted:
                level += 1
                seen += work[level]
                work[level] = 0
            features[5 * row + i] = level
        while seen < count:
            level += 1
            seen += work[level]
            work[level] = 0


@micropython.viper
def unroll(wave: ptr16, levels: ptr8, end: int, median: int, work: ptr32):
    """Lay out a series for `echo`: the QRS band's rise above `median`, or for -1 the wave."""
    before = 0
    for i in range(2 * WINDOW_STEPS):
        if median < 0:
            work[_SERIES + i] = wave[(2 * end - 1 - i) & (2 * RING_STEPS - 1)]
        elif i < WINDOW_STEPS:
            rise = levels[_QRS_BAND * RING_STEPS + ((end - 1 - i) & (RING_STEPS - 1))] - median
            rise = rise * rise if rise > 0 else 0
            work[_SERIES + i] = rise + before  # a beat may fall in either of two steps
            before = rise


@micropython.viper
def echo(work: ptr32, stride: int, features: ptr8, first: int) -> int:
    """Ten features: how the series differs from itself at each lag. Returns its period, in Q4."""
    # Terms are within 2**16 and there are under 2**7 of them, so a sum times 64 is within 2**29.
    mean = _LAGS
    for lag in range(1, _LAGS + 1):
        total = 0
        i = _SERIES + stride * WINDOW_STEPS - _LAGS - 1
        while i >= _SERIES:
            apart = work[i] - work[i + lag]
            total += apart if apart > 0 else 0 - apart
            i -= stride
        work[lag] = total
        mean += total
    mean //= _LAGS
    period = _LAGS
    lowest = 2 * mean
    highest = 0
    for lag in range(2, _LAGS):
        unlike = work[lag]
        if unlike > highest:
            highest = unlike
        left = work[lag - 1] - unlike
        right = work[lag + 1] - unlike
        if left > 0 and right >= 0:
            # The bottom of the V through three points. A multiple of the period dips as far as
            # the period does, so a later dip must be clearly deeper.
            steep = left if left > right else right
            unlike -= (2 * steep - left - right) >> 1
            if unlike + (mean >> 3) + (unlike >> 3) < lowest:
                lowest = unlike if unlike > 0 else 0
                period = 16 * lag + 8 * (left - right) // steep
    if period == _LAGS:
        period = 16 * _LAGS
        lowest = mean
    features[first] = 48 * lowest // mean
    features[first + 1] = period >> 4
    features[first + 2] = 32 * highest // (mean + (highest >> 3))
    for i in range(7):
        unlike = work[1 + i + ((i * i) >> 2)]  # lags 1, 2, 4, 6, 9, 12 and 16
        features[first + 3 + i] = 32 * unlike // (mean + (unlike >> 3))
    return period
