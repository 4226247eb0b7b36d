"""The part of a recording that is exported."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from beatkeeper.export.annotations import Found, find
from beatkeeper.export.annotations import in_ascii as in_ascii
from beatkeeper.inputs.recording import RecordingSource
from beatkeeper.inputs.source import Samples
from beatkeeper.recording import impedance

_CHUNK_SAMPLES = 150_000


@dataclass(frozen=True)
class Excerpt:
    source: RecordingSource
    first: int
    end: int
    breathing: impedance.Impedance | None = None  # follows the leads, at their rate

    @property
    def names(self) -> list[str]:
        return self.source.names + [impedance.NAME] * bool(self.breathing)

    @property
    def units(self) -> list[str]:
        """Samples are in thousandths of these."""
        return ["mV"] * len(self.source.names) + ["Ohm"] * bool(self.breathing)

    @property
    def length(self) -> int:
        return self.end - self.first

    @property
    def started(self) -> datetime | None:
        return self.source.recording.clock_at(self.first / self.source.rate_hz)

    def chunks(self) -> Iterator[tuple[int, Samples]]:
        """Each with the index of its first sample in the excerpt."""
        for first in range(self.first, self.end, _CHUNK_SAMPLES):
            end = min(first + _CHUNK_SAMPLES, self.end)
            samples = self.source.read(first, end)
            if self.breathing:
                mohm = self.breathing.mohm_at(np.arange(first, end) / self.source.rate_hz)
                samples = np.vstack([samples, mohm.round()], dtype=np.float32)
            yield first - self.first, samples

    def extremes_uv(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The lowest and highest sample of each lead; 0 for a lead that has none."""
        low_uv = high_uv = np.full(len(self.names), math.nan)
        for _, samples_uv in self.chunks():
            low_uv = np.fmin(low_uv, np.fmin.reduce(samples_uv, axis=1))
            high_uv = np.fmax(high_uv, np.fmax.reduce(samples_uv, axis=1))
        return np.nan_to_num(low_uv), np.nan_to_num(high_uv)

    def annotations(self) -> list[tuple[int, str, str]]:
        """In order: the sample, and a beat's label or "S", "pace", or "note" with its text."""
        placed = [(self._place(t), kind, text) for t, kind, text in self._found.marks]
        inside = [(at, kind, text) for at, kind, text in placed if 0 <= at < self.length]
        return sorted(inside, key=lambda annotation: annotation[0])

    def af_episodes(self) -> list[tuple[int, int]]:
        """The first sample and the end of each, cut to the excerpt."""
        spans = [map(self._place, span_s) for span_s in self._found.af_spans_s]
        cut = [(max(first, 0), min(end, self.length)) for first, end in spans]
        return [(first, end) for first, end in cut if first < end]

    @cached_property
    def _found(self) -> Found:
        return find(self.source.recording)

    def _place(self, t: float) -> int:
        return round(t * self.source.rate_hz) - self.first
