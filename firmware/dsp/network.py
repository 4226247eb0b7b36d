"""Runs a small fitted network in whole numbers. `fitting/trainer.py` makes its layers.

The first layer reads each lead with the same weights, and its outputs are added up. So the order
of the leads does not matter, and one is enough. The next layer reads that sum, after any features
that belong to no lead.

A layer is bytes: its input count (which is even), its unit count and a shift. Then each unit has
its bias + 2**23 in three bytes, and its weight + 128 for each input.
"""

from array import array

import micropython
from micropython import const

OUTPUT_ZERO = const(1 << 14)  # the last layer's biases add this, so that a score has a sign
CEILING = const((1 << 15) - 1)  # of every input and unit

_INPUT_COUNT = const(0)
_UNIT_COUNT = const(1)
_SHIFT = const(2)
_FIRST_UNIT = const(3)
_BIAS_BYTES = const(3)
_BIAS_ZERO = const(1 << 23)
_WEIGHT_ZERO_BITS = const(7)


@micropython.viper
def _run_layer(layer: object, inputs: object, outputs: object, first: int, kept: int):
    """Add each rectified unit to `kept` (0 or 1) times its place in `outputs`, from `first` on."""
    # At most 96 inputs under 2**15, by weights under 2**8, stay under 2**30.
    x = ptr16(inputs)
    weights = ptr8(layer)
    out = ptr16(outputs)
    count = weights[_INPUT_COUNT]
    zeros = _BIAS_ZERO  # what the offsets of the bias and the weights add to every unit
    for i in range(count):
        zeros += x[i] << _WEIGHT_ZERO_BITS
    at = _FIRST_UNIT
    for unit in range(first, first + weights[_UNIT_COUNT]):
        total = ((weights[at] << 16) | (weights[at + 1] << 8) | weights[at + 2]) - zeros
        at += _BIAS_BYTES
        i = 0
        while i < count:
            total += x[i] * weights[at + i] + x[i + 1] * weights[at + i + 1]
            i += 2
        at += count
        total = kept * out[unit] + ((total >> weights[_SHIFT]) if total > 0 else 0)
        out[unit] = total if total < CEILING else CEILING


class Network:
    """Fill `context`, call `add_lead` for each lead, then `decide`, and read each `score`."""

    def __init__(self, layers: "tuple[bytes, ...]") -> None:
        self._layers = layers
        self._values = [array("H", bytes(2 * layer[_INPUT_COUNT])) for layer in layers[1:]]
        self._values.append(array("H", bytes(2 * layers[-1][_UNIT_COUNT])))
        self.context = self._values[0]  # the features of no lead, then the sum over the leads
        self._context_count = len(self.context) - layers[0][_UNIT_COUNT]
        self._has_lead = 0

    def add_lead(self, features: "array[int]") -> None:
        _run_layer(self._layers[0], features, self.context, self._context_count, self._has_lead)
        self._has_lead = 1

    def decide(self) -> None:
        """Weigh the leads added since the last decision."""
        values = self._values
        for depth in range(1, len(values)):
            _run_layer(self._layers[depth], values[depth - 1], values[depth], 0, 0)
        self._has_lead = 0

    def score(self, output: int) -> int:
        return self._values[-1][output] - OUTPUT_ZERO
