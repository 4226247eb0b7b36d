"""Compares what comes before a QRS with what usually does, in one lead.

A P wave is the same from beat to beat. An ectopic one differs from the usual, and the waves of
fibrillation are never the same twice. No wave is looked for, so its size and sign do not matter.
"""

from array import array

import micropython
from micropython import const

from firmware.atrial.traits import move_means, octaves
from firmware.core.history import CLEAN_LENGTH, History

# Slopes over 24 ms, one every 8 ms, in three parts: from 248 ms before the start of the QRS, from
# 136 ms before it, and the QRS itself.
_POINTS = const(39)
_PART_POINTS = const(14)
_FIRST_SAMPLE = const(-66)
_SLOPE_ZERO = const(1 << 14)  # a slope is held within this, in thirds of a microvolt

# Each part has four inputs. The running means of all twelve follow, then two quicker ones.
_FROM_USUAL = const(0)
_FROM_LAST = const(1)
_SIZE = const(2)  # over the usual
_UNREST = const(3)  # the difference from the usual, in microvolts
_PART_INPUTS = const(4)
_MEANS = const(12)
_QUICK_MEANS = const(24)
LEAD_INPUTS = const(26)

_UNREST_UNIT = const(768)
_MEMORY_BEATS = const(16)


class PWave:
    def __init__(self, history: History, lead: int) -> None:
        self.inputs = array("H", bytes(2 * LEAD_INPUTS))
        self.beats = 0  # that it has learned from; 0 starts afresh
        self._history = history
        self._lead = lead
        self._slopes = array("H", bytes(4 * _POINTS))  # the last beat's, then the usual ones
        self._usual_unrest = array("i", bytes(12))

    def take(self, onset_ms: int, early: bool) -> None:
        """Write a beat's inputs, and learn from it: less if it is early."""
        beats = self.beats
        self.beats = min(beats + 1, _MEMORY_BEATS)
        share = (256 // min(self.beats, 8)) >> (2 if early and beats > 3 else 0)
        self._compare(onset_ms, share)
        inputs = self.inputs
        move_means(inputs, 0, _MEANS, _MEANS, beats or 1)
        move_means(inputs, _FROM_USUAL, 1, _QUICK_MEANS, min(beats, 4) or 1)
        move_means(inputs, _PART_INPUTS + _FROM_USUAL, 1, _QUICK_MEANS + 1, min(beats, 4) or 1)

    @micropython.viper
    def _compare(self, onset_ms: int, share: int):
        # A slope is within 2**14, so a sum over a part stays under 2**19.
        clean = ptr16(self._history.clean)
        slopes = ptr16(self._slopes)
        inputs = ptr16(self.inputs)
        usual_unrest = ptr32(self._usual_unrest)
        mask = int(CLEAN_LENGTH) - 1
        row = int(self._lead) * (mask + 1)
        at = (onset_ms >> 2) + _FIRST_SAMPLE
        for part in range(3):
            first = part * _PART_POINTS
            end = first + _PART_POINTS if part < 2 else _POINTS
            size = usual_size = apart = together = last_apart = last_together = 6 * (end - first)
            for i in range(first, end):
                x = 0
                for k in range(at, at + 3):
                    x += clean[row + ((k + 6) & mask)] - clean[row + (k & mask)]
                at += 2
                if x * ((x >> 31) | 1) >= _SLOPE_ZERO:
                    x = ((x >> 31) | 1) * (_SLOPE_ZERO - 1)
                if share == 256:
                    slopes[i] = slopes[_POINTS + i] = x + _SLOPE_ZERO
                size += x * ((x >> 31) | 1)
                y = slopes[_POINTS + i] - _SLOPE_ZERO
                usual_size += y * ((y >> 31) | 1)
                apart += x - y if x > y else y - x
                together += (x + y) * (((x + y) >> 31) | 1)
                y = slopes[i] - _SLOPE_ZERO
                last_apart += x - y if x > y else y - x
                last_together += (x + y) * (((x + y) >> 31) | 1)
                slopes[i] = x + _SLOPE_ZERO
            k = part * _PART_INPUTS
            inputs[k + _FROM_USUAL] = int(octaves(apart, together))
            inputs[k + _FROM_LAST] = int(octaves(last_apart, last_together))
            inputs[k + _SIZE] = int(octaves(size, usual_size))
            inputs[k + _UNREST] = int(octaves(apart, _UNREST_UNIT))

            # A burst of noise moves the usual wave no further than a usual beat does.
            limit = apart if share > 64 else usual_unrest[part] + (usual_unrest[part] >> 1)
            k = share if apart <= limit else share * limit // apart
            if share <= 64:
                apart = (7 * usual_unrest[part] + (apart if apart < 2 * limit else 2 * limit)) >> 3
            usual_unrest[part] = apart
            for i in range(first, end):
                slopes[_POINTS + i] += ((slopes[i] - slopes[_POINTS + i]) * k + 128) >> 8
