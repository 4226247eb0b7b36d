"""The lead or value that an alarm is about: the present one while it is on, else its first."""

from collections.abc import Mapping
from typing import Any

from beatkeeper.device.link import Event

# Alarms on a reading: which one, how it stands to its limit, and the setting that holds that.
_AGAINST_A_LIMIT = {
    "rate_high": ("bpm", ">", "alarm.rate_high"),
    "rate_low": ("bpm", "<", "alarm.rate_low"),
    "resp_high": ("breaths_per_min", ">", "alarm.resp_high"),
    "resp_low": ("breaths_per_min", "<", "alarm.resp_low"),
    "v_rate": ("ectopic_per_min", ">", "alarm.v_rate"),
}
_ON_THE_RATE = ("rate_very_high", "rate_very_low", "vt", "svt")
# Alarms on a time without a beat or a breath: its setting, and that setting's units in a second.
_WAITS = {"pause": ("alarm.pause_ms", 1000), "apnoea": ("alarm.apnoea_s", 1)}
_ST_SIGNS = {"st_high": 1, "st_low": -1}


def subject(alarm: Event, readings: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    name, value = alarm["name"], alarm.get("value")
    present = readings if alarm["on"] else {}
    if name in _ST_SIGNS:
        return _st_subject(alarm, present, settings)
    if name in _AGAINST_A_LIMIT:
        reading, sign, setting = _AGAINST_A_LIMIT[name]
        limit = settings.get(setting)
        # An alarm outlasts its cause by a moment, in which the reading is back within its limit.
        for each in (present.get(reading), value):
            if each is not None and limit and (each > limit if sign == ">" else each < limit):
                return f"{each} {sign} {limit}"
        return ""
    if name in _ON_THE_RATE:
        # The rate on show is a mean, which at the start of a run still holds the beats before it.
        bpm = present.get("bpm") or value
        return f"{bpm} bpm" if bpm and bpm >= settings.get(f"alarm.{name}_rate", 0) else ""
    if name in _WAITS:
        setting, per_s = _WAITS[name]
        return f"over {settings[setting] / per_s:g} s" if setting in settings else ""
    if name == "saturated":
        return ", ".join(present.get("unusable_leads", ()))
    return alarm.get("lead") or ""


def _st_subject(alarm: Event, readings: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """The lead that is furthest beyond the limit, and the others that are beyond it."""
    sign = _ST_SIGNS[alarm["name"]]
    limit_uv = sign * settings.get(f"alarm.{alarm['name']}_uv", 0)
    beyond = [
        (lead, uv)
        for lead, uv in readings.get("st_uv", ())
        if uv is not None and sign * uv >= limit_uv and lead not in readings["st_unreliable"]
    ]
    beyond.sort(key=lambda level: -sign * level[1])
    lead, uv = beyond[0] if beyond else (alarm.get("lead"), alarm.get("value"))
    if lead is None or uv is None:
        return ""
    others = ", ".join(name for name, _ in beyond[1:])
    millimetres = (abs(uv) + 5) // 10 / 10  # rounded as on the tile
    plus_or_minus = "+" if uv > 0 else "\N{MINUS SIGN}"
    return f"{lead} {plus_or_minus}{millimetres:.1f} mm" + (others and f", also {others}")
