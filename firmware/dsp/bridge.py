"""Bridges losses too short to matter, so that the detectors need not start afresh after each.

The samples stay marked LOST. So the loss is still reported, and the trigger still minds it.
"""

from micropython import const

from firmware.core.history import LOST, UNUSABLE, WAVE_LENGTH, History
from firmware.core.timebase import TIME_MASK, WAVE_HZ

_LAST = WAVE_LENGTH - 1
# Each bridged sample is a debt, which time repays: 24 ms at once, and a tenth of the signal in all.
_DEBT_MS = const(20)
_MOST_DEBT_MS = const(220)


class Bridge:
    def __init__(self, history: History) -> None:
        self._history = history
        self._debt_ms = _MOST_DEBT_MS  # nothing is known yet to bridge from
        self._debt_at_ms = history.now_ms
        self._sound = 0  # the last sample before the loss
        self.set_mains(50)

    def set_mains(self, mains_hz: int) -> None:
        self._lags = tuple((cycles * WAVE_HZ + mains_hz // 2) // mains_hz for cycles in (1, 2, 3))

    def run(self, count: int) -> int:
        """Mend the `count` wave samples from `history.now_ms` on; return their flags together."""
        time_ms = self._history.now_ms
        seen = 0
        for _ in range(count):
            at = (time_ms >> 1) & _LAST
            if self._history.flags[at] & LOST and self._affords(time_ms):
                self._mend(at)
            seen |= self._history.flags[at]
            time_ms += 2
        return seen

    def _affords(self, time_ms: int) -> bool:
        history = self._history
        before = history.flags[((time_ms >> 1) - 1) & _LAST]
        if not ~before & ((1 << history.lead_count) - 1):
            return False
        debt_ms = max(self._debt_ms - ((time_ms - self._debt_at_ms) & TIME_MASK), 0)
        if debt_ms + _DEBT_MS > _MOST_DEBT_MS:
            return False
        self._debt_ms = debt_ms + _DEBT_MS
        self._debt_at_ms = time_ms
        return True

    def _mend(self, at: int) -> None:
        history = self._history
        before = history.flags[(at - 1) & _LAST]
        history.flags[at] = before & UNUSABLE | LOST
        if not before & LOST:
            self._sound = (at - 1) & _LAST
        for lead in range(history.lead_count):
            row = lead * WAVE_LENGTH
            history.wave[row + at] = history.wave[row + self._sound] + self._hum_uv(row, at)

    def _hum_uv(self, row: int, at: int) -> int:
        """Held level, mains hum would leave the notch as a spike. So it goes on as in its last
        three cycles; their median leaves out a QRS."""
        a = self._change_uv(row, at, self._lags[0])
        b = self._change_uv(row, at, self._lags[1])
        c = self._change_uv(row, at, self._lags[2])
        if a > b:
            a, b = b, a
        return a if c < a else b if c > b else c

    def _change_uv(self, row: int, at: int, lag: int) -> int:
        wave = self._history.wave
        return wave[row + ((at - lag) & _LAST)] - wave[row + ((self._sound - lag) & _LAST)]
