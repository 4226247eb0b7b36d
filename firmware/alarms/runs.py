"""Patterns of ventricular beats: runs, tachycardia and bigeminy."""

from array import array

from micropython import const

LONGEST_RUN = const(16)  # that is counted
_SHORTEST_RUN = const(3)
_OUTNUMBERS_TWO = const(5)  # a run this long has more sure beats than two suspect ones
_BIGEMINY = const(0b010101)  # the last six beats, the newest lowest; 1 is ventricular
_SIX_BEATS = const(0b111111)
_THREE_BEATS = const(0b111)
_RUN_GAP_MS = const(1500)


class VentricularRuns:
    def __init__(self) -> None:
        self.tachycardia_beats = 5
        self.tachycardia_bpm = 100
        self._intervals_ms = array("H", bytes(2 * LONGEST_RUN))
        self._newest = 0
        self.clear()

    def clear(self) -> None:
        self.run = self.tachycardia = self.bigeminy = False
        self._recent = self._length = 0
        self._with_one = self._with_two = 0  # its length, if so many suspect beats may be in it

    def add(self, ventricular: bool, interval_ms: int, suspect: bool = False) -> None:
        """`interval_ms` is 0 if it is not known. A run often begins with a suspect, fused beat."""
        self._recent = recent = (self._recent << 1 | ventricular) & _SIX_BEATS
        self._newest = (self._newest + 1) % LONGEST_RUN
        self._intervals_ms[self._newest] = interval_ms
        if not 0 < interval_ms < _RUN_GAP_MS:
            self._length = self._with_one = self._with_two = 0
        if ventricular:
            self._length = min(self._length + 1, LONGEST_RUN)
            self._with_one = min(self._with_one + 1, LONGEST_RUN)
            self._with_two = min(self._with_two + 1, LONGEST_RUN)
        else:
            self._with_two = self._with_one + 1 if suspect else 0
            self._with_one = self._length + 1 if suspect else 0
            self._length = 0
        self.run = self._length >= _SHORTEST_RUN
        # Each pattern, once found, survives a beat or two that do not fit.
        outnumbered = ventricular and self._with_two >= _OUTNUMBERS_TWO
        if (self._with_two if outnumbered else self._with_one) >= self.tachycardia_beats:
            bpm = self._bpm(self.tachycardia_beats - 1)
            self.tachycardia = bpm >= self.tachycardia_bpm - (10 if self.tachycardia else 0)
        elif not recent & _THREE_BEATS or self._has_slowed(interval_ms):
            self.tachycardia = False
        if recent == _BIGEMINY:
            self.bigeminy = True
        elif self.run or not recent & 0b1111:
            self.bigeminy = False

    def add_unseen(self, interval_ms: int) -> None:
        """A beat whose shape a dropout hid goes on with a run, if it keeps step."""
        self.add(self._keeps_step(interval_ms), interval_ms)

    def across_dropout(self, since_ms: int) -> int:
        """The interval, if a beat of the run may have been lost since the last one."""
        return since_ms >> 1 if self._keeps_step(since_ms >> 1) else since_ms

    def _keeps_step(self, interval_ms: int) -> bool:
        """Closely, or a lost normal beat would join two couplets."""
        last_ms = self._intervals_ms[self._newest]
        return self._length > 0 and abs(interval_ms - last_ms) < last_ms >> 4

    def _has_slowed(self, interval_ms: int) -> bool:
        """Whether a normal beat comes slowly, and no run is left, as in bigeminy or couplets."""
        recent = self._recent
        runs = recent & recent >> 1 & recent >> 2
        return not (runs or recent & 1) and interval_ms * self.tachycardia_bpm > 60_000

    def _bpm(self, intervals: int) -> int:
        total_ms = 0
        for back in range(intervals):
            total_ms += self._intervals_ms[(self._newest - back) % LONGEST_RUN]
        return 60_000 * intervals // total_ms
