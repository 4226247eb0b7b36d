"""A small integer network that weighs a candidate. `fitting/beats` fits its weights.

One layer reads each lead, with the same weights, and its outputs are added up. So the order of
the leads does not matter, and one is enough. Two more layers join that sum with the rhythm.
"""

from array import array

import micropython
from micropython import const

from firmware.beats.weights import JOINT, LEAD, VERDICT

CONTEXT = const(16)  # features that belong to no lead
_EVEN = const(256)  # the output for even odds


@micropython.viper
def _layer(layer: object, inputs: object, outputs: object, first: int, kept: int):
    """Add the layer's rectified outputs to `kept` (0 or 1) times `outputs`, from `first` on.

    A layer is its input count (which is even), output count and shift, then for each output a
    bias + 2**23 in three bytes and a weight + 128 for each input.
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
    for unit in range(first, first + weights[1]):
        total = (weights[at] << 16 | weights[at + 1] << 8 | weights[at + 2]) - offset
        at += 3
        i = 0
        while i < count:
            total += x[i] * weights[at + i] + x[i + 1] * weights[at + i + 1]
            i += 2
        at += count
        total = total >> weights[2] if total > 0 else 0
        out[unit] = kept * out[unit] + (total if total < 4095 else 4095)


class BeatNetwork:
    def __init__(self) -> None:
        self.context = array("H", bytes(2 * JOINT[0]))  # CONTEXT features, then the leads' sum
        self.beat = 0  # the log odds, in sixteenths, that the candidate is a beat,
        self.noise = 0  # and that noise drowns the signal
        self._hidden = array("H", bytes(2 * JOINT[1]))
        self._verdict = array("H", bytes(4))
        self._has_lead = 0

    def add_lead(self, features: "array[int]") -> None:
        _layer(LEAD, features, self.context, CONTEXT, self._has_lead)
        self._has_lead = 1

    def decide(self) -> None:
        """Weigh the leads added since the last decision."""
        _layer(JOINT, self.context, self._hidden, 0, 0)
        _layer(VERDICT, self._hidden, self._verdict, 0, 0)
        self.beat = self._verdict[0] - _EVEN
        self.noise = self._verdict[1] - _EVEN
        self._has_lead = 0
