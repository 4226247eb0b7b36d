"""How the report and the monitor present each alarm. One that is not here goes by its name."""

from typing import NamedTuple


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
    "pause": AlarmWords("Pause", "alarm", "Pause"),
    "v_run": AlarmWords("Ventricular run", "alarm", "Run of PVCs", "ectopy"),
    "bigeminy": AlarmWords("Bigeminy", "alarm", "Bigeminy", "ectopy"),
    "st_high": AlarmWords("ST elevation", "alarm", "ST high", "st"),
    "st_low": AlarmWords("ST depression", "alarm", "ST low", "st"),
    "no_capture": AlarmWords("Pacer not capturing", "alarm", "Pacer not capturing"),
    "lead_off": AlarmWords("Lead off", "technical", "Lead off"),
    "noise": AlarmWords("Noise", "technical", "Noisy ECG"),
    "no_signal": AlarmWords("No signal", "technical", "Cannot analyse ECG"),
    "saturated": AlarmWords("Saturation", "technical", "ECG out of range"),
    "device_fault": AlarmWords("Device fault", "technical", "Device fault"),
}


def alarm_words(name: str) -> AlarmWords:
    plain = name.replace("_", " ").capitalize()
    return _WORDS.get(name) or AlarmWords(plain, "alarm", plain)
