"""A rate from the most recent intervals between beats: steady, yet quick to follow a change."""

from array import array

from micropython import const

_INTERVALS = const(12)  # a whole number of turns of any pattern of two, three or four beats
_SLOW_INTERVALS = const(4)
_SLOW_MS = const(1250)
_FAST_MS = const(350)
CHANGE_MS = const(2400)  # of intervals all too long, or all too short, make a new rate


class RateMeter:
    def __init__(self) -> None:
        self._intervals_ms = array("H", bytes(2 * _INTERVALS))
        self._newest = 0
        self.clear()

    def clear(self) -> None:
        self.bpm = 0  # unknown
        self._count = 0
        self._skipped = 0  # long intervals in a row
        self._usual_ms = 0  # the mean before the run
        self._run = 0  # of intervals an eighth longer than that; negative if shorter

    def add(self, interval_ms: int, change_ms: int = CHANGE_MS) -> None:
        """Take an interval of 1 to 65535 ms. A run of `change_ms` makes a new rate."""
        if self._usual_ms < _FAST_MS and 7 * self._usual_ms < 5 * interval_ms < 12 * self._usual_ms:
            if self._skipped < 2:  # in a fast tachycardia, this is a wave that was missed
                self._skipped += 1
                return
        else:
            self._skipped = 0
        self._newest = (self._newest + 1) % _INTERVALS
        self._intervals_ms[self._newest] = interval_ms
        if self._count < _INTERVALS:
            self._count += 1
        self._follow_run(interval_ms, change_ms)
        used = self._count if self._count < 4 else self._count & ~1
        total_ms = self._total_ms(used)
        if used > _SLOW_INTERVALS and total_ms > _SLOW_INTERVALS * _SLOW_MS:
            latest_ms = self._total_ms(_SLOW_INTERVALS)
            if latest_ms > _SLOW_INTERVALS * _SLOW_MS:
                used, total_ms = _SLOW_INTERVALS, latest_ms
        self.bpm = (60_000 * used + total_ms // 2) // total_ms if used > 1 else 0
        if not self._run:
            self._usual_ms = total_ms // used

    def _follow_run(self, interval_ms: int, change_ms: int) -> None:
        """Forget the intervals before a run that is long enough to be a new rate."""
        if 0 < 9 * self._usual_ms < 8 * interval_ms:
            self._run = max(self._run, 0) + 1
        elif 8 * interval_ms < 7 * self._usual_ms:
            self._run = min(self._run, 0) - 1
        else:
            self._run = 0
        length = abs(self._run)
        if length == _INTERVALS or (length > 1 and self._total_ms(length) >= change_ms):
            self._count = length
            self._run = 0

    def _total_ms(self, count: int) -> int:
        total_ms = 0
        for age in range(count):
            total_ms += self._intervals_ms[self._newest - age]
        return total_ms
