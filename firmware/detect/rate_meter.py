"""A rate from the most recent intervals between beats: steady, yet quick to follow a change."""

from array import array

import micropython
from micropython import const

_INTERVALS = const(12)  # a whole number of turns of any pattern of two, three or four beats
_SLOW_INTERVALS = const(4)
_SLOW_MS = const(1250)
_CHANGE_MS = const(2400)  # of intervals all too long, or all too short, make a new rate


class RateMeter:
    def __init__(self) -> None:
        self._intervals_ms = array("H", bytes(2 * _INTERVALS))  # newest first
        self.clear()

    def clear(self) -> None:
        self.bpm = 0  # unknown
        self._count = 0
        self._usual_ms = 0  # the mean before the run
        self._run = 0  # of intervals an eighth longer than that; negative if shorter

    @micropython.viper
    def add(self, interval_ms: int):
        """Take an interval of 1 to 65535 ms."""
        intervals = ptr16(self._intervals_ms)
        for age in range(1, _INTERVALS):
            intervals[_INTERVALS - age] = intervals[_INTERVALS - age - 1]
        intervals[0] = interval_ms
        count = int(self._count)
        if count < _INTERVALS:
            count += 1

        usual_ms = int(self._usual_ms)
        run = int(self._run)
        if usual_ms and 8 * interval_ms > 9 * usual_ms:
            run = run + 1 if run > 0 else 1
        elif 8 * interval_ms < 7 * usual_ms:
            run = run - 1 if run < 0 else -1
        else:
            run = 0
        length = run if run > 0 else 0 - run
        if length == _INTERVALS or (length > 1 and int(self._total_ms(length)) >= _CHANGE_MS):
            count = length
            run = 0

        used = count if count < 4 else count & -2
        slow = used > _SLOW_INTERVALS
        if slow and int(self._total_ms(_SLOW_INTERVALS)) > _SLOW_INTERVALS * _SLOW_MS:
            used = _SLOW_INTERVALS
        total_ms = int(self._total_ms(used))
        self.bpm = (60_000 * used + (total_ms >> 1)) // total_ms if used > 1 else 0
        self._count = count
        self._run = run
        if not run:
            self._usual_ms = total_ms // used

    def _total_ms(self, count: int) -> int:
        total_ms = 0
        for age in range(count):
            total_ms += self._intervals_ms[age]
        return total_ms
