"""Weighs a candidate: is it a beat, and does noise drown the signal?"""

from micropython import const

from firmware.beats.weights import LAYERS
from firmware.dsp.network import Network

# The features that belong to no lead. Timing.describe writes the first twelve.
SHAPE_SHARE = const(12)  # of recent beats, that have the shape which fits best
SAME_SHAPE = const(13)  # whether the last beat had it
LIVE_LEADS = const(14)
USUAL_SWING = const(15)  # of beats, over the candidate's
CONTEXT = const(16)

_BEAT = const(0)
_NOISE = const(1)
_LEAST_ODDS = const(-256)


class BeatNetwork(Network):
    def __init__(self) -> None:
        super().__init__(LAYERS)
        self.beat = 0  # the log odds, in sixteenths, that the candidate is a beat,
        self.noise = 0  # and that noise drowns the signal

    def weigh(self) -> None:
        self.decide()
        self.beat = max(self.score(_BEAT), _LEAST_ODDS)
        self.noise = max(self.score(_NOISE), _LEAST_ODDS)
