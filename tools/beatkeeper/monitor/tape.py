"""The last stretch of the signal, with its marks. Positions are counts of samples."""

import itertools
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.link import WAVE_HZ, Wave

_MOST_MARKS_PER_S = 16
_BREATHING_PIECES_PER_S = 5

Samples = NDArray[np.float32]
Mark = dict[str, Any]


class Tape:
    def __init__(self, leads: list[str], mains_hz: int, seconds: int = 60) -> None:
        self.leads = leads
        self.mains_hz = mains_hz
        self.first = self.end = 0
        self.marks_made = 0
        self._length = seconds * WAVE_HZ
        self._samples_uv = np.full((len(leads), self._length), np.nan, np.float32)
        self._marks: deque[Mark] = deque(maxlen=seconds * _MOST_MARKS_PER_S)
        self._breathing: deque[dict[str, Any]] = deque(maxlen=seconds * _BREATHING_PIECES_PER_S)
        self._lead_bits = (1 << np.arange(len(leads)))[:, None]

    @property
    def empty(self) -> bool:
        return self.first == self.end

    def append(self, first: int, wave: Wave) -> None:
        """`first` is at or after the end. Samples that are skipped or unusable become NaN."""
        if self.empty:
            self.first = self.end = first
        if first > self.end:
            self._samples_uv[:, self._slots(max(self.end, first - self._length), first)] = np.nan
        self.end = first + len(wave.flags)
        self.first = max(self.first, self.end - self._length)
        samples_uv = np.where(wave.flags & self._lead_bits, np.nan, wave.samples_uv)
        self._samples_uv[:, self._slots(first, self.end)] = samples_uv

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
        return np.where(held, self._samples_uv[:, at % self._length], np.float32("nan"))

    def marks_after(self, count: int) -> list[Mark]:
        """Those made since `marks_made` was `count`."""
        return list(itertools.islice(reversed(self._marks), self.marks_made - count))[::-1]

    def marks_between(self, first: int, end: int) -> list[Mark]:
        return [mark for mark in self._marks if first <= mark["at"] < end]

    def _slots(self, first: int, end: int) -> NDArray[np.int64]:
        return np.arange(first, end) % self._length


class Cursor:
    """How much of a tape one reader has had. One that falls behind skips to the present."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._end = self._marks_made = 0

    def samples(self, most: int) -> tuple[int, Samples] | None:
        """The position of the first that is new, and the newest `most` of them."""
        tape = self.tape
        first, self._end = max(self._end, tape.first, tape.end - most), tape.end
        return (first, tape.read(first, tape.end)) if first < tape.end else None

    def marks(self) -> list[Mark]:
        before, self._marks_made = self._marks_made, self.tape.marks_made
        return self.tape.marks_after(before)

    def lead_view(self, row: int, most: int) -> dict[str, object] | None:
        """What is new of one lead, as a bed publishes it and the ward's page takes it."""
        if (new := self.samples(most)) is None:
            return None
        first, samples_uv = new
        return {
            "lead": self.tape.leads[row],
            "mains_hz": self.tape.mains_hz,
            "first": first,
            "uv": wave_view(first, samples_uv[row])["rows"],
            "marks": self.marks(),
        }


def wave_view(first: int, samples_uv: Samples) -> dict[str, object]:
    """For JSON, which has null but no NaN."""
    missing = np.isnan(samples_uv)
    rows = np.where(missing, 0, samples_uv).astype(np.int32).astype(object)
    rows[missing] = None
    return {"first": first, "rows": rows.tolist()}
