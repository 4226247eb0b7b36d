"""The average shape of each family of beats, and how far a new beat is from one."""

from array import array

import micropython
from micropython import const

from firmware.core.history import ZERO16
from firmware.ectopy.shape import CUT_LENGTH, BeatShape

FAMILIES = const(8)
_SLOT_TRAITS = const(16)  # as in families.py

# A template has a point every 8 ms, from 256 ms before the centre of the QRS to 152 ms after it.
_POINTS = const(52)
_CENTRE_POINT = const(32)
_QRS_POINT = const(21)  # the first that counts as QRS,
_QRS_END = const(47)  # and the first that does not

# What `compare` compares: the first point, the end, and the span of a slope or 0 for the level.
# They are the QRS, the P wave's slopes, the QRS's slopes, and the start of the T wave.
_PARTS = bytes((_QRS_POINT, _QRS_END, 0, 4, 23, 4, _QRS_POINT, _QRS_END, 2, 43, _POINTS, 0))


class BeatTemplates:
    """Distances are the summed difference of two waves over their summed size, in Q8."""

    def __init__(self, shape: BeatShape) -> None:
        self.weights = bytearray(2)  # of the slots; they add up to 32
        self.centre = 0  # at which the last `align` fitted best
        self._shape = shape
        self._points = array("H", bytes(2 * FAMILIES * 2 * _POINTS))
        self._slopes = array("H", bytes(2 * _QRS_END))

    @micropython.viper
    def align(self, family: int, centre: int, stride: int) -> int:
        """The least distance, trying `stride` samples either way, then half of that, and so on."""
        # A sum is under 2**16 * 26 < 2**21.
        shape = self._shape
        samples = ptr16(shape.samples)
        levels = ptr16(shape.levels)
        points = ptr16(self._points)
        weights = ptr8(self.weights)
        zero = int(ZERO16)
        row = int(CUT_LENGTH)
        least = 1 << 16
        trial = best = centre
        while True:
            distance = 0
            for slot in range(2):
                weight = weights[slot]
                if weight:
                    apart = 0
                    size = 16
                    level = levels[slot]
                    at = slot * row + trial - 2 * (_CENTRE_POINT - _QRS_POINT)
                    i = (2 * family + slot) * _POINTS + _QRS_POINT
                    end = i + _QRS_END - _QRS_POINT
                    while i < end:
                        a = samples[at] - level
                        b = points[i] - zero
                        apart += (a - b) * (((a - b) >> 31) | 1)
                        size += (a + b) * (((a + b) >> 31) | 1)
                        at += 2
                        i += 1
                    distance += weight * ((apart << 8) // (size + apart))
            if distance < least:
                least = distance
                best = trial
            if trial < centre:
                trial = centre + stride
                continue
            if trial > centre:
                stride >>= 1
            if not stride:
                break
            centre = best
            trial = centre - stride
        self.centre = best
        return least >> 5

    @micropython.viper
    def compare(self, family: int, into: object, out: int, count: int):
        """Write the mismatch of the first `count` parts at `centre`; for each slot.

        Each is the summed difference over the summed sum in Q8, so an inverted wave is beyond 1.
        """
        shape = self._shape
        samples = ptr16(shape.samples)
        points = ptr16(self._points)
        parts = ptr8(_PARTS)
        ratios = ptr32(into)
        zero = int(ZERO16)
        for slot in range(2):
            level = ptr16(shape.levels)[slot]
            start = slot * int(CUT_LENGTH) + int(self.centre) - 2 * _CENTRE_POINT
            row = (2 * family + slot) * _POINTS
            for part in range(count):
                apart = together = 16
                span = parts[3 * part + 2]
                for i in range(parts[3 * part], parts[3 * part + 1]):
                    at = start + 2 * i
                    a = samples[at] - (samples[at - 2 * span] if span else level)
                    b = points[row + i] - (points[row + i - span] if span else zero)
                    apart += (a - b) * (((a - b) >> 31) | 1)
                    together += (a + b) * (((a + b) >> 31) | 1)
                ratios[out + _SLOT_TRAITS * slot + part] = (apart << 8) // together

    @micropython.viper
    def blend(self, family: int, centre: int, share: int):
        """Move a template towards the beat by `share` in 256."""
        shape = self._shape
        samples = ptr16(shape.samples)
        points = ptr16(self._points)
        for slot in range(2):
            if share < 256 and not ptr8(self.weights)[slot]:
                continue
            offset = int(ZERO16) - ptr16(shape.levels)[slot]
            at = slot * int(CUT_LENGTH) + centre - 2 * _CENTRE_POINT
            row = (2 * family + slot) * _POINTS
            for i in range(row, row + _POINTS):
                points[i] += ((samples[at] + offset - points[i]) * share + 128) >> 8
                at += 2

    def edge_ms(self, family: int, direction: int) -> int:
        """From a template's centre to the start (-1) or end (1) of its QRS, in both leads.

        That is where the slope falls under an eighth of the steepest, and stays there.
        """
        slopes = self._slopes
        i = edge = self._find_slopes(family)
        least = slopes[edge] >> 3
        while (i - edge) * direction < 3 and _QRS_POINT - 4 < i < _QRS_END - 2:
            i += direction
            if slopes[i] > least:
                edge = i
        above = slopes[edge] - least
        below = least - slopes[edge + direction]
        beyond_ms = 8 * above // (above + below) if below > 0 else 8
        return 8 * (edge - _CENTRE_POINT) + 4 + direction * beyond_ms

    @micropython.viper
    def _find_slopes(self, family: int) -> int:
        """Half the sum over the trusted leads; return the steepest point near the centre."""
        points = ptr16(self._points)
        weights = ptr8(self.weights)
        slopes = ptr16(self._slopes)
        steepest = _CENTRE_POINT - 6
        for i in range(_QRS_END):
            total = 0
            for slot in range(2):
                at = (2 * family + slot) * _POINTS + i
                change = points[at + 1] - points[at]
                if weights[slot] > 1:
                    total += change * ((change >> 31) | 1)
            slopes[i] = total >> 1
            if steepest < i and i < _CENTRE_POINT + 6 and slopes[i] > slopes[steepest]:
                steepest = i
        return steepest
