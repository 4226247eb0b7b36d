"""A small network that names the rhythm in one lead, from its features."""

from array import array

import micropython
from micropython import const

from firmware.dsp.network import Network
from firmware.shock.features import EDGES, FEATURES, SIZE, SLOPE, WAVE_ECHO
from firmware.shock.weights import LAYERS

# The answers.
VF = const(0)  # fibrillation or flutter
WIDE = const(1)  # wide complexes in a row, at any rate
BEATS = const(2)  # any other rhythm with beats
BLANK = const(3)  # no heart to be seen: asystole or noise
ANSWERS = const(4)

SCORE_Q = const(4)  # scores are natural logarithms of odds
LARGE_LEVEL = const(58)  # waves from about 0.5 mV up are all alike
LEVEL_ZERO = const(128)  # the input of a level that equals the slope band's

# Quantiles, from the first feature of a band. SLOPE is the third of its own.
_MEDIAN = const(1)
_HIGH = const(3)
_TOP = const(4)
_SIX_TIMES = const(20)  # as a difference of levels
_THREE_TIMES = const(12)
_NO_DOUBT = const(16 << SCORE_Q)


@micropython.viper
def relate(features: ptr8, inputs: ptr16):  # pyright: ignore[reportGeneralTypeIssues]
    """Levels become relative to the slope band's, whose own place goes to the signal's size."""
    slope = features[int(SLOPE)]
    for i in range(int(FEATURES)):
        inputs[i] = features[i] + (LEVEL_ZERO - slope if i < int(WAVE_ECHO) else 0)
    size = features[int(SIZE)]
    inputs[int(SLOPE)] = size if size < LARGE_LEVEL else LARGE_LEVEL


class RhythmNetwork(Network):
    def __init__(self) -> None:
        super().__init__(LAYERS)
        self.inputs = array("H", bytes(2 * FEATURES))
        self.scores = [0] * ANSWERS  # only their differences have meaning

    def weigh(self, features: bytearray) -> None:
        relate(features, self.inputs)
        self.add_lead(self.inputs)
        self.decide()
        scores = self.scores
        for answer in range(ANSWERS):
            scores[answer] = self.score(answer)
        # Steps, as from an electrode that chatters, can repeat like a tachycardia. But wide
        # complexes do not burst above 30 Hz, far over that band's median and near their own slopes.
        if (
            scores[WIDE] > scores[VF]
            and features[EDGES + _TOP] >= features[EDGES + _MEDIAN] + _SIX_TIMES
            and features[EDGES + _HIGH] + _THREE_TIMES >= features[SLOPE + 1]
        ):
            scores[BLANK] += _NO_DOUBT
