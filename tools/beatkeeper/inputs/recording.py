"""Beatkeeper's own recordings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beatkeeper.inputs.signals import Request, Signal, asked_for
from beatkeeper.inputs.source import ArraySource, Samples, Source
from beatkeeper.inputs.vetting import GUESS_NOTE
from beatkeeper.recording import impedance
from beatkeeper.recording.layout import is_recording
from beatkeeper.recording.reader import Recording

__all__ = ["RecordingSource", "is_recording"]


class RecordingSource(Source):
    def __init__(self, path: str | Path, channels: Sequence[str] = ()) -> None:
        self.recording = recording = Recording(path)
        signals = [Signal(lead, "") for lead in recording.leads]
        self._rows = asked_for(Request(Path(path), channels), signals) or list(range(len(signals)))
        self.names = [recording.leads[row] for row in self._rows]
        self.rate_hz = recording.rate_hz
        self.length = recording.length
        match recording.header.get("input"):
            case {"scale_is_guess": True}:
                self.scale_is_guess = True

    @property
    def notes(self) -> Sequence[str]:  # pyright: ignore[reportIncompatibleVariableOverride]
        guess = [f"{self.recording.path.name}: {GUESS_NOTE}"] if self.scale_is_guess else []
        return [*self.recording.notes, *guess]

    def impedance(self) -> Source | None:
        found = impedance.Impedance.of(self.recording)
        if not found:
            return None
        ohms = found.mohm_at(np.arange(0, self.duration_s, 1 / impedance.RATE_HZ)) / 1000
        return ArraySource(ohms - np.nanmedian(ohms), impedance.RATE_HZ, [impedance.NAME])

    def read(self, first: int, end: int) -> Samples:
        return self.recording.read(first, end)[self._rows]
