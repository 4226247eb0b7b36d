"""One beat, cut out of up to two leads, and the measures of its width that US3267934 rests on.

Here and in templates.py, `x * ((x >> 31) | 1)` is abs(x), in a third of a comparison's code.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, History

CUT_LENGTH = const(146)  # samples of each lead
PEAK_AT = const(86)  # where the detector's R peak falls among them
REACH = const(14)  # of the QRS's centre from there; aligning may move it 7 more
_QRS_BEFORE = const(24)  # the QRS is looked for from 96 ms before its centre
_QRS_AFTER = const(31)  # to 120 ms after it
_LEAD_IN = const(64)  # the P wave lies before the QRS, from 256 ms before its centre
_QUIET_SAMPLES = const(6)  # the QRS has ended after this many without a steep slope,
_STEEP_SHARE = const(7)  # which is one over this much of the steepest
_EARLY_ONSET = const(6)  # samples by which it may start before it is looked for
_CENTRE_REACH = const(20)
_STEEPEST = const(1 << 10)

# What `measure` writes: the first traits of a slot. See families.py for the others.
HEIGHT = const(0)
FULLNESS = const(1)  # area over height
STEEPNESS = const(2)  # the steepest slope over height
TRAVEL = const(3)  # all rises and falls over height
HALF_HEIGHT_WIDTH = const(4)
DURATION = const(5)
ONSET_TIME = const(6)  # from the start of the QRS to its steepest slope
UNREST_BEFORE = const(7)  # travel before the QRS, over height
ROUGHNESS_BEFORE = const(8)  # changes of slope there, over height


class BeatShape:
    """`samples` has a row for each of two slots; a slot holds whichever lead it was given."""

    def __init__(self, history: History) -> None:
        self.samples = array("H", bytes(4 * CUT_LENGTH))
        self.levels = array("H", bytes(4))  # the mean of each row around the QRS
        self._history = history

    def unusable_leads(self, peak_ms: int, before_ms: int) -> int:
        return self._history.unusable_leads(peak_ms, before_ms)

    @micropython.viper
    def cut(self, slot: int, lead: int, peak_ms: int):
        """Copy a lead, smoothed. What is still to come is taken to stay level."""
        history = self._history
        clean = ptr16(history.clean)
        samples = ptr16(self.samples)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        at = (peak_ms >> 2) - PEAK_AT
        known = ((int(history.now_ms) >> 2) - at - 1) & mask
        middle = newest = clean[row + (at & mask)]
        out = slot * CUT_LENGTH
        for i in range(CUT_LENGTH):
            oldest = middle
            middle = newest
            if i < known:
                newest = clean[row + ((at + i + 1) & mask)]
            samples[out + i] = (oldest + middle + middle + newest) >> 2

    @micropython.viper
    def centre_shift(self, slot_weights: object) -> int:
        """Samples from the peak to the centre of the slopes, which does not jump from R to S."""
        # Slopes are held under 2**10, so the moment stays under 2**20 * 40 * 20.
        samples = ptr16(self.samples)
        weights = ptr8(slot_weights)
        mass = 1
        moment = 0
        for i in range(PEAK_AT - _CENTRE_REACH, PEAK_AT + _CENTRE_REACH + 1):
            slope = 0
            for slot in range(2):
                at = slot * CUT_LENGTH + i
                change = (samples[at + 2] - samples[at - 2]) * weights[slot]
                slope += change * ((change >> 31) | 1)
            slope = (slope >> 7) if slope < (_STEEPEST << 7) else _STEEPEST
            mass += slope * slope
            moment += slope * slope * (i - PEAK_AT)
        return (moment + (mass >> 1)) // mass

    @micropython.viper
    def measure(self, slot: int, centre: int, into: object, out: int) -> int:
        """Write the Q8 ratios from `out` on, scaled to be near 1. Return the QRS's samples."""
        # Samples span 2**15 and there are under 2**6 of them in a sum.
        samples = ptr16(self.samples)
        ratios = ptr32(into)
        centre += slot * CUT_LENGTH
        first = centre - _QRS_BEFORE
        end = centre + _QRS_AFTER
        top = bottom = samples[first]
        total = travel = steepest = 0
        steepest_at = centre
        for i in range(first, end):
            value = samples[i]
            total += value
            if value > top:
                top = value
            if value < bottom:
                bottom = value
            slope = samples[i + 1] - samples[i - 1]
            slope *= (slope >> 31) | 1
            travel += slope
            if slope > steepest:
                steepest = slope
                steepest_at = i
        level = total // (_QRS_BEFORE + _QRS_AFTER)
        ptr16(self.levels)[slot] = level

        # Walk back from the steepest slope to the QRS's onset, then forward to its last edge.
        onset = edge = steepest_at
        for direction in range(-1, 2, 2):
            onset = edge
            i = edge = steepest_at
            while first - _EARLY_ONSET < i and i < end and (i - edge) * direction < _QUIET_SAMPLES:
                i += direction
                slope = (samples[i + 1] - samples[i - 1]) * _STEEP_SHARE
                if slope * ((slope >> 31) | 1) > steepest:
                    edge = i

        base = samples[onset - 1]
        half_height = (top - base if top - base > base - bottom else base - bottom) >> 1
        area = beyond_half = 0
        for i in range(first, end):
            from_level = samples[i] - level
            area += from_level * ((from_level >> 31) | 1)
            from_base = samples[i] - base
            if from_base * ((from_base >> 31) | 1) > half_height:
                beyond_half += 1

        unrest = roughness = 0
        for i in range(centre - _LEAD_IN, first, 2):
            slope = samples[i + 2] - samples[i]
            unrest += slope * ((slope >> 31) | 1)
            bend = slope - (samples[i] - samples[i - 2])
            roughness += bend * ((bend >> 31) | 1)

        height = top - bottom + 1
        ratios[out + HEIGHT] = height >> 2
        ratios[out + FULLNESS] = (area << 5) // height
        ratios[out + STEEPNESS] = (steepest << 10) // height
        ratios[out + TRAVEL] = (travel << 6) // height
        ratios[out + HALF_HEIGHT_WIDTH] = (beyond_half + 1) * 24
        ratios[out + DURATION] = (edge - onset + 1) * 10
        ratios[out + ONSET_TIME] = (steepest_at - onset + 3) * 24
        ratios[out + UNREST_BEFORE] = ((unrest + 8) << 8) // height
        ratios[out + ROUGHNESS_BEFORE] = ((roughness + 8) << 8) // height
        # The steep part of a sine-like beat may be shorter than its width at half height.
        return edge - onset + 1 if edge - onset > beyond_half else beyond_half
