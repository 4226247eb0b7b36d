"""What a bed publishes, and how the ward reads it. docs/ward.md describes the messages."""

import json
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from beatkeeper.device.link import WAVE_HZ, Wave
from beatkeeper.errors import InputError
from beatkeeper.monitor.alarm_panel import PRIORITIES

VERSION = 1
STATE, WAVE = "state", "wave"
EVERY_TOPIC = "beatkeeper/beds/+/+"
MOST_SAMPLES = 2 * WAVE_HZ  # in one message

_LONGEST_NAME = 40
_LONGEST_TEXT = 120
_LARGEST_BYTES = 32_768
_MOST_ALARMS = 32
_MOST_MARKS = 64
_LARGEST_UV = 1 << 24
_LARGEST_COUNT = 1 << 48
_FASTEST_BPM = 1000

Fields = dict[str, Any]


@dataclass(frozen=True)
class State:
    sender: str
    sequence: int
    live: bool
    bpm: int | None
    alarms: list[Fields]
    notice: str = ""
    simulated: bool = False
    audio_paused: bool = False


@dataclass(frozen=True)
class Trace:
    sender: str
    lead: str
    mains_hz: int
    first: int
    wave: Wave
    paces_at: list[int]


class Newer:
    """A message of a later version, which this release must not guess at."""


def check_name(bed: str) -> str:
    if not _is_name(bed):
        raise InputError(
            f"a bed's name is 1 to {_LONGEST_NAME} printable characters, "
            + f"with no space at either end, not {bed!r}"
        )
    return bed


def topic(bed: str, kind: str) -> str:
    return f"beatkeeper/beds/{quote(bed, safe='')}/{kind}"


def parse_topic(text: str) -> tuple[str, str] | None:
    """The bed and the kind of message. Each name has one spelling, so each bed has one topic."""
    match text.split("/"):
        case [_, _, level, kind] if _is_name(bed := unquote(level)) and topic(bed, kind) == text:
            return bed, kind
    return None


def encode(fields: Fields) -> bytes:
    return json.dumps({"version": VERSION, **fields}, separators=(",", ":")).encode()


def decode(kind: str, payload: bytes) -> State | Trace | Newer | None:
    """Anyone on the broker may have written it. None if it is no message of ours."""
    try:
        fields = json.loads(payload) if len(payload) <= _LARGEST_BYTES else None
    except (ValueError, RecursionError):
        return None
    match fields:
        case {"version": int(version)} if version > VERSION and kind == STATE:
            return Newer()
        case {"version": 1, "sender": str(sender)} if kind in (STATE, WAVE):
            return (_state if kind == STATE else _trace)(_text(sender), fields)
    return None


def _state(sender: str, fields: Fields) -> State | None:
    match fields:
        case {"sequence": int(sequence), "live": bool(live), "alarms": list(alarms)}:
            bpm = fields.get("bpm")
            return State(
                sender,
                sequence,
                live,
                bpm if live and _within(bpm, 0, _FASTEST_BPM) else None,
                [_alarm(alarm) for alarm in alarms[:_MOST_ALARMS]],
                _text(fields.get("notice")),
                fields.get("simulated") is True,
                fields.get("audio_paused") is True,
            )
    return None


def _alarm(alarm: object) -> Fields:
    """One that cannot be read in full is still an alarm, and errs towards urgency."""
    fields = alarm if isinstance(alarm, dict) else {}
    name = _text(fields.get("name")) or "unknown"
    return {
        "name": name,
        "text": _text(fields.get("text")) or name,
        "priority": fields["priority"] if fields.get("priority") in PRIORITIES else "high",
        "on": fields.get("on") is not False,
        "acknowledged": fields.get("acknowledged") is True,
        "note": _text(fields.get("note")),
    }


def _trace(sender: str, fields: Fields) -> Trace | None:
    match fields:
        case {"lead": str(lead), "first": first, "uv": list(samples), "marks": list(marks)} if (
            _within(first, 0, _LARGEST_COUNT)
            and 0 < len(samples) <= MOST_SAMPLES
            and all(uv is None or _within(uv, -_LARGEST_UV, _LARGEST_UV) for uv in samples)
        ):
            missing = np.array([uv is None for uv in samples], np.int32)
            return Trace(
                sender,
                _text(lead)[:_LONGEST_NAME],
                60 if fields.get("mains_hz") == 60 else 50,
                first,
                Wave(first / WAVE_HZ, np.array([[uv or 0 for uv in samples]], np.int32), missing),
                [mark["at"] for mark in marks[:_MOST_MARKS] if _is_pace(mark)],
            )
    return None


def _is_pace(mark: object) -> bool:
    match mark:
        case {"at": at, "label": "pace"}:
            return _within(at, 0, _LARGEST_COUNT)
    return False


def _within(value: object, low: int, high: int) -> bool:
    return type(value) is int and low <= value <= high


def _is_name(text: str) -> bool:
    return 0 < len(text) <= _LONGEST_NAME and text.isprintable() and text == text.strip()


def _text(value: object) -> str:
    text = value[:_LONGEST_TEXT] if isinstance(value, str) else ""
    return "".join(letter if letter.isprintable() else " " for letter in text)
