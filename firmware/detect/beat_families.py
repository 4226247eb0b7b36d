"""Sorts beats into families by shape, and knows which family is the patient's normal one.

Each beat is described by traits, and each family by the running mean of its beats' traits. A trait
is the base-2 logarithm of a ratio, in Q8, plus ZERO16. Nothing here depends on the labels that are
given, so one wrong label cannot lead to the next.
"""

from array import array

import micropython
from micropython import const

from firmware.detect.beat_shape import PEAK_AT, BeatShape
from firmware.detect.beat_templates import FAMILIES, BeatTemplates
from firmware.history import ZERO16, History
from firmware.timebase import SAMPLE_MS

# A row of traits has these for each slot. BeatShape.measure writes the first nine.
SLOT_TRAITS = const(16)
_HEIGHT = const(0)
_FULLNESS = const(1)  # area over height
_RISE_TIME = const(2)  # height over steepest slope
_DURATION = const(5)
_FROM_NORMAL = const(9)  # three, from BeatTemplates.compare
_FROM_FAMILY = const(12)  # and three more
_WEIGHT = const(15)
# Then these, of the beat as a whole.
_INTERVAL = const(32)
_OVER_LAST_INTERVAL = const(33)
_OVER_MEAN_INTERVAL = const(34)
_DISTANCE = const(35)  # from the normal template
_LAST_DISTANCE = const(36)  # that of the beat before
_NEAREST_DISTANCE = const(37)
_IRREGULARITY = const(38)  # of the intervals between normal beats
_REPEATS = const(39)  # whether the beat before was of the same family
_MEMBERS = const(40)
_SHARE = const(41)
_UNREST = const(42)  # how often beats have lately fitted no family
_PAUSE = const(43)  # the next interval over this one; known only for a family
ROW_TRAITS = const(44)

_OCTAVE = const(256)
_MEMORY_BEATS = const(12)  # of a family's means
_FULL_SHARE = const(1 << 14)
_FAST_MS = const(600)


