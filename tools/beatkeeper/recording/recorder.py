"""Writes a recording as the link's bytes arrive."""

import errno
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol, Self

from beatkeeper.device.link import WAVE_HZ, Event
from beatkeeper.errors import InputError
from beatkeeper.recording import layout
from beatkeeper.recording.layout import SAMPLE_MS, TIME_MASK, Mark

_MARK_EVERY_MS = 10_000
_SHORTEST_RESTART_MS = 200
_LONGEST_LEAP_MS = 60_000  # of signal time beyond the host's clock
_LONGEST_NAME = 40  # so that a mark fits a frame


class RecordingError(InputError):
    """The recording cannot go on. What was written before is sound."""


class _Playing(Protocol):
    """A simulation's `Setup`."""

    @property
    def start_s(self) -> float: ...
    @property
    def end_s(self) -> float: ...
    @property
    def signal_names(self) -> Mapping[str, str]: ...
    @property
    def scale_is_guess(self) -> bool: ...


@dataclass(frozen=True)
class Played:
    """The input that a simulated board plays."""

    name: str
    start_s: float = 0.0
    duration_s: float = math.inf
    signal_names: Mapping[str, str] = field(default_factory=dict)  # by the board's lead
    scale_is_guess: bool = False
    under_way: bool = False  # whether it has been playing for some time before the recording

    @staticmethod
    def of(name: str, setup: _Playing) -> "Played":
        duration_s = setup.end_s - setup.start_s
        return Played(name, setup.start_s, duration_s, setup.signal_names, setup.scale_is_guess)


