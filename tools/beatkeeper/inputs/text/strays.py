"""Puts back runs of rows that were stamped early or late, as one packet of a radio link may be."""

from bisect import bisect_left

import numpy as np

from beatkeeper.inputs.text.spool import Spool

_REACH_ROWS = 1000  # within which a step back and a step forward belong together
_PACKET_ROWS = 200

Shift = tuple[int, int, float]  # the first row, the end, and the time to add


def without_strays(times: Spool, period: float, longest: float) -> Spool:
    """Time cannot go back, so a step back is an error, undone by the long step next to it."""
    shifts = _find_shifts(times, period, longest)
    if not shifts:
        return times
    mended = Spool(1, np.float64)
    for first, chunk in times.chunks():
        chunk = chunk.copy()
        for low, high, shift in shifts:
            if high > first:
                chunk[max(low - first, 0) : high - first] += shift
        mended.append(chunk)
    return mended


def _find_shifts(times: Spool, period: float, longest: float) -> list[Shift]:
    slack = longest - period
    back: dict[int, float] = {}
    ahead: dict[int, float] = {}
    for first, chunk in times.chunks(overlap=1):
        excess = np.diff(chunk[:, 0]) - period
        for at in np.flatnonzero(np.abs(excess) > slack).tolist():
            (ahead if excess[at] > 0 else back)[first + at + 1] = abs(float(excess[at]))
    rows = list(ahead)
    shifts = []
    for row, owed in back.items():
        near = rows[bisect_left(rows, row - _REACH_ROWS) : bisect_left(rows, row + _REACH_ROWS)]
        near.sort(key=lambda other: abs(other - row))
        matching = [other for other in near if abs(ahead[other] - owed) <= slack]
        # A step of another size may hold a real gap as well, or be shared by two packets.
        for other in matching[:1] or [other for other in near if abs(other - row) < _PACKET_ROWS]:
            if (paid := min(owed, ahead[other])) > slack:
                shifts.append((row, other, paid) if other > row else (other, row, -paid))
                ahead[other] -= paid
                owed -= paid
        if slack < owed < _PACKET_ROWS * period:  # at an end of the file, the other step is missing
            if row > times.rows - _PACKET_ROWS:
                shifts.append((row, times.rows, owed))
            elif row < _PACKET_ROWS:
                shifts.append((0, row, -owed))
    return shifts