class BeatFamilies:
    def __init__(self, history: History) -> None:
        self.traits = array("H", bytes(2 * ROW_TRAITS * (FAMILIES + 1)))  # the beat's row is last
        self.family = self.normal = 0
        self.width_ms = 0
        self.shape = BeatShape(history)
        self._templates = BeatTemplates(self.shape)
        self.weights = self._templates.weights
        self._ratios = array("i", bytes(8 * ROW_TRAITS))
        self._members = bytearray(FAMILIES)
        self._shares = array("H", bytes(2 * FAMILIES))  # of recent beats
        self._misfits = array("H", bytes(4))  # of each slot's recent beats, in Q8
        self.forget()

    def forget(self) -> None:
        for family in range(FAMILIES):
            self._members[family] = self._shares[family] = 0
        self._misfits[0] = self._misfits[1] = self._distance = self._usual_distance = 30
        self._interval_ms = self._mean_interval_ms = self._normal_interval_ms = 0
        self._irregularity = self._unrest = 16

    def sort(self, peak_ms: int, interval_ms: int, first_lead: int, second_lead: int) -> None:
        """Find a beat's family and traits. One lead may be -1. `learn` must follow."""
        shape = self.shape
        templates = self._templates
        ratios = self._ratios
        self._weigh(first_lead, second_lead)
        shape.cut(0, first_lead if first_lead >= 0 else second_lead, peak_ms)
        shape.cut(1, second_lead if second_lead >= 0 else first_lead, peak_ms)
        centre = shape.find_centre(self.weights)
        width = 0
        for slot in range(2):
            shape.measure(slot, centre, ratios, 2 * SLOT_TRAITS * slot)
            width += shape.duration_samples * self.weights[slot]
        self.width_ms = width * SAMPLE_MS >> 5
        if not self._members[self.normal]:
            templates.blend(self.normal, centre, 256)

        last_family = self.family
        self._put(_LAST_DISTANCE, self._distance + 4, 64)
        self._distance = templates.align(self.normal, centre, 4)
        self._compare(self.normal, _FROM_NORMAL)
        self._join(centre)
        self._put(_DISTANCE, self._distance + 4, 64)
        self._put(_REPEATS, 3 if self.family == last_family else 1, 1)
        self._time(interval_ms, last_family)
        self._take_logarithms()

    def learn(self, may_be_normal: bool) -> None:
        """Let the beat just sorted move its template, and perhaps change which is normal."""
        family = self.family
        shares = self._shares
        self._templates.blend(family, self._centre, 256 // min(self._members[family], 8))
        for slot in range(2):
            if self.weights[slot]:
                at = 2 * (slot * SLOT_TRAITS + _FROM_FAMILY)
                misfit = min((self._ratios[at] << 8) // self._ratios[at + 1], 256)
                self._misfits[slot] += (misfit - self._misfits[slot] + 4) >> 3
        if not may_be_normal:
            return
        if not self._is_wide_tachycardia(family):
            for other in range(FAMILIES):
                shares[other] -= (shares[other] + 63) >> 6
        elif shares[family] > shares[self.normal] >> 2:
            return
        shares[family] += _FULL_SHARE >> 6
        if family != self.normal and self._outranks_normal(family):
            self.normal = family
            row = family * ROW_TRAITS
            self.traits[row + _DISTANCE] = self.traits[row + _NEAREST_DISTANCE]
            for at in range(row + _FROM_NORMAL, row + _FROM_FAMILY):
                self.traits[at] = self.traits[at + 3]
                self.traits[at + SLOT_TRAITS] = self.traits[at + SLOT_TRAITS + 3]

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
        self._put(_WEIGHT, weight + 2, 18)
        self._put(_WEIGHT + SLOT_TRAITS, 34 - weight, 18)

    def _join(self, centre: int) -> None:
        """Choose the nearest family, or found a new one in place of the rarest."""
        templates = self._templates
        members = self._members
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
                if least + (least >> 1 if nearest <= reach else 0) < nearest:
                    family = rival
                    nearest = least
                    best_centre = templates.centre
        templates.centre = best_centre
        self._compare(family, _FROM_FAMILY)
        self._usual_distance += (min(nearest, 64) - self._usual_distance + 4) >> 3
        self._unrest -= self._unrest >> 3
        if nearest > reach:
            self._unrest += 32
            family = self._rarest()
            best_centre = centre
            members[family] = self._shares[family] = 0
        members[family] = min(members[family] + 1, 32)
        self.family = family
        self._centre = best_centre
        self._put(_NEAREST_DISTANCE, nearest + 4, 64)
        self._put(_UNREST, self._unrest + 16, 32)
        self._put(_MEMBERS, members[family], 8)
        self._put(_SHARE, self._shares[family] + 256, self._shares[self.normal] + 256)

    def _rarest(self) -> int:
        rarest = -1
        least = 1 << 20
        for family in range(FAMILIES):
            worth = self._shares[family] + 8 * self._members[family]
            if family != self.normal and worth < least:
                rarest = family
                least = worth
        return rarest

    def _compare(self, family: int, trait: int) -> None:
        templates = self._templates
        templates.compare(family, 0, templates.centre, self._ratios, 2 * trait)
        templates.compare(family, 1, templates.centre, self._ratios, 2 * (trait + SLOT_TRAITS))

    def _time(self, interval_ms: int, last_family: int) -> None:
        mean_ms = self._mean_interval_ms or min(interval_ms, 2000)
        interval_ms = min(interval_ms, 2000) or mean_ms
        last_ms = self._interval_ms or interval_ms
        self._interval_ms = interval_ms
        self._mean_interval_ms = mean_ms + ((interval_ms - mean_ms) >> 3)
        if self.family == last_family == self.normal and interval_ms:
            change = abs(interval_ms - (self._normal_interval_ms or interval_ms))
            self._irregularity += min((change << 8) // interval_ms, 64) - (self._irregularity >> 3)
            self._normal_interval_ms = interval_ms
        self._put(_INTERVAL, interval_ms or 800, 800)
        self._put(_OVER_LAST_INTERVAL, interval_ms, last_ms)
        self._put(_OVER_MEAN_INTERVAL, interval_ms, mean_ms)
        self._put(_IRREGULARITY, self._irregularity + 32, 128)
        self._last_family = last_family

    def _put(self, trait: int, numerator: int, denominator: int) -> None:
        self._ratios[2 * trait] = numerator
        self._ratios[2 * trait + 1] = denominator

    @micropython.viper
    def _take_logarithms(self):
        """Turn the ratios into the beat's traits, and take those into its family's means."""
        # Both terms of a ratio are under 2**22.
        ratios = ptr32(self._ratios)
        traits = ptr16(self.traits)
        members = ptr8(self._members)
        weights = ptr8(self.weights)
        family = int(self.family)
        row = family * ROW_TRAITS
        beat = int(FAMILIES) * ROW_TRAITS
        zero = int(ZERO16)
        share = 256 // (members[family] if members[family] < _MEMORY_BEATS else _MEMORY_BEATS)
        for i in range(_PAUSE):
            above = ratios[2 * i] + 1
            below = ratios[2 * i + 1] + 1
            trait = zero - _OCTAVE
            while above >= below << 1:
                below <<= 1
                trait += _OCTAVE
            while above < below:
                above <<= 1
                trait -= _OCTAVE
            trait += (above << 8) // below
            traits[beat + i] = trait
            if i >= _INTERVAL or weights[i >> 4] or share == 256:
                traits[row + i] += ((trait - traits[row + i]) * share + 128) >> 8
        last = int(self._last_family)
        at = last * ROW_TRAITS + _PAUSE
        change = traits[beat + _OVER_LAST_INTERVAL] - traits[at]
        traits[at] += change // (members[last] + 1 if members[last] < 8 else 8)
        if members[family] == 1:
            traits[row + _PAUSE] = zero

    def _excess(self, family: int, trait: int) -> int:
        """By how much a family's trait exceeds the normal one's."""
        traits = self.traits
        return traits[family * ROW_TRAITS + trait] - traits[self.normal * ROW_TRAITS + trait]

    def _excess_width(self, family: int) -> int:
        total = 0
        for slot in range(2):
            at = slot * SLOT_TRAITS
            excess = self._excess(family, at + _FULLNESS) + self._excess(family, at + _RISE_TIME)
            total += (excess + self._excess(family, at + _DURATION)) * self.weights[slot]
        return total // 96

    def _is_wide_tachycardia(self, family: int) -> bool:
        """However long this lasts, it must not become the patient's normal."""
        return (
            self._interval_ms < _FAST_MS
            and self._excess(family, _INTERVAL) < -_OCTAVE // 5
            and self._excess_width(family) > _OCTAVE // 8
        )

    def _outranks_normal(self, family: int) -> bool:
        """Normal beats are the commonest, unless others are narrower and less premature."""
        commoner = self.traits[FAMILIES * ROW_TRAITS + _SHARE] - ZERO16
        earlier = self._excess(family, _PAUSE) - self._excess(family, _OVER_LAST_INTERVAL)
        wider = max(-160, min(self._excess_width(family), 160))
        merit = commoner - 5 * wider - max(-400, min(earlier, 400))
        return self._members[family] > 2 and commoner > -3 * _OCTAVE and merit > _OCTAVE // 2
