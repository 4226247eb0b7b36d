"""The alarm limits: the only settings that the page may change."""

from collections.abc import Mapping
from typing import Any

from beatkeeper.device.settings import SCHEMA
from beatkeeper.errors import InputError

# Each one's label, the unit that it is shown in, and how many of the setting's units make one.
_LIMITS = {
    "alarm.rate_high": ("HR high", "bpm", 1),
    "alarm.rate_low": ("HR low", "bpm", 1),
    "alarm.st_high_uv": ("ST high", "mm", 100),
    "alarm.st_low_uv": ("ST low", "mm", 100),
    "alarm.asystole_ms": ("Asystole", "s", 1000),
    "alarm.pause_ms": ("Pause", "s", 1000),
    "alarm.vt_rate": ("VT rate", "bpm", 1),
    "alarm.vt_beats": ("VT run", "beats", 1),
    "alarm.v_rate": ("PVCs", "/min", 1),
    "alarm.svt_rate": ("SVT rate", "bpm", 1),
    "alarm.svt_beats": ("SVT run", "beats", 1),
    "alarm.resp_high": ("Resp high", "/min", 1),
    "alarm.resp_low": ("Resp low", "/min", 1),
    "alarm.apnoea_s": ("Apnoea", "s", 1),
}
_OF_BREATHING = ("alarm.resp_high", "alarm.resp_low", "alarm.apnoea_s")


def view(settings: Mapping[str, Any]) -> list[dict[str, object]]:
    return [
        {
            "name": name,
            "label": label,
            "unit": unit,
            "scale": scale,
            "value": settings[name],
            "low": SCHEMA[name].low,
            "high": SCHEMA[name].high,
        }
        for name, (label, unit, scale) in _LIMITS.items()
        if name in settings and (name not in _OF_BREATHING or settings.get("respiration.enabled"))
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
        f"{label} limit set to {after[name] / scale:g} {unit}"
        for name, (label, unit, scale) in _LIMITS.items()
        if name in before and name in after and before[name] != after[name]
    ]


def in_plain_words(complaint: str) -> str:
    for name, (label, *_) in _LIMITS.items():
        complaint = complaint.replace(name, label)
    return complaint
