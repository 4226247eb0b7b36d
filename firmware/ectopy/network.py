"""Weighs a beat's traits against the patient's normal ones, with a small fitted network."""

from array import array

import micropython
from micropython import const

from firmware.core.history import ZERO16
from firmware.dsp.network import Network
from firmware.ectopy import families as beat
from firmware.ectopy import shape
from firmware.ectopy.families import ROW_TRAITS, SLOT_TRAITS, BeatFamilies
from firmware.ectopy.templates import FAMILIES
from firmware.ectopy.weights import LAYERS

# An input is a trait's number, and in the top two bits whose trait it is.
_TRAIT = const(63)
_OWN = const(0)
_CHANGE = const(64)  # the beat's, less the normal family's
_KIN = const(128)  # its family's, less the normal family's
_NORMAL = const(192)

# The network is told little of the normal beat itself, or it would learn to know the patients.
# fmt: off
INPUTS = bytes((
    shape.FULLNESS, shape.DURATION, beat.FROM_NORMAL, beat.FROM_NORMAL + 1, beat.FROM_NORMAL + 2,
    beat.WEIGHT, beat.INTERVAL, beat.OVER_LAST_INTERVAL, beat.OVER_MEAN_INTERVAL, beat.DISTANCE,
    beat.LAST_DISTANCE, beat.IRREGULARITY, beat.REPEATS, beat.MEMBERS, beat.SHARE, beat.NOVELTY,
    shape.STEEPNESS, shape.UNREST_BEFORE, beat.FROM_FAMILY,

    _CHANGE + shape.HEIGHT, _CHANGE + shape.FULLNESS, _CHANGE + shape.STEEPNESS,
    _CHANGE + shape.TRAVEL, _CHANGE + shape.HALF_HEIGHT_WIDTH, _CHANGE + shape.DURATION,
    _CHANGE + shape.ONSET_TIME, _CHANGE + shape.UNREST_BEFORE, _CHANGE + shape.ROUGHNESS_BEFORE,
    _CHANGE + beat.FROM_NORMAL, _CHANGE + beat.FROM_NORMAL + 1, _CHANGE + beat.FROM_NORMAL + 2,
    _CHANGE + beat.FROM_NORMAL + 3, _CHANGE + beat.INTERVAL, _CHANGE + beat.NEAREST_DISTANCE,

    _KIN + shape.FULLNESS, _KIN + shape.STEEPNESS, _KIN + shape.DURATION, _KIN + shape.ONSET_TIME,
    _KIN + beat.FROM_NORMAL, _KIN + beat.FROM_NORMAL + 1, _KIN + beat.FROM_FAMILY + 1,
    _KIN + shape.HEIGHT, _KIN + beat.FROM_NORMAL + 2,
    _KIN + beat.INTERVAL, _KIN + beat.OVER_LAST_INTERVAL, _KIN + beat.REPEATS, _KIN + beat.PAUSE,

    _NORMAL + shape.STEEPNESS, _NORMAL + beat.FROM_FAMILY + 1, _NORMAL + beat.INTERVAL,
    _NORMAL + beat.REPEATS, _NORMAL + shape.HEIGHT,
))
# fmt: on

_LIMIT = const(1024)  # of an input, which has this added: four octaves
_VENTRICULAR = const(0)
_ARTEFACT = const(1)


class EctopyNetwork(Network):
    def __init__(self, families: BeatFamilies) -> None:
        super().__init__(LAYERS)
        self.inputs = [array("H", bytes(2 * len(INPUTS))) for _ in range(2)]  # of each slot
        self.ventricular = 0  # the log odds, in Q8, that the beat last sorted is so,
        self.artefact = 0  # and that it is no beat at all
        self._families = families

    def add_slot(self, slot: int) -> None:
        self._gather(slot, self.inputs[slot], len(INPUTS))
        self.add_lead(self.inputs[slot])

    def weigh(self) -> None:
        self.decide()
        self.ventricular = self.score(_VENTRICULAR)
        self.artefact = self.score(_ARTEFACT)

    def log_odds(self, slot: int) -> int:
        """One lead's evidence alone that the beat last sorted is ventricular, in Q8."""
        self.add_slot(slot)
        self.weigh()
        return self.ventricular

    @micropython.viper
    def _gather(self, slot: int, into: object, count: int):
        families = self._families
        traits = ptr16(families.traits)
        inputs = ptr16(into)
        choices = ptr8(INPUTS)
        own_row = int(FAMILIES) * int(ROW_TRAITS)
        family_row = int(families.family) * int(ROW_TRAITS)
        normal_row = int(families.normal) * int(ROW_TRAITS)
        slot_traits = int(SLOT_TRAITS)
        zero = int(ZERO16)
        for i in range(count):
            trait = choices[i] & _TRAIT
            whose = choices[i] - trait
            if trait < slot_traits:
                trait += slot * slot_traits
            normal = traits[normal_row + trait]
            if whose == _NORMAL:
                value = normal - zero
            elif whose == _KIN:
                value = traits[family_row + trait] - normal
            else:
                value = traits[own_row + trait] - (zero if whose == _OWN else normal)
            value += _LIMIT
            inputs[i] = 0 if value < 0 else value if value < 2 * _LIMIT else 2 * _LIMIT
