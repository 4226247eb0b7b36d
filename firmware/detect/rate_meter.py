"""A rate from the most recent intervals between beats."""

from array import array

from micropython import const

_INTERVALS = const(12)
_SPAN_MS = const(5000)


class RateMeter:
    def __init__(self) -> None:
        self.bpm = 0  # unknown
        self._intervals_ms = array("H", bytes(2 * _INTERVALS))
        self._newest = 0
        self._count = 0

    def clear(self) -> None:
        self.bpm = self._count = 0

    def add(self, interval_ms: int) -> None:
        self._newest = (self._newest + 1) % _INTERVALS
        self._intervals_ms[self._newest] = interval_ms
        self._count = min(self._count + 1, _INTERVALS)
        used = total_ms = 0
        while used < self._count and total_ms < _SPAN_MS:
            total_ms += self._intervals_ms[(self._newest - used) % _INTERVALS]
            used += 1
        self.bpm = (60_000 * used + total_ms // 2) // total_ms if used > 1 else 0
