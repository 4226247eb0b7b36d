"""A small integer network that weighs a candidate. `fitting/beats` fits its weights.

One layer reads each lead, with the same weights, and its outputs are added up. So the order of
the leads does not matter, and one is enough. Two more layers join that sum with the rhythm.
"""

from array import array

import micropython
from micropython import const

from firmware.detect import beat_weights

_EVEN = const(256)  # the output for even odds


@micropython.viper
def _add_layer(layer: object, inputs: object, outputs: object):
    """Add the layer's rectified outputs to `outputs`.

    A layer is its input count, output count and shift, then for each output a bias + 2**23 in
    three bytes and a weight + 128 for each input.
    """
    # At most 64 inputs under 2**13, by weights under 2**8, stay under 2**27.
    x = ptr16(inputs)
    weights = ptr8(layer)
    out = ptr16(outputs)
    count = weights[0]
    offset = 1 << 23
    for i in range(count):
        offset += x[i] << 7
    at = 3
    for unit in range(weights[1]):
        total = (weights[at] << 16 | weights[at + 1] << 8 | weights[at + 2]) - offset
        at += 3
        i = 0
        while i < count:  # always even
            total += x[i] * weights[at + i] + x[i + 1] * weights[at + i + 1]
            i += 2
        at += count
        if total > 0:
            total >>= weights[2]
            out[unit] += total if total < 4095 else 4095


@micropython.viper
def _clear(values: object, count: int):
    for i in range(count):
        ptr16(values)[i] = 0


class BeatNetwork:
    def __init__(self) -> None:
        self.rhythm_at = beat_weights.LEAD[1]
        self.joined = array("H", bytes(2 * beat_weights.JOINT[0]))  # the leads' sum, the rhythm
        self.beat = 0  # the log odds, in sixteenths, that the candidate is a beat,
        self.noise = 0  # and that noise drowns the signal
        self._hidden = array("H", bytes(2 * beat_weights.JOINT[1]))
        self._verdict = array("H", bytes(4))

    def add_lead(self, features: "array[int]") -> None:
        _add_layer(beat_weights.LEAD, features, self.joined)

    def decide(self) -> None:
        """Weigh the leads added since the last decision."""
        _add_layer(beat_weights.JOINT, self.joined, self._hidden)
        _add_layer(beat_weights.VERDICT, self._hidden, self._verdict)
        self.beat = self._verdict[0] - _EVEN
        self.noise = self._verdict[1] - _EVEN
        _clear(self.joined, self.rhythm_at)
        _clear(self._hidden, len(self._hidden))
        _clear(self._verdict, 2)
