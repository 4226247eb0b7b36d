"""Where each boot stands in the recording, and what time of day it was. A board has no clock."""

from dataclasses import dataclass

import numpy as np

from beatkeeper.download.records import Boot

_FROM_THE_START_MS = 120_000  # a boot may have ended before it stored any trend
_UNKNOWN_BREAK_MS = 60_000
_SHORTEST_BREAK_MS = 200
_LONGEST_BREAK_MS = 86_400_000  # a longer one is shortened, and the time of day jumps
_SHORTEST_TIMING_S = 3600  # over which the chip's clock is compared with the hosts'
_WORST_CLOCK_ERROR = 0.03  # beyond it, a host's clock was wrong


class Calendar:
    """The time of day in one boot, from the moments at which a host told it."""

    def __init__(self, clocks: dict[int, float]) -> None:
        told = sorted(clocks.items())
        # The latest is believed first: it may be this computer's.
        kept = told[-1:]
        for at_ms, utc_s in reversed(told[:-1]):
            apart_s = (kept[0][0] - at_ms) / 1000
            error_s = abs(kept[0][1] - utc_s - apart_s)
            if apart_s >= _SHORTEST_TIMING_S and error_s <= _WORST_CLOCK_ERROR * apart_s:
                kept.insert(0, (at_ms, utc_s))
        self._signal_s = [at_ms / 1000 for at_ms, _ in kept]
        self._utc_s = [utc_s for _, utc_s in kept]

    def utc_s(self, at_ms: int) -> float | None:
        if not self._utc_s:
            return None
        signal_s, utc_s = self._signal_s, self._utc_s
        speed = (utc_s[-1] - utc_s[0]) / (signal_s[-1] - signal_s[0]) if len(utc_s) > 1 else 1
        inside_s = min(max(at_ms / 1000, signal_s[0]), signal_s[-1])
        found_s = float(np.interp(inside_s, signal_s, utc_s)) + speed * (at_ms / 1000 - inside_s)
        return round(found_s, 3) if found_s >= 0 else None


@dataclass(frozen=True)
class Run:
    boot: Boot
    calendar: Calendar
    first_ms: int  # in the boot's time,
    end_ms: int
    shift_ms: int  # and from that to the recording's


def place(boots: list[Boot], longest_ms: int | None = None) -> list[Run]:
    """`longest_ms` cuts the last boot short."""
    runs: list[Run] = []
    for boot in boots:
        calendar = Calendar(boot.clocks)
        first_ms, end_ms = boot.span_ms()
        if first_ms < _FROM_THE_START_MS:
            first_ms = 0
        if boot is boots[-1] and longest_ms is not None:
            end_ms = min(end_ms, first_ms + longest_ms)
        at_ms = 0
        if runs:
            last = runs[-1]
            break_ms = _break_ms(last.calendar.utc_s(last.end_ms), calendar.utc_s(first_ms))
            at_ms = last.end_ms + last.shift_ms + break_ms
        first_ms -= first_ms % 4
        runs.append(Run(boot, calendar, first_ms, end_ms, at_ms - at_ms % 4 - first_ms))
    return runs


def _break_ms(from_s: float | None, until_s: float | None) -> int:
    if from_s is None or until_s is None:
        return _UNKNOWN_BREAK_MS
    return min(max(round(1000 * (until_s - from_s)), _SHORTEST_BREAK_MS), _LONGEST_BREAK_MS)
