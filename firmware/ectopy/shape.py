"""One beat, cut out of up to two leads, and the measures of its width that US3267934 rests on.

Here and in beat_templates, `x * (x >> 31 | 1)` is abs(x) at a third of the code of a comparison.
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
_QUIET_SAMPLES = const(6)  # the QRS has ended after this many without a steep slope


class BeatShape:
    """`samples` has a row for each of two slots; a slot holds whichever lead it was given."""

    def __init__(self, history: History) -> None:
        self.samples = array("H", bytes(4 * CUT_LENGTH))
        self.levels = array("H", bytes(4))  # the mean of each row around the QRS
        self._history = history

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
        for i in range(PEAK_AT - 20, PEAK_AT + 21):
            slope = 0
            for slot in range(2):
                at = slot * CUT_LENGTH + i
                change = (samples[at + 2] - samples[at - 2]) * weights[slot]
                slope += change * (change >> 31 | 1)
            slope = slope >> 7 if slope < 1 << 17 else 1 << 10
            mass += slope * slope
            moment += slope * slope * (i - PEAK_AT)
        return (moment + (mass >> 1)) // mass

    @micropython.viper
    def measure(self, slot: int, centre: int, into: object, out: int) -> int:
        """Write nine Q8 ratios from `out` on, as beat_families lists; return the QRS's samples."""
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
            x = samples[i]
            total += x
            if x > top:
                top = x
            if x < bottom:
                bottom = x
            x = samples[i + 1] - samples[i - 1]
            x *= x >> 31 | 1
            travel += x
            if x > steepest:
                steepest = x
                steepest_at = i
        level = total // (_QRS_BEFORE + _QRS_AFTER)
        ptr16(self.levels)[slot] = level

        onset = edge = steepest_at
        for direction in range(-1, 2, 2):
            onset = edge
            i = edge = steepest_at
            while first - 6 < i and i < end and (i - edge) * direction < _QUIET_SAMPLES:
                i += direction
                x = (samples[i + 1] - samples[i - 1]) * 7
                if x * (x >> 31 | 1) > steepest:
                    edge = i

        base = samples[onset - 1]
        half = (top - base if top - base > base - bottom else base - bottom) >> 1
        area = beyond_half = 0
        for i in range(first, end):
            x = samples[i] - level
            area += x * (x >> 31 | 1)
            x = samples[i] - base
            if x * (x >> 31 | 1) > half:
                beyond_half += 1

        unrest = roughness = 0
        for i in range(centre - _LEAD_IN, first, 2):
            x = samples[i + 2] - samples[i]
            unrest += x * (x >> 31 | 1)
            x -= samples[i] - samples[i - 2]
            roughness += x * (x >> 31 | 1)

        height = top - bottom + 1
        ratios[out] = height >> 2
        ratios[out + 1] = (area << 5) // height
        ratios[out + 2] = (steepest << 10) // height
        ratios[out + 3] = (travel << 6) // height
        ratios[out + 4] = (beyond_half + 1) * 24
        ratios[out + 5] = (edge - onset + 1) * 10
        ratios[out + 6] = (steepest_at - onset + 3) * 24
        ratios[out + 7] = (unrest + 8 << 8) // height
        ratios[out + 8] = (roughness + 8 << 8) // height
        # The steep part of a sine-like beat may be shorter than its width at half height.
        return edge - onset + 1 if edge - onset > beyond_half else beyond_half
