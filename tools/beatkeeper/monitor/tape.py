"""The last minute of the signal, with its marks. Positions are counts of samples."""

import itertools
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.link import WAVE_HZ, Wave

_LENGTH = 60 * WAVE_HZ
_MOST_MARKS = 1000
_MOST_BREATHING = 300  # pieces, of which five come in a second

Samples = NDArray[np.float32]
Mark = dict[str, Any]


class Tape:
    def __init__(self, leads: list[str], mains_hz: int) -> None:
        self.leads = leads
        self.mains_hz = mains_hz
        self.first = self.end = 0
        self.marks_made = 0
        self._samples_uv = np.full((len(leads), _LENGTH), np.nan, np.float32)
        self._marks: deque[Mark] = deque(maxlen=_MOST_MARKS)
        self._breathing: deque[dict[str, Any]] = deque(maxlen=_MOST_BREATHING)
        self._lead_bits = (1 << np.arange(len(leads)))[:, None]

    @property
    def empty(self) -> bool:
        return self.first == self.end

    def append(self, first: int, wave: Wave) -> None:
        """`first` is at or after the end. Samples that are skipped or unusable become NaN."""
        if self.empty:
            self.first = self.end = first
        if first > self.end:
            self._samples_uv[:, _slots(max(self.end, first - _LENGTH), first)] = np.nan
        self.end = first + len(wave.flags)
        self.first = max(self.first, self.end - _LENGTH)
        samples_uv = np.where(wave.flags & self._lead_bits, np.nan, wave.samples_uv)
        self._samples_uv[:, _slots(first, self.end)] = samples_uv

    def mark(self, at: int, label: str) -> None:
        self._marks.append({"at": at, "label": label})
        self.marks_made += 1

    def add_breathing(self, at: int, impedance_mohm: list[int | None]) -> None:
        self._breathing.append({"at": at, "mohm": impedance_mohm})

    def breathing_after(self, at: int) -> list[dict[str, Any]]:
        newer = itertools.takewhile(lambda piece: piece["at"] > at, reversed(self._breathing))
        return list(newer)[::-1]

    def read(self, first: int, end: int) -> Samples:
        at = np.arange(first, end)
        held = (at >= self.first) & (at < self.end)
        return np.where(held, self._samples_uv[:, at % _LENGTH], np.float32("nan"))

    def marks_after(self, count: int) -> list[Mark]:
        """Those made since `marks_made` was `count`."""
        return list(itertools.islice(reversed(self._marks), self.marks_made - count))[::-1]

    def marks_between(self, first: int, end: int) -> list[Mark]:
        return [mark for mark in self._marks if first <= mark["at"] < end]


def wave_view(first: int, samples_uv: Samples) -> dict[str, object]:
    """For JSON, which has null but no NaN."""
    missing = np.isnan(samples_uv)
    rows = np.where(missing, 0, samples_uv).astype(np.int32).astype(object)
    rows[missing] = None
    return {"first": first, "rows": rows.tolist()}


def _slots(first: int, end: int) -> NDArray[np.int64]:
    return np.arange(first, end) % _LENGTH
