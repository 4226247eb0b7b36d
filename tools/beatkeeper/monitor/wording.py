"""The trigger's states, faults and reasons, as the screen says them. Others are shown by name."""

from collections.abc import Iterable

from beatkeeper.device.link import Event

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
    "power_lost": ("Standing by", "Holding off after a loss of power"),
}

_FAULTS = {
    "stopped": "The ECG chip stopped",
    "wrong_rate": "The ECG chip runs at the wrong rate",
    "bad_frames": "The ECG chip sends damaged data",
    "registers": "The ECG chip lost its set-up",
}

_NO_ST = {"paced": "paced beats", "broad_qrs": "broad QRS", "fibrillation": "fibrillation"}


def st_note(whys: Iterable[str | None]) -> str:
    """A lead that is off, or has no beats yet, needs no explaining."""
    reasons = sorted({_NO_ST[why] for why in whys if why in _NO_ST})
    return f"Not assessed: {', '.join(reasons)}" if reasons else ""


def fault_text(cause: str) -> str:
    return _FAULTS.get(cause, f"Device fault: {cause}")


def trigger_view(trigger: Event, advised: bool) -> dict[str, object]:
    text, detail = _TRIGGER.get(trigger["why"], (trigger["state"], trigger["why"]))
    pulses = trigger["pulses"]
    advice = "Shock advised" if advised else "No shock advised"
    progress = [each for each in (detail, pulses and f"{pulses} pulse{'s' * (pulses > 1)}") if each]
    return {
        "text": text,
        "armed": trigger["state"] != "disarmed",
        "advised": bool(advised),
        "progress": " · ".join(progress),
        "detail": " · ".join([advice, *progress]),
    }
