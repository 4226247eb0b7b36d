"""A small network that names the rhythm in one lead, from its features."""

# Our stubs know the pointer types only as casts, not in a signature.
# pyright: reportGeneralTypeIssues=false

import micropython
from micropython import const

# The answers.
VF = const(0)  # fibrillation or flutter
WIDE = const(1)  # wide complexes in a row, at any rate
BEATS = const(2)  # any other rhythm with beats
BLANK = const(3)  # no heart to be seen: asystole or noise

HIDDEN = const(20)
SCORE_Q = const(4)  # scores are natural logarithms of odds
LAYER_SHIFT = const(6)
LARGE_LEVEL = const(58)  # waves from about 0.5 mV up are all alike

_FEATURES = const(60)
_LEVELS = const(40)
_EDGES = const(5)  # the quantiles of the band above 30 Hz
_SLOPE = const(12)
_SIZE = const(28)
_ZERO = const(1 << 24)


@micropython.viper
def weigh(features: ptr8, weights: ptr8, work: ptr32):
    """Leave a score for each answer in `work`, from 0 on. Only their differences have meaning.

    `weights` has, for each unit in turn, three bytes of bias and a byte for each input.
    """
    # An input is within 2**8 and a weight within 2**7, so with its bias a hidden sum is within
    # 2**24, a hidden unit within 2**18, and a score's sum within 2**30.
    for i in range(_FEATURES):
        work[4 + i] = features[i] + _ZERO - (features[_SLOPE] if i < _LEVELS else 0)
    work[4 + _SLOPE] = _ZERO + (features[_SIZE] if features[_SIZE] < LARGE_LEVEL else LARGE_LEVEL)
    at = 0
    for unit in range(HIDDEN + 4):
        first = 4 if unit < HIDDEN else 4 + _FEATURES
        total = (weights[at] << 16 | weights[at + 1] << 8 | weights[at + 2]) - (1 << 23)
        at += 3
        for i in range(first, first + (_FEATURES if unit < HIDDEN else HIDDEN)):
            total += (weights[at] - 128) * (work[i] - _ZERO)
            at += 1
        total >>= LAYER_SHIFT
        if unit < HIDDEN:
            work[4 + _FEATURES + unit] = _ZERO + (total if total > 0 else 0)
        else:
            work[unit - HIDDEN] = _ZERO + total
    # Steps, as from an electrode that chatters, can repeat like a tachycardia. But wide complexes
    # do not burst above 30 Hz to six times that band's median and a third of their own slopes.
    burst = features[_EDGES + 4] - features[_EDGES + 1]
    if work[WIDE] > work[VF] and burst >= 20 and features[_EDGES + 3] + 12 >= features[_SLOPE + 1]:
        work[BLANK] += 16 << SCORE_Q
