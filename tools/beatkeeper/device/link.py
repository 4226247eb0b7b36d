"""The host's end of the link: bytes from a board in, messages out."""

import binascii
import json
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device import firmware

_EVENTS = {event.kind: event for event in firmware.catalog.EVENTS}

WAVE_HZ: int = firmware.timebase.WAVE_HZ
_STEP_S = firmware.timebase.STEP_MS / 1000

Event = dict[str, Any]


@dataclass(frozen=True)
class Wave:
    t: float
    samples_uv: NDArray[np.int32]  # a row for each lead, at WAVE_HZ
    flags: NDArray[np.int32]  # for each sample; see firmware.core.history


@dataclass(frozen=True)
class Text:
    """The answer to a command, or a report of failure."""

    fields: dict[str, Any]


@dataclass(frozen=True)
class Restart:
    """The board has booted again. Its hello follows, and times go on from `t`."""

    t: float
    cause: str


Message = Event | Wave | Text | Restart


def new_deframer() -> "firmware.frames.Deframer":
    """The firmware's own, with the host's quicker CRC."""
    return firmware.frames.Deframer(crc=lambda body, _: binascii.crc_hqx(body, 0xFFFF))


def encode_command(name: str, **arguments: object) -> bytes:
    framer = firmware.frames.Framer(to_device=True)
    text = json.dumps({"command": name, **arguments}, separators=(",", ":"))
    return bytes(framer.wire[: framer.seal_bytes(firmware.frames.KIND_TEXT, text.encode())])


def utc_now() -> list[int]:
    """For a `hello`: days since 1970 and milliseconds of the day, both small integers."""
    return list(divmod(round(1000 * time.time()), 86_400_000))


def decode_event(
    kind: int,
    payload: bytes,
    *,
    seconds: Callable[[int], float],
    leads: Sequence[str],
    electrodes: Sequence[str],
) -> Event | None:
    """None for a kind that this release does not know. Raises ValueError if it is malformed."""
    if kind not in _EVENTS:
        return None
    time_ms, *values = firmware.varints.unpack(payload)
    event: Event = {"type": _EVENTS[kind].name, "t": seconds(time_ms)}
    for (name, how), value in zip(_EVENTS[kind].fields, values, strict=False):
        if how == firmware.events.NUMBER:
            event[name] = value
        elif how == firmware.events.OPTIONAL:
            event[name] = None if value < 0 else value
        elif how == firmware.events.TENTHS:
            event[name] = None if value < 0 else value / 10
        elif how == firmware.events.BOOLEAN:
            event[name] = bool(value)
        elif how == firmware.events.TIME:
            event[name] = seconds(value)
        elif how == firmware.events.SERIES:
            event.setdefault(name, []).append(None if value < 0 else value)
        elif how == firmware.events.LEAD and value >= firmware.events.FIRST_DERIVED:
            event[name] = _name(
                firmware.events.DERIVED_LEADS, value - firmware.events.FIRST_DERIVED
            )
        elif how == firmware.events.LEAD or isinstance(how, tuple):
            event[name] = _name(how if isinstance(how, tuple) else leads, value)
        else:
            names = electrodes if isinstance(how, int) else how.names
            bits = range(value.bit_length())
            event[name] = [_name(names, bit) for bit in bits if value >> bit & 1]
    return event


class LinkReader:
    def __init__(self, *, start_s: float = 0.0, names: Mapping[str, str] | None = None) -> None:
        """Signal time 0 is shown as `start_s`, and the board's leads under `names`."""
        self.hello: dict[str, Any] = {}
        self.missed_frames = 0
        self._start_s = start_s
        self._names = names or {}
        self._deframer = new_deframer()
        self._next_sequence: int | None = None
        self._time_ms: int | None = None  # the last one seen, unwrapped
        self._latest_s = start_s
        self._resume_s = -math.inf

    @property
    def damaged_bytes(self) -> int:
        return self._deframer.damaged_bytes

    @property
    def leads(self) -> list[str]:
        return [self._names.get(name) or name for name in self.hello.get("leads", ())]

    def resume_no_sooner_than(self, t: float) -> None:
        """For a caller with a clock: where time is to go on, should the board have restarted."""
        self._resume_s = t

    def place_hello(self, t: float) -> None:
        """For a caller that knows when the last hello was sent: times go on from there."""
        self._time_ms = time_ms = self.hello.get("time_ms", 0)
        self._start_s = t - time_ms / 1000
        self._latest_s = t

    def feed(self, data: bytes) -> Iterator[Message]:
        for kind, sequence, payload in self._deframer.feed(data):
            expected, self._next_sequence = self._next_sequence, (sequence + 1) & 0xFFFF
            try:
                message = self._decode(kind, payload)
            except (ValueError, RecursionError):
                self._deframer.damaged_bytes += len(payload)
                continue
            if isinstance(message, Text) and (restart := self._greet(message.fields)):
                expected = None
                yield restart
            if expected is not None:
                self.missed_frames += (sequence - expected) & 0xFFFF
            if message is not None:
                yield message

    def _decode(self, kind: int, payload: bytes) -> Message | None:
        if kind == firmware.frames.KIND_TEXT:
            return self._text(json.loads(payload))
        if kind == firmware.frames.KIND_WAVE:
            return self._wave(firmware.varints.unpack(payload))
        electrodes = self.hello.get("electrodes", ())
        return decode_event(
            kind, payload, seconds=self._seconds, leads=self.leads, electrodes=electrodes
        )

    def _text(self, fields: object) -> Text:
        if not isinstance(fields, dict):
            raise ValueError("a text frame holds a JSON object")
        for key in ("leads", "electrodes") if fields.get("answers") == "hello" else ():
            names = fields.get(key)
            if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
                raise ValueError(f"a hello's {key} are a list of names")
        if not isinstance(fields.get("time_ms", 0), int):
            raise ValueError("a time is a whole number")
        return Text(fields)

    def _greet(self, hello: dict[str, Any]) -> Restart | None:
        if hello.get("answers") != "hello":
            return None
        earlier, self.hello = self.hello, hello
        if not earlier or earlier.get("boot") == hello.get("boot"):
            return None
        resume_s = round(max(self._latest_s + _STEP_S, self._resume_s), 3)
        self._time_ms = time_ms = hello.get("time_ms", 0)
        self._start_s = resume_s - time_ms / 1000
        return Restart(resume_s, str(hello.get("reset_cause", "unknown")))

    def _wave(self, values: list[int]) -> Wave:
        time_ms, lead_count, count, *rest = values
        size = lead_count * count
        if min(lead_count, count) < 1 or len(rest) not in (size, size + count):
            raise ValueError("a wave frame has the wrong length")
        rows = np.array(rest, dtype=np.int64).reshape(-1, count).astype(np.int32)
        flags = rows[lead_count] if len(rows) > lead_count else np.zeros(count, np.int32)
        samples_uv = rows[:lead_count].cumsum(axis=1, dtype=np.int32)
        return Wave(self._seconds(time_ms), samples_uv, flags)

    def _seconds(self, time_ms: int) -> float:
        last_ms = time_ms if self._time_ms is None else self._time_ms
        elapsed_ms: int = firmware.timebase.elapsed_ms(
            time_ms, last_ms & firmware.timebase.TIME_MASK
        )
        self._time_ms = last_ms + elapsed_ms
        seconds = round(self._start_s + self._time_ms / 1000, 4)
        self._latest_s = max(self._latest_s, seconds)
        return seconds


def _name(names: Sequence[str], index: int) -> str:
    """A newer firmware may know more names than we do."""
    return names[index] if 0 <= index < len(names) else str(index)
