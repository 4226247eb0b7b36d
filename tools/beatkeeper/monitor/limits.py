"""The alarm limits: the only settings that the page may change."""

from collections.abc import Mapping
from typing import Any

from beatkeeper.errors import InputError
from beatkeeper.settings import SCHEMA

_LIMITS = {
    "alarm.rate_high": ("HR high", "bpm"),
    "alarm.rate_low": ("HR low", "bpm"),
    "alarm.st_high_uv": ("ST high", "µV"),
    "alarm.st_low_uv": ("ST low", "µV"),
    "alarm.asystole_ms": ("Asystole", "ms"),
    "alarm.pause_ms": ("Pause", "ms"),
    "alarm.vt_rate": ("VT rate", "bpm"),
    "alarm.vt_beats": ("VT run", "beats"),
}


def view(settings: Mapping[str, Any]) -> list[dict[str, object]]:
    return [
        {
            "name": name,
            "label": label,
            "unit": unit,
            "value": settings[name],
            "low": SCHEMA[name].low,
            "high": SCHEMA[name].high,
        }
        for name, (label, unit) in _LIMITS.items()
        if name in settings
    ]


def check(values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if name not in _LIMITS:
            raise InputError(f"the page may change only alarm limits, not {name}")
        try:
            SCHEMA[name].check(value)
        except ValueError as error:
            raise InputError(in_plain_words(str(error))) from error


def changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [
        f"{label} limit set to {after[name]} {unit}"
        for name, (label, unit) in _LIMITS.items()
        if name in before and name in after and before[name] != after[name]
    ]


def in_plain_words(complaint: str) -> str:
    for name, (label, _) in _LIMITS.items():
        complaint = complaint.replace(name, label)
    return complaint