class Recorder:
    """Feed it all that the board sends, through unplugs and restarts. It starts at a `hello`."""

    def __init__(
        self, path: str | Path, played: Played | None = None, clock: Callable[[], float] = time.time
    ) -> None:
        """Without `played` the board is live, and `clock` tells how long it was away."""
        self.path = Path(path)
        try:
            self._file = open(path, "xb", buffering=0)  # noqa: SIM115
        except FileExistsError:
            raise InputError(f"{path} exists, and a recording never overwrites a file") from None
        except OSError as error:
            raise InputError(f"cannot record to {path}: {error.strerror}") from error
        self._played = played
        self._clock = clock
        seconds = played.duration_s if played else math.inf
        self._limit_ms = round(seconds * WAVE_HZ) * SAMPLE_MS if seconds < math.inf else math.inf
        self._deframer = layout.new_deframer()
        self._pending = bytearray()
        self._mark: Mark | None = None
        self._boot: object = None
        self._woke_s: float | None = None
        self._pins: list[Event] = []
        self._wave_end_ms = 0
        self._end_ms = 0
        self._written_ms = 0
        self._heard_s = 0.0  # by the clock, when `_end_ms` last moved

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def duration_s(self) -> float:
        """Of what is in the file."""
        return self._written_ms / 1000

    def feed(self, data: bytes, pins: Iterable[Event] = (), woke_s: float | None = None) -> None:
        """Raises RecordingError once if the file cannot be written, and does nothing after that.

        `woke_s` is the input's time at which a simulated board came back from its last reset.
        """
        self._woke_s = woke_s
        if self._file.closed:
            return
        last_mark = self._mark
        for kind, sequence, payload in self._deframer.feed(data):
            if self._admit(kind, payload):
                self._pending += layout.seal(kind, payload, sequence)
        self._pins += pins  # those of the boot come before its hello
        while self._mark and self._pins:
            pin = self._pins.pop(0)
            at_s = round(pin["t"] - (self._played.start_s if self._played else 0), 4)
            if 1000 * at_s <= self._limit_ms:
                self._pending += layout.seal_json(layout.KIND_HOST_EVENT, {**pin, "t": at_s})
        self._write(sync=self._mark is not last_mark and not self._played)

    def add_users_mark(self, text: str, ago_s: float = 0.0) -> None:
        """It is written with the next `feed`. One from before the recording is put at its start."""
        if self._mark:
            at_s = round(max(self._end_ms / 1000 - ago_s, 0), 3)
            event = {"type": "mark", "t": at_s, "text": text}
            self._pending += layout.seal_json(layout.KIND_HOST_EVENT, event)

    def close(self) -> None:
        """A recording that never heard its board leaves no file."""
        if self._file.closed:
            return
        if self._mark:
            self._move_mark(self._mark, self._end_ms, "close", self._heard_s)
            self._write(sync=True)
        self._file.close()
        if not self._mark:
            self.path.unlink(missing_ok=True)

    def _admit(self, kind: int, payload: bytes) -> bool:
        """Follow the board's time, and say whether this frame belongs in the recording."""
        if kind == layout.KIND_TEXT:
            self._follow_hello(layout.parse_object(payload))
            return self._mark is not None
        if self._mark is None or kind >= layout.KIND_HOST_EVENT:
            return False
        is_wave = kind == layout.KIND_WAVE
        head = layout.leading_numbers(payload, 3 if is_wave else 1)
        if not head:
            return False
        time_ms = head[0] & TIME_MASK
        if self._breaks_run(self._mark.place_ms(time_ms), is_wave):
            self._boot = None  # its hello is still to come, or was lost
            self._open_run(time_ms, self._mark.leads, self._mark.electrodes)
        at_ms = self._mark.place_ms(time_ms)
        if at_ms + is_wave > self._limit_ms:
            return False
        # An event can be ahead of the wave that follows it, so marks wait for a wave if any come.
        if at_ms - self._mark.at_ms >= _MARK_EVERY_MS * (1 if is_wave else 2):
            self._move_mark(self._mark, at_ms, "", self._clock())
        if is_wave:
            at_ms = self._wave_end_ms = at_ms + head[2] * SAMPLE_MS
        if at_ms > self._end_ms:
            self._end_ms = int(min(at_ms, self._limit_ms))
            self._heard_s = self._clock()
        return True

    def _breaks_run(self, at_ms: int, is_wave: bool) -> bool:
        if is_wave and at_ms < self._wave_end_ms:
            return True
        leap_ms = at_ms - self._end_ms - _LONGEST_LEAP_MS
        return not self._played and leap_ms > 0 and leap_ms > 1.02 * self._away_ms()

    def _away_ms(self) -> int:
        if not self._played:
            return round(1000 * (self._clock() - self._heard_s))
        return round(1000 * ((self._woke_s or 0) - self._played.start_s)) - self._end_ms

    def _follow_hello(self, hello: dict[str, Any]) -> None:
        time_ms, leads, electrodes = (hello.get(key) for key in ("time_ms", "leads", "electrodes"))
        if hello.get("answers") != "hello" or not isinstance(time_ms, int):
            return
        if self._mark and not leads and self._boot not in (None, hello.get("boot")):
            # It is not monitoring yet, but its alarms have the new boot's times.
            self._boot = hello.get("boot")
            self._open_run(time_ms & TIME_MASK, self._mark.leads, self._mark.electrodes, SAMPLE_MS)
        if not (leads and layout.are_names(leads) and layout.are_names(electrodes)):
            return
        leads = shown_names(hello["leads"], self._played)
        electrodes = tuple(hello["electrodes"])
        if self._mark is None:
            if (played := self._played) and played.under_way:
                self._played = replace(played, start_s=played.start_s + time_ms / 1000)
                self._limit_ms -= time_ms
            self._pending += layout.opening(header_of(hello, leads, self._played, self._clock()))
        rebooted = self._boot not in (None, hello.get("boot"))
        if self._mark is None or rebooted:
            self._open_run(time_ms & TIME_MASK, leads, electrodes)
        elif leads != self._mark.leads:  # a setting; signal time goes on
            mark = replace(self._mark, run=self._mark.run + 1, leads=leads, electrodes=electrodes)
            self._move_mark(mark, max(self._end_ms, mark.at_ms), "open", self._heard_s)
        self._boot = hello.get("boot")

    def _open_run(
        self,
        time_ms: int,
        leads: tuple[str, ...],
        electrodes: tuple[str, ...],
        shortest_ms: int = _SHORTEST_RESTART_MS,
    ) -> None:
        run = at_ms = 0
        if self._mark:
            run = self._mark.run + 1
            at_ms = self._end_ms + max(self._away_ms(), shortest_ms)
            at_ms -= at_ms % SAMPLE_MS
        self._end_ms = at_ms
        self._wave_end_ms = at_ms - layout.OVERLAP_MS  # a hello comes in the middle of a step
        self._heard_s = self._clock()
        self._move_mark(Mark(at_ms, time_ms, run, leads, electrodes), at_ms, "open", self._heard_s)

    def _move_mark(self, mark: Mark, at_ms: int, role: str, clock_s: float) -> None:
        utc_s = None if self._played else round(clock_s, 3)
        self._mark = replace(mark.moved_to(at_ms), utc_s=utc_s, role=role)
        self._pending += self._mark.sealed()

    def _write(self, *, sync: bool) -> None:
        try:
            while self._pending:
                del self._pending[: self._file.write(self._pending)]
            if sync:
                os.fsync(self._file.fileno())
        except OSError as error:
            self._file.close()
            cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror
            raise RecordingError(
                f"recording to {self.path} stopped: {cause}. "
                + f"Its first {self.duration_s:.1f} s are kept"
            ) from error
        self._written_ms = self._end_ms


def header_of(
    hello: dict[str, Any], leads: tuple[str, ...], played: Played | None, started_s: float | None
) -> dict[str, Any]:
    started = None if started_s is None else datetime.fromtimestamp(started_s).astimezone()
    return {
        "started": started and started.isoformat(),
        "board": hello.get("board"),
        "firmware": hello.get("version"),
        "leads": leads,
        "rate_hz": WAVE_HZ,
        "uv_per_unit": 1,
        "settings": hello.get("settings"),
        "input": played
        and {
            "name": played.name,
            "start_s": played.start_s,
            "signal_names": dict(played.signal_names),
            "scale_is_guess": played.scale_is_guess,
        },
    }


def shown_names(leads: Iterable[str], played: Played | None) -> tuple[str, ...]:
    """A lead that an input feeds goes by that signal's name."""
    names = played.signal_names if played else {}
    return tuple(_printable(names.get(lead) or lead) for lead in leads)


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in name[:_LONGEST_NAME])
