"""Describes each interval beside those before it: how early it is, and how lawless they all are.

Ectopic beats repeat a few patterns, and leave the other intervals alone. Fibrillation does neither.
"""

from array import array

import micropython
from micropython import const

from firmware.atrial.traits import MIDDLE, ONE, move_means, octaves

# The inputs that this writes. The first five have running means.
_CHANGE = const(0)  # from the last interval, without its sign
_STEADY = const(1)
_ALIKE = const(2)  # the share of earlier intervals
_NOVELTY = const(3)  # of the last two, from the nearest earlier pair
_ON_TIME = const(4)
_MEANS = const(5)
_LENGTH = const(10)
_OVER_LAST = const(11)  # and likewise for each of the five before
OVER_SINUS = const(17)
_OVER_RECENT = const(18)
_OVER_LONG_RUN = const(19)
_LONGER = const(20)  # shares of earlier intervals
_SHORTER = const(21)
_VENTRICULAR = const(22)  # whether each of the last three beats was
_EARLY_RUN = const(25)
_EXPERIENCE = const(26)
_LAST_CHANGE = const(27)
INTERVAL_INPUTS = const(28)

_KEPT = const(26)
_COMPARED = const(24)
_UNIT_MS = const(800)
_SHORTEST_MS = const(200)
_LONGEST_MS = const(3000)
# In 1024ths of an octave, of which 15 make 1 %.
_SAME = const(51)
_USUAL = const(102)
_DIFFERENT = const(143)
_SINUS_REACH = const(174)
_EARLY = const(205)
_MOST_PAUSES = const(2)  # in a row; more long intervals than that are the rhythm


class Intervals:
    def __init__(self, inputs: "array[int]") -> None:
        self.count = 0  # of intervals so far, up to 64
        self.sinus_ms = _UNIT_MS  # the sinus node's interval, as far as it can be told
        self._inputs = inputs
        self._lengths = array("H", bytes(2 * _KEPT))  # the newest first
        self._sinus = self._recent = self._long_run = self._early_run = self._pauses = 0

    def add(self, interval_ms: int, ventricular: bool) -> None:
        inputs = self._inputs
        length = octaves(max(_SHORTEST_MS, min(interval_ms, _LONGEST_MS)), _UNIT_MS)
        count = self.count
        if not count:
            self._sinus = self._recent = self._long_run = length
            for age in range(_KEPT):
                self._lengths[age] = length
            for at in range(INTERVAL_INPUTS):
                inputs[at] = 0
        lateness = length - self._sinus
        was_early = inputs[OVER_SINUS] < MIDDLE - _SINUS_REACH
        self._describe(length, ventricular, min(count, _COMPARED))
        self.count = count = min(count + 1, 64)
        self._early_run = min(self._early_run + 1, 15) if lateness < -_EARLY else 0
        inputs[_EARLY_RUN] = (octaves(self._early_run + 1, 1) - MIDDLE) >> 2
        inputs[OVER_SINUS] = MIDDLE + lateness
        inputs[_ON_TIME] = ONE if abs(lateness) < _USUAL else 0
        inputs[_OVER_RECENT] = MIDDLE + length - self._recent
        inputs[_OVER_LONG_RUN] = MIDDLE + length - self._long_run
        self._recent += (length - self._recent) // min(count, 8)
        self._long_run += (length - self._long_run + (count >> 1)) // count

        disturbed = ventricular or inputs[_VENTRICULAR + 1]
        first = _ALIKE if disturbed or inputs[_VENTRICULAR + 2] else _CHANGE
        move_means(inputs, first, _MEANS - first, _MEANS + first, min(count, 16))
        if disturbed:
            return
        abrupt = lateness < 0 and inputs[_OVER_LAST] < ONE - _USUAL  # as in slight bigeminy
        if (abs(lateness) < _SINUS_REACH and not abrupt) or count < 5:
            beats = min(count, 4)
        else:  # a pause that follows no early beat may be the true interval
            beats = 8 if lateness > 0 and not was_early else 32
        self._sinus += lateness // beats
        # After one long pause, the sinus rhythm itself must not seem to race.
        longest_ms = min((3 * self.sinus_ms) >> 1, _LONGEST_MS)
        self._pauses = self._pauses + 1 if interval_ms > longest_ms else 0
        if self._pauses > _MOST_PAUSES:
            self.sinus_ms = longest_ms
        self.sinus_ms += (min(interval_ms, longest_ms) - self.sinus_ms) // beats

    def _describe(self, length: int, ventricular: bool, earlier: int) -> None:
        self._compare(length, earlier)
        lengths = self._lengths
        inputs = self._inputs
        for age in range(6):
            step = lengths[age] - lengths[age + 1] + ONE
            inputs[_OVER_LAST + age] = 0 if step < 0 else 2 * ONE if step > 2 * ONE else step
        change = 4 * abs(length - lengths[1])
        inputs[_LAST_CHANGE] = inputs[_CHANGE]
        inputs[_CHANGE] = min(change, ONE)
        inputs[_STEADY] = ONE if change < 4 * _SAME else 0
        inputs[_EXPERIENCE] = earlier * (ONE // _COMPARED)
        inputs[_LENGTH] = length
        inputs[_VENTRICULAR + 2] = inputs[_VENTRICULAR + 1]
        inputs[_VENTRICULAR + 1] = inputs[_VENTRICULAR]
        inputs[_VENTRICULAR] = ONE if ventricular else 0

    @micropython.viper
    def _compare(self, length: int, earlier: int):
        """Shift a length in, and hold it against so many earlier ones."""
        lengths = ptr16(self._lengths)
        inputs = ptr16(self._inputs)
        one = int(ONE)
        alike = longer = shorter = 0
        novelty = 2 * _EARLY
        last = lengths[0]
        age = _KEPT - 1
        while age:
            lengths[age] = lengths[age - 1]
            if age <= earlier:
                apart = lengths[age] - length
                if apart > _DIFFERENT:
                    longer += one
                if apart < 0:
                    apart = 0 - apart
                    if apart > _DIFFERENT:
                        shorter += one
                if apart < _SAME:
                    alike += one
                before = lengths[age + 1] - last
                before *= (before >> 31) | 1
                if apart < novelty and before < novelty:
                    novelty = apart if apart > before else before
            age -= 1
        lengths[0] = length
        if earlier:
            inputs[_ALIKE] = alike // earlier
            inputs[_LONGER] = longer // earlier
            inputs[_SHORTER] = shorter // earlier
        inputs[_NOVELTY] = 2 * novelty
