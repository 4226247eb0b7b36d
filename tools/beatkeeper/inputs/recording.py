"""Beatkeeper's own recordings."""

from collections.abc import Sequence
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.inputs.source import Samples, Source
from beatkeeper.recording.layout import is_recording
from beatkeeper.recording.reader import Recording

__all__ = ["RecordingSource", "is_recording"]


class RecordingSource(Source):
    def __init__(self, path: str | Path, channels: Sequence[str] = ()) -> None:
        self.recording = recording = Recording(path)
        for name in channels:
            if name not in recording.leads:
                raise InputError(
                    f"{path} has no ECG signal {name!r}; it has {', '.join(recording.leads)}"
                )
        self.names = list(dict.fromkeys(channels)) or recording.leads
        self.rate_hz = recording.rate_hz
        self.length = recording.length
        self._rows = [recording.leads.index(name) for name in self.names]

    @property
    def notes(self) -> Sequence[str]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.recording.notes

    def read(self, first: int, end: int) -> Samples:
        return self.recording.read(first, end)[self._rows]
