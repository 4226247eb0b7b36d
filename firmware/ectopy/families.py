"""Sorts beats into families by shape, and knows which family is the patient's normal one.

Each beat is described by traits, and each family by the running mean of its beats' traits. A trait
is the base-2 logarithm of a ratio, in Q8, plus ZERO16. Nothing here depends on the labels that are
given, so one wrong label cannot lead to the next.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import ZERO16, History
from firmware.core.timebase import SAMPLE_MS
from firmware.ectopy.shape import DURATION, FULLNESS, PEAK_AT, REACH, STEEPNESS, BeatShape
from firmware.ectopy.templates import FAMILIES, BeatTemplates

# A row of traits has these for each slot. BeatShape.measure writes the first nine.
SLOT_TRAITS = const(16)
FROM_NORMAL = const(9)  # four mismatches from BeatTemplates.compare,
FROM_FAMILY = const(13)  # and the first two again
WEIGHT = const(15)
# Then these, of the beat as a whole.
INTERVAL = const(32)
OVER_LAST_INTERVAL = const(33)
OVER_MEAN_INTERVAL = const(34)
DISTANCE = const(35)  # from the normal template
LAST_DISTANCE = const(36)  # that of the beat before
NEAREST_DISTANCE = const(37)
IRREGULARITY = const(38)  # of the intervals between normal beats
REPEATS = const(39)  # whether the beat before was of the same family
MEMBERS = const(40)
SHARE = const(41)  # of recent beats, over the normal family's
NOVELTY = const(42)  # how often beats have lately fitted no family
PAUSE = const(43)  # the next interval over this one; known only for a family
ROW_TRAITS = const(44)

_OCTAVE = const(256)
_MEMORY_BEATS = const(12)  # of a family's means
_BEAT_SHARE = const(256)  # shares lose a 64th at each beat, so they stay under 2**15
_USUAL_MS = const(800)
_LONGEST_MS = const(2000)
_FAST = const(-128)  # an interval of 600 ms, as a trait


class BeatFamilies:
    def __init__(self, history: History) -> None:
        self.traits = array("H", bytes(2 * ROW_TRAITS * (FAMILIES + 1)))  # the beat's row is last
        self.family = self.normal = 0
        self.first = True  # whether there was no earlier beat to compare with
        self.width_ms = 0
        self.shape = BeatShape(history)
        self._templates = BeatTemplates(self.shape)
        self.weights = self._templates.weights
        self._ratios = array("i", bytes(4 * ROW_TRAITS))  # Q8
        self._members = bytearray(FAMILIES)
        self._shares = array("H", bytes(2 * FAMILIES))  # of recent beats
        self._misfits = array("H", bytes(4))  # of each slot's recent beats, in Q8
        self.forget()

    def forget(self) -> None:
        for family in range(FAMILIES):
            self._members[family] = self._shares[family] = 0
        self._misfits[0] = self._misfits[1] = self._distance = self._usual_distance = 30
        self._interval_ms = self.normal_interval_ms = _USUAL_MS
        self._mean_interval_ms = 0
        self._irregularity = self._novelty = 16

    def sort(self, peak_ms: int, interval_ms: int, first_lead: int, second_lead: int) -> None:
        """Find a beat's family and traits. One lead may be -1. `learn` must follow."""
        shape = self.shape
        templates = self._templates
        ratios = self._ratios
        self._weigh(first_lead, second_lead)
        shape.cut(0, first_lead if first_lead >= 0 else second_lead, peak_ms)
        shape.cut(1, second_lead if second_lead >= 0 else first_lead, peak_ms)
        centre = PEAK_AT + max(-REACH, min(shape.centre_shift(self.weights), REACH))
        width = 0
        for slot in range(2):
            width += shape.measure(slot, centre, ratios, SLOT_TRAITS * slot) * self.weights[slot]
        self.width_ms = (width * SAMPLE_MS) >> 5
        self.first = not self._members[self.normal]
        if self.first:
            templates.blend(self.normal, centre, 256)

        last_family = self.family
        ratios[LAST_DISTANCE] = 4 * self._distance + 16
        self._distance = templates.align(self.normal, centre, 4)
        templates.compare(self.normal, ratios, FROM_NORMAL, 4)
        self._join(centre)
        ratios[DISTANCE] = 4 * self._distance + 16
        ratios[REPEATS] = 512 if self.family == last_family else 256
        self._time(interval_ms, last_family)
        self._take_logarithms()
        traits = self.traits
        at = last_family * ROW_TRAITS + PAUSE
        change = traits[FAMILIES * ROW_TRAITS + OVER_LAST_INTERVAL] - traits[at]
        traits[at] += change // min(self._members[last_family] + 1, 8)
        if self._members[self.family] == 1:
            traits[self.family * ROW_TRAITS + PAUSE] = ZERO16

    def learn(self, may_be_normal: bool) -> None:
        """Let the beat just sorted move its template, and perhaps change which is normal."""
        family = self.family
        shares = self._shares
        self._templates.blend(family, self._centre, 256 // min(self._members[family], 8))
        for slot in range(2):
            if self.weights[slot]:
                misfit = self._ratios[slot * SLOT_TRAITS + FROM_FAMILY]
                self._misfits[slot] += (min(misfit - self._misfits[slot], 32) + 4) >> 3
        if not may_be_normal:
            return
        if family != self.normal and self._is_wide_tachycardia(family):
            if shares[family] <= shares[self.normal] >> 2:
                shares[family] += _BEAT_SHARE
            return
        if self._members[family] > 1:  # noise, which founds families, must not wear the others out
            for other in range(FAMILIES):
                shares[other] -= (shares[other] + 63) >> 6
        shares[family] += _BEAT_SHARE
        if family != self.normal and self._outranks_normal(family):
            self.normal = family
            traits = self.traits
            row = family * ROW_TRAITS
            traits[row + DISTANCE] = traits[row + NEAREST_DISTANCE]
            for at in range(row, row + 2 * SLOT_TRAITS, SLOT_TRAITS):
                for part in range(4):
                    traits[at + FROM_NORMAL + part] = traits[at + FROM_FAMILY + (part == 1)]

    def normal_share(self) -> int:
        """About 256 for each of the last 64 beats that was beyond doubt, and normal."""
        return self._shares[self.normal]

    def edge_ms(self, direction: int) -> int:
        """From the last beat's R peak to the start (-1) or end (1) of its family's mean QRS."""
        centre_ms = (self._centre - PEAK_AT) * SAMPLE_MS
        return centre_ms + self._templates.edge_ms(self.family, direction)

    def _weigh(self, first_lead: int, second_lead: int) -> None:
        """Trust each lead by how well its beats have fitted their templates, for their size."""
        if first_lead < 0 or second_lead < 0:
            weight = 0 if first_lead < 0 else 32
        else:
            first = self._misfits[0] + 8
            second = self._misfits[1] + 8
            weight = 1 + 31 * second * second // (first * first + second * second)
        self.weights[0] = weight
        self.weights[1] = 32 - weight
        self._ratios[WEIGHT] = 14 * (weight + 2)
        self._ratios[WEIGHT + SLOT_TRAITS] = 14 * (34 - weight)

    def _join(self, centre: int) -> None:
        """Choose the nearest family, or found a new one in place of the rarest."""
        templates = self._templates
        members = self._members
        ratios = self._ratios
        family = self.normal
        nearest = self._distance
        best_centre = templates.centre
        reach = min(28 + self._usual_distance, 72)
        if nearest > reach >> 1:
            rival = -1
            least = 256
            for other in range(FAMILIES):
                if members[other] and other != family:
                    distance = templates.align(other, centre, 0)
                    if distance < least:
                        rival = other
                        least = distance
            if rival >= 0:
                least = templates.align(rival, centre, 2)
                if least + ((least >> 1) if nearest <= reach else 0) < nearest:
                    family = rival
                    nearest = least
                    best_centre = templates.centre
        templates.centre = best_centre
        templates.compare(family, ratios, FROM_FAMILY, 2)
        self._usual_distance += (min(nearest, 64) - self._usual_distance + 4) >> 3
        self._novelty -= self._novelty >> 3
        if nearest > reach:
            self._novelty += 32
            family = self._rarest()
            best_centre = centre
            members[family] = self._shares[family] = 0
        members[family] = min(members[family] + 1, 32)
        self.family = family
        self._centre = best_centre
        ratios[NEAREST_DISTANCE] = 4 * nearest + 16
        ratios[NOVELTY] = 8 * self._novelty + 128
        ratios[MEMBERS] = 32 * members[family] + 32
        ratios[SHARE] = ((self._shares[family] + 256) << 8) // (self._shares[self.normal] + 256)

    def _rarest(self) -> int:
        rarest = -1
        least = 1 << 20
        for family in range(FAMILIES):
            worth = self._shares[family] + 8 * self._members[family]
            if family != self.normal and worth < least:
                rarest = family
                least = worth
        return rarest

    def _time(self, interval_ms: int, last_family: int) -> None:
        """An interval that is not known is taken to be the mean."""
        mean_ms = self._mean_interval_ms
        if interval_ms > _LONGEST_MS:
            interval_ms = _LONGEST_MS
        if interval_ms and not mean_ms:
            mean_ms = self._interval_ms = self.normal_interval_ms = interval_ms
        interval_ms = interval_ms or mean_ms or _USUAL_MS
        if mean_ms:
            self._mean_interval_ms = mean_ms + ((interval_ms - mean_ms) >> 3)
        if self.family == last_family == self.normal:
            change = (abs(interval_ms - self.normal_interval_ms) << 8) // interval_ms
            self._irregularity += (change if change < 64 else 64) - (self._irregularity >> 3)
            self.normal_interval_ms = interval_ms
        ratios = self._ratios
        ratios[INTERVAL] = (interval_ms << 8) // _USUAL_MS
        ratios[OVER_LAST_INTERVAL] = (interval_ms << 8) // self._interval_ms
        ratios[OVER_MEAN_INTERVAL] = (interval_ms << 8) // (mean_ms or _USUAL_MS)
        ratios[IRREGULARITY] = 2 * self._irregularity + 64
        self._interval_ms = interval_ms

    @micropython.viper
    def _take_logarithms(self):
        """Turn the ratios into the beat's traits, and take those into its family's means."""
        ratios = ptr32(self._ratios)
        traits = ptr16(self.traits)
        members = ptr8(self._members)
        weights = ptr8(self.weights)
        family = int(self.family)
        row = family * ROW_TRAITS
        beat = int(FAMILIES) * ROW_TRAITS
        zero = int(ZERO16)
        share = 256 // (members[family] if members[family] < _MEMORY_BEATS else _MEMORY_BEATS)
        for i in range(PAUSE):
            ratio = ratios[i] + 1
            trait = zero - _OCTAVE
            while ratio >= 512:
                ratio >>= 1
                trait += _OCTAVE
            while ratio < 256:
                ratio <<= 1
                trait -= _OCTAVE
            trait += ratio
            traits[beat + i] = trait
            if i >= INTERVAL or weights[i >> 4] or share == 256:
                traits[row + i] += ((trait - traits[row + i]) * share + 128) >> 8

    def _excess(self, family: int, trait: int) -> int:
        """By how much a family's trait exceeds the normal one's."""
        traits = self.traits
        return traits[family * ROW_TRAITS + trait] - traits[self.normal * ROW_TRAITS + trait]

    def _excess_width(self, family: int) -> int:
        total = 0
        for slot in range(2):
            at = slot * SLOT_TRAITS
            excess = self._excess(family, at + FULLNESS) - self._excess(family, at + STEEPNESS)
            total += (excess + self._excess(family, at + DURATION)) * self.weights[slot]
        return total // 96

    def _is_wide_tachycardia(self, family: int) -> bool:
        """However long this lasts, it must not become the patient's normal."""
        return (
            self.traits[family * ROW_TRAITS + INTERVAL] - ZERO16 < _FAST
            and self._excess(family, INTERVAL) < -_OCTAVE // 5
            and self._excess_width(family) > _OCTAVE // 8
        )

    def _outranks_normal(self, family: int) -> bool:
        """Normal beats are the commonest, unless others are narrower and less premature."""
        commoner = self.traits[FAMILIES * ROW_TRAITS + SHARE] - ZERO16
        earlier = self._excess(family, PAUSE) - self._excess(family, OVER_LAST_INTERVAL)
        wider = max(-160, min(self._excess_width(family), 160))
        merit = commoner - 5 * wider - max(-400, min(earlier, 400))
        return self._members[family] > 2 and commoner > -3 * _OCTAVE and merit > _OCTAVE // 2
