"""The recording that the monitor is making, if any. Only the cable's thread may change it."""

import itertools
import time
from collections.abc import Callable
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.recording.recorder import Played, Recorder, RecordingError


class Recordings:
    def __init__(self, first: Recorder | None, folder: Path, tell: Callable[[str], None]) -> None:
        self._recorder = first
        self._folder = folder
        self._tell = tell

    def view(self) -> dict[str, object] | None:
        recorder = self._recorder
        return recorder and {"seconds": int(recorder.duration_s), "name": recorder.path.name}

    def start(self, played: Played | None) -> str:
        """Returns the file's name, which no browser has a say in. It begins at the next hello."""
        if self._recorder:
            raise InputError("A recording is being made already.")
        stem = time.strftime("beatkeeper-%Y%m%d-%H%M%S")
        names = (f"{stem}{f'-{n}' * (n > 1)}.bkr" for n in itertools.count(1))
        path = next(self._folder / name for name in names if not (self._folder / name).exists())
        self._recorder = Recorder(path, played)
        self._tell(f"Recording to {path.absolute()}")
        return path.name

    def stop(self) -> str:
        if not self._recorder:
            raise InputError("No recording is being made.")
        name = self._recorder.path.name
        if self.feed(b"", last=True):
            raise InputError(f"The end of {name} could not be written.")
        return name

    def mark(self, text: str, ago_s: float) -> None:
        if self._recorder:
            self._recorder.add_users_mark(text, ago_s)

    def feed(self, data: bytes, *, last: bool) -> bool:
        """Returns whether the recording has just failed. Monitoring goes on without it."""
        recorder = self._recorder
        if recorder is None:
            return False
        try:
            recorder.feed(data)
            if last:
                self._recorder = None
                recorder.close()
        except RecordingError as error:
            self._recorder = None
            self._tell(str(error))
            return True
        return False
