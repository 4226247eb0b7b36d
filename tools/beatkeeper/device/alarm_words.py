"""How the report and the monitor present each alarm. One that is not here goes by its name."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class AlarmWords(NamedTuple):
    title: str  # in the report
    kind: str  # of the report's finding
    banner: str  # on the monitor, which has less room
    tile: str | None = None  # the monitor's, that lights up with it


_WORDS = {
    "asystole": AlarmWords("Asystole", "critical", "ASYSTOLE", "rate"),
    "vf": AlarmWords("Ventricular fibrillation", "critical", "VENTRICULAR FIBRILLATION", "rate"),
    "vt": AlarmWords("Ventricular tachycardia", "critical", "VENTRICULAR TACHYCARDIA", "rate"),
    "rate_high": AlarmWords("High rate", "alarm", "HR high", "rate"),
    "rate_low": AlarmWords("Low rate", "alarm", "HR low", "rate"),
    "rate_very_high": AlarmWords("Extreme tachycardia", "critical", "EXTREME TACHYCARDIA", "rate"),
    "rate_very_low": AlarmWords("Extreme bradycardia", "critical", "EXTREME BRADYCARDIA", "rate"),
    "pause": AlarmWords("Pause", "alarm", "Pause"),
    "v_run": AlarmWords("Ventricular run", "alarm", "Run of PVCs", "ectopy"),
    "v_rate": AlarmWords("Frequent ventricular beats", "alarm", "PVCs/min high", "ectopy"),
    "bigeminy": AlarmWords("Bigeminy", "alarm", "Bigeminy", "ectopy"),
    "st_high": AlarmWords("ST elevation", "alarm", "ST high", "st"),
    "st_low": AlarmWords("ST depression", "alarm", "ST low", "st"),
    "no_capture": AlarmWords("Pacer not capturing", "alarm", "Pacer not capturing"),
    "af": AlarmWords("Atrial fibrillation", "alarm", "Atrial fibrillation"),
    "svt": AlarmWords("Supraventricular tachycardia", "alarm", "SVT", "rate"),
    "apnoea": AlarmWords("Apnoea", "critical", "APNOEA", "resp"),
    "resp_high": AlarmWords("Fast breathing", "alarm", "Resp high", "resp"),
    "resp_low": AlarmWords("Slow breathing", "alarm", "Resp low", "resp"),
    "resp_no_signal": AlarmWords("No breathing signal", "technical", "Cannot measure breathing"),
    "lead_off": AlarmWords("Lead off", "technical", "Lead off"),
    "noise": AlarmWords("Noise", "technical", "Noisy ECG"),
    "no_signal": AlarmWords("No signal", "technical", "Cannot analyse ECG"),
    "saturated": AlarmWords("Saturation", "technical", "ECG out of range"),
    "device_fault": AlarmWords("Device fault", "technical", "Device fault"),
    "button_stuck": AlarmWords("Cancel button stuck", "technical", "Cancel button stuck"),
}


def alarm_words(name: str) -> AlarmWords:
    plain = name.replace("_", " ").capitalize()
    return _WORDS.get(name) or AlarmWords(plain, "alarm", plain)


def alarm_detail(alarm: Mapping[str, Any]) -> str:
    """The value and the lead that raised an alarm, such as "II +0.25 mV"; or nothing."""
    if "value" not in alarm:
        return ""
    value, tile = alarm["value"], alarm_words(alarm["name"]).tile
    if alarm["name"] == "apnoea":
        return f"over {value - 1} s"
    reading = {"st": f"{value / 1000:+.2f} mV", "rate": f"{value} bpm"}.get(tile or "")
    return f"{alarm.get('lead', '')} {reading or f'{value}/min'}".strip()
