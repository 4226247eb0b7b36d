"""Weighs a beat's traits against the patient's normal ones, with a small fitted network.

Each lead is judged by the same network, and the verdicts are added.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import ZERO16
from firmware.ectopy.families import ROW_TRAITS, SLOT_TRAITS, BeatFamilies
from firmware.ectopy.templates import FAMILIES
from firmware.ectopy.weights import INPUTS, UNITS, WEIGHTS

# An input is a trait's number, and one of these in the top two bits.
_BEAT = const(0)
_BEAT_LESS_NORMAL = const(1)
_FAMILY_LESS_NORMAL = const(2)
_NORMAL = const(3)

_LIMIT = const(1024)  # of an input: four octaves
_BIAS_INPUT = const(1024)


class EctopyNetwork:
    def __init__(self, families: BeatFamilies) -> None:
        self._families = families
        self._count = len(INPUTS)
        self._inputs = array("H", bytes(2 * len(INPUTS)))

    @micropython.viper
    def log_odds(self, slot: int) -> int:
        """One lead's evidence that the beat last sorted is ventricular, in Q8."""
        # Weights are Q5 bytes plus 128. A unit's sum is under 2**10 * 2**7 * 2**6.
        families = self._families
        traits = ptr16(families.traits)
        inputs = ptr16(self._inputs)
        choices = ptr8(INPUTS)
        weights = ptr8(WEIGHTS)
        count = int(self._count)
        row = int(ROW_TRAITS)
        beat = int(FAMILIES) * row
        family = int(families.family) * row
        normal = int(families.normal) * row
        slot_traits = int(SLOT_TRAITS)
        zero = int(ZERO16)
        for i in range(count):
            kind = choices[i] >> 6
            trait = choices[i] & 63
            if trait < slot_traits:
                trait += slot * slot_traits
            x = traits[normal + trait]
            if kind == _NORMAL:
                x -= zero
            elif kind == _FAMILY_LESS_NORMAL:
                x = traits[family + trait] - x
            else:
                x = traits[beat + trait] - (zero if kind == _BEAT else x)
            inputs[i] = 0 if x < 0 - _LIMIT else 2 * _LIMIT if x > _LIMIT else x + _LIMIT
        total = at = 0
        for _ in range(int(UNITS)):
            x = (weights[at + count] - 128) * _BIAS_INPUT
            i = 0
            while i < count:
                x += (weights[at + i] - 128) * (inputs[i] - _LIMIT)
                i += 1
            at += count + 2
            if x > 0:
                total += (x >> 5) * (weights[at - 1] - 128)
        return total >> 5
