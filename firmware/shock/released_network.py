"""The network as programs written for 0.1.0 call it. No image holds it unless such a one does."""

from array import array

from micropython import const

from firmware.shock.network import RhythmNetwork
from firmware.shock.weights import LAYERS

_ZERO = const(1 << 24)  # keeps the scores positive


def weigh(features: bytearray, weights: object, work: "array[int]") -> None:
    """Leave a score for each answer in `work`, from 0 on. Only their differences have meaning."""
    if weights is not LAYERS:
        raise ValueError("weigh takes only the firmware's own WEIGHTS")
    network = RhythmNetwork()
    network.weigh(features)
    for answer, score in enumerate(network.scores):
        work[answer] = _ZERO + score
