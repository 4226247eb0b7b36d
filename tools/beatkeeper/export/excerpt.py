"""The part of a recording that is exported."""

import math
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.link import Event
from beatkeeper.device.summary import describe
from beatkeeper.inputs.recording import RecordingSource
from beatkeeper.inputs.source import Samples

_CHUNK_SAMPLES = 150_000


@dataclass(frozen=True)
class Excerpt:
    source: RecordingSource
    first: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.first

    @property
    def started(self) -> datetime | None:
        return self.source.recording.clock_at(self.first / self.source.rate_hz)

    def chunks(self) -> Iterator[tuple[int, Samples]]:
        """Each with the index of its first sample in the excerpt."""
        for first in range(self.first, self.end, _CHUNK_SAMPLES):
            yield first - self.first, self.source.read(first, min(first + _CHUNK_SAMPLES, self.end))

    def extremes_uv(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The lowest and highest sample of each lead; 0 for a lead that has none."""
        low_uv = high_uv = np.full(len(self.source.names), math.nan)
        for _, samples_uv in self.chunks():
            low_uv = np.fmin(low_uv, np.fmin.reduce(samples_uv, axis=1))
            high_uv = np.fmax(high_uv, np.fmax.reduce(samples_uv, axis=1))
        return np.nan_to_num(low_uv), np.nan_to_num(high_uv)

    def annotations(self) -> list[tuple[int, str, str]]:
        """In order: the sample, and a beat's label, "pace", or "note" with its text."""
        recording = self.source.recording
        found = [(t, "note", "monitoring restarted") for t in recording.restarts_s]
        found += [(e["t"], *what) for e in recording.events() if (what := _annotation(e))]
        placed = [(round(t * recording.rate_hz) - self.first, *rest) for t, *rest in found]
        inside = [(at, kind, text) for at, kind, text in placed if 0 <= at < self.length]
        return sorted(inside, key=lambda annotation: annotation[0])


def in_ascii(text: str) -> str:
    """For headers that allow nothing else."""
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c if " " <= c <= "~" else "_" for c in letters if not unicodedata.combining(c))


def _annotation(event: Event) -> tuple[str, str] | None:
    if event["type"] == "beat":
        return event.get("label", "Q"), ""
    if event["type"] == "pace":
        return "pace", ""
    text = describe(event) if event["type"] != "pin" else None
    return ("note", in_ascii(text)[:200]) if text else None
