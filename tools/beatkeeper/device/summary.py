"""A replay in words."""

from collections import Counter

from beatkeeper.device.link import Event

_LONGEST_TIMELINE = 30
_TIMELINE_PINS = ("rate_alarm", "defib_trigger", "fault")
_TRIGGER_WORDS = {
    "no_advice": "watching",
    "bad_signal": "standing by: the signal is not good",
    "pulse_limit": "standing by: this episode has had all its pulses",
    "advised": "confirming the rhythm",
    "awaiting_r_wave": "waiting for an R wave",
    "at_once": "fires",
    "on_r_wave": "fires on an R wave",
    "fired": "holding off",
    "power_lost": "holding off: the power was lost while it was armed",
}


def clock_time(time_s: float) -> str:
    minutes, tenths = divmod(round(time_s * 10), 600)
    hours, minutes = divmod(minutes, 60)
    return (f"{hours}:{minutes:02d}" if hours else f"{minutes}") + f":{tenths / 10:04.1f}"


def describe(event: Event) -> str | None:
    """A line for an event that a person watching would remark on."""
    match event:
        case {"type": "alarm", "name": name}:
            return f"alarm {name} {_alarm_state(event)}"
        case {"type": "audio", "paused": paused, "seconds": seconds}:
            return f"audio paused for {seconds} s" if paused else "audio on again"
        case {"type": "trigger", "why": why}:
            reasons = ", ".join(event["reasons"]).replace("_", " ")
            line = f"trigger {_TRIGGER_WORDS.get(why, why)}"
            return f"{line} ({reasons})" if reasons and event["state"] == "firing" else line
        case {"type": "shock", "advised": advised}:
            return "shock advised" if advised else "shock no longer advised"
        case {"type": "restart", "cause": cause}:
            return f"the board has restarted ({cause.replace('_', ' ')})"
        case {"type": "failure", "cause": cause}:
            return f"not monitoring: {cause}"
        case {"type": "pin", "name": name, "level": level} if name in _TIMELINE_PINS:
            return f"pin {name} {'high' if level else 'low'}"
        case {"type": "mark", "text": text}:
            return f"mark: {text}" if text else "mark"
        case {"type": "gap", "samples": samples}:
            return f"gap of {samples} samples"
    return None


class Summary:
    """Takes events one by one, in constant memory."""

    def __init__(self) -> None:
        self._labels: Counter[str] = Counter()
        self._rates: Counter[int] = Counter()
        self._alarms: Counter[str] = Counter()
        self._is_on: dict[str, bool] = {}
        self._pulses = 0
        self._started = False
        self._timeline: list[str] = []
        self._left_out = 0

    def add(self, event: Event) -> None:
        kind = event["type"]
        if kind == "beat":
            self._labels[event["label"]] += 1
        elif kind == "rate":
            if event["bpm"] is not None:
                self._rates[event["bpm"]] += 1
        elif kind == "pin" and event["name"] == "fault" and not self._started:
            self._started = not event["level"]  # it is active through every boot
        elif line := describe(event):
            if kind == "alarm":
                name = event["name"]
                if event["on"] and not self._is_on.get(name):
                    self._alarms[name] += 1
                self._is_on[name] = event["on"]
            if kind == "pin" and event["name"] == "defib_trigger":
                self._pulses += event["level"]
            if len(self._timeline) < _LONGEST_TIMELINE:
                self._timeline.append(f"  {clock_time(event['t']):>10}  {line}")
            else:
                self._left_out += 1

    def lines(self) -> list[str]:
        rate = "never known"
        if self._rates:
            mean = sum(bpm * count for bpm, count in self._rates.items()) / self._rates.total()
            rate = f"{mean:.0f} bpm on average, from {min(self._rates)} to {max(self._rates)}"
        labels = f" ({_counts(self._labels)})" if self._labels else ""
        lines = [
            f"Beats    {self._labels.total()}{labels}",
            f"Rate     {rate}",
            f"Alarms   {_counts(self._alarms) or 'none'}",
            f"Trigger  {self._pulses} pulse{'' if self._pulses == 1 else 's'}",
            *self._timeline,
        ]
        if self._left_out:
            lines.append(f"  and {self._left_out} more; --events lists them all")
        return lines


def _alarm_state(event: Event) -> str:
    if event.get("acknowledged"):
        return "acknowledged"
    if event["on"]:
        return f"on, {event['priority']} priority" if "priority" in event else "on"
    return "off, but latched until acknowledged" if event.get("latched") else "off"


def _counts(counter: Counter[str]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counter.most_common())
