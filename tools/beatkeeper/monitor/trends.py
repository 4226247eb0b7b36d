"""A day of readings, one a second, in a fixed amount of memory."""

from typing import Any

import numpy as np

LONGEST_S = 24 * 3600

_POINTS = 150
_SERIES = ("bpm", "st_uv", "ectopic")


class Trends:
    def __init__(self) -> None:
        self._values = np.full((LONGEST_S, len(_SERIES), 2), np.nan, np.float32)  # lowest, highest
        self._seconds = np.full(LONGEST_S, -1)  # that each row belongs to

    def add(self, host_s: float, readings: dict[str, Any]) -> None:
        """`readings` are as the tiles show them, so a blank there is a blank here."""
        unreliable = readings.get("st_unreliable", ())
        trusted = [uv for lead, uv in readings["st_uv"] if lead not in unreliable]
        levels = [uv for uv in trusted if uv is not None] or [None]
        second = int(host_s)
        self._seconds[second % LONGEST_S] = second
        self._values[second % LONGEST_S] = [
            [readings["bpm"]] * 2,
            [min(levels), max(levels)],  # pyright: ignore
            [readings["ectopic_per_min"]] * 2,
        ]

    def view(self, host_s: float, unix_s: float, span_s: int) -> dict[str, object]:
        """Each point is the lowest and the highest value of its stretch, or None."""
        each_s = max(span_s // _POINTS, 1)
        end = (int(host_s) // each_s + 1) * each_s
        seconds = np.arange(end - each_s * _POINTS, end).reshape(_POINTS, each_s)
        values = self._values[seconds % LONGEST_S]
        values[self._seconds[seconds % LONGEST_S] != seconds] = np.nan
        lowest = np.fmin.reduce(values[..., 0], axis=1).T.tolist()
        highest = np.fmax.reduce(values[..., 1], axis=1).T.tolist()
        series = {
            name: [None if np.isnan(pair[0]) else pair for pair in zip(low, high, strict=True)]
            for name, low, high in zip(_SERIES, lowest, highest, strict=True)
        }
        return {"span_s": each_s * _POINTS, "end_unix_s": unix_s + end - host_s, **series}
