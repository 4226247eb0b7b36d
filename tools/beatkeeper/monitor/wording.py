"""The device's names as the screen says them. A name that is not here is shown as it is."""

from beatkeeper.link import Event

# Each alarm's text, and the tile that lights up with it.
_ALARMS = {
    "asystole": ("ASYSTOLE", "rate"),
    "vf": ("VENTRICULAR FIBRILLATION", "rate"),
    "vt": ("VENTRICULAR TACHYCARDIA", "rate"),
    "rate_high": ("HR high", "rate"),
    "rate_low": ("HR low", "rate"),
    "pause": ("Pause", None),
    "v_run": ("Run of PVCs", "ectopy"),
    "bigeminy": ("Bigeminy", "ectopy"),
    "st_high": ("ST high", "st"),
    "st_low": ("ST low", "st"),
    "no_capture": ("Pacer not capturing", None),
    "lead_off": ("Lead off", None),
    "noise": ("Noisy ECG", None),
    "no_signal": ("Cannot analyse ECG", None),
    "saturated": ("ECG out of range", None),
    "device_fault": ("Device fault", None),
    "no_data": ("No data", None),
    "input_ended": ("Input ended", None),
    "recording_stopped": ("Recording stopped", None),
}

# By `why`: the trigger's state in a word, and what more there is to say.
_TRIGGER = {
    "disarmed": ("Disarmed", ""),
    "no_advice": ("Armed", ""),
    "bad_signal": ("Armed", "Held: the signal is not good"),
    "pulse_limit": ("Armed", "Held: no pulses left in this episode"),
    "advised": ("Confirming", ""),
    "awaiting_r_wave": ("Confirming", "Waiting for an R wave"),
    "at_once": ("FIRING", ""),
    "on_r_wave": ("FIRING", "On an R wave"),
    "fired": ("FIRED", "Holding off"),
    "cancelled": ("Cancelled", "Holding off"),
}

_FAULTS = {
    "stopped": "The ECG chip stopped",
    "wrong_rate": "The ECG chip runs at the wrong rate",
    "bad_frames": "The ECG chip sends damaged data",
    "registers": "The ECG chip lost its set-up",
}


def fault_text(cause: str) -> str:
    return _FAULTS.get(cause, f"Device fault: {cause}")


def alarm_text(name: str) -> str:
    return _ALARMS[name][0] if name in _ALARMS else name.replace("_", " ").capitalize()


def alarm_tile(name: str) -> str | None:
    return _ALARMS[name][1] if name in _ALARMS else None


def trigger_view(trigger: Event, advised: bool) -> dict[str, object]:
    text, detail = _TRIGGER.get(trigger["why"], (trigger["state"], trigger["why"]))
    pulses = trigger["pulses"]
    details = [
        "Shock advised" if advised else "No shock advised",
        detail,
        pulses and f"{pulses} pulse{'s' * (pulses > 1)}",
    ]
    armed = trigger["state"] != "disarmed"
    return {"text": text, "armed": armed, "detail": " · ".join(filter(None, details))}
