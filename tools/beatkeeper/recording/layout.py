"""What the writer and the reader of a recording agree on."""

import binascii
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device import firmware
from beatkeeper.device.link import new_deframer as new_deframer

_Time = TypeVar("_Time", int, NDArray[np.int64])

MAGIC = b"BEATKEEPER RECORDING "
VERSION = 1

KIND_TEXT: int = firmware.frames.KIND_TEXT
KIND_WAVE: int = firmware.frames.KIND_WAVE
KIND_HOST_EVENT = 0xFE  # an event that the host saw for itself, as JSON
KIND_MARK = 0xFF

FLAG = b"\x7e"
MARK_START = FLAG + bytes((firmware.frames.VERSION, KIND_MARK))
LONGEST_FRAME_BYTES: int = (
    2 * (firmware.frames.HEADER_BYTES + firmware.frames.MAX_PAYLOAD_BYTES + 2) + 2
)

SAMPLE_MS: int = 1000 // firmware.timebase.WAVE_HZ
TIME_MASK: int = firmware.timebase.TIME_MASK
OVERLAP_MS = 100  # a wave frame may begin this long before the mark that it follows

_LONGEST_MS = 400 * 86_400_000
_LATEST_UTC_S = 2**35
_MOST_NAMES = 32


@dataclass(frozen=True)
class Mark:
    """All that is needed to read the frames after it, so that reading can start at any mark."""

    at_ms: int  # from the start of the recording
    time_ms: int  # the board's signal time at that point
    run: int  # counts the times that the board's signal time began anew
    leads: tuple[str, ...]
    electrodes: tuple[str, ...]
    utc_s: float | None = None  # the host's clock, for a live board
    role: str = ""  # "open" at the start of a run, "close" at the end of the recording

    def place_ms(self, time_ms: _Time) -> _Time:
        return self.at_ms + firmware.timebase.elapsed_ms(time_ms, self.time_ms)  # pyright: ignore

    def moved_to(self, at_ms: int) -> "Mark":
        later_ms = at_ms - self.at_ms
        utc_s = self.utc_s and self.utc_s + later_ms / 1000
        return replace(self, at_ms=at_ms, time_ms=self.time_ms + later_ms & TIME_MASK, utc_s=utc_s)

    def sealed(self) -> bytes:
        return seal_json(KIND_MARK, asdict(self))

    @staticmethod
    def parse(payload: bytes) -> "Mark | None":
        match parse_object(payload):
            case {
                "at_ms": int(at_ms),
                "time_ms": int(time_ms),
                "run": int(run),
                "leads": leads,
                "electrodes": electrodes,
                "utc_s": int() | float() | None as utc_s,
                "role": str(role),
            } if (
                0 <= at_ms <= _LONGEST_MS
                and 0 <= time_ms <= TIME_MASK
                and 0 <= (utc_s or 0) < _LATEST_UTC_S
                and are_names(leads)
                and leads
                and are_names(electrodes)
            ):
                return Mark(at_ms, time_ms, run, tuple(leads), tuple(electrodes), utc_s, role)
        return None


def opening(header: dict[str, Any]) -> bytes:
    return MAGIC + f"{VERSION}\n{json.dumps(header)}\n".encode()


def is_recording(path: str | Path) -> bool:
    """By its content, whatever its name."""
    if not Path(path).is_file():
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def are_names(value: object) -> bool:
    return (
        isinstance(value, list)
        and len(value) <= _MOST_NAMES
        and all(isinstance(name, str) and name.isprintable() for name in value)
    )


def parse_object(text: bytes) -> dict[str, Any]:
    """Empty if `text` is not a JSON object."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def leading_numbers(payload: bytes, count: int) -> list[int]:
    """Empty if the payload does not begin with so many."""
    for end, byte in enumerate(payload, 1):
        count -= byte < 0x80
        if not count:
            try:
                return firmware.varints.unpack(payload[:end])
            except ValueError:
                break
    return []


def seal(kind: int, payload: bytes, sequence: int = 0) -> bytes:
    body = bytes((firmware.frames.VERSION, kind, sequence >> 8, sequence & 0xFF)) + payload
    body += binascii.crc_hqx(body, 0xFFFF).to_bytes(2)
    return FLAG + body.replace(b"\x7d", b"\x7d\x5d").replace(FLAG, b"\x7d\x5e") + FLAG


def seal_json(kind: int, fields: object) -> bytes:
    return seal(kind, json.dumps(fields, separators=(",", ":")).encode())
