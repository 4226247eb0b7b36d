"""A replay in words."""

import math
from collections import Counter

from beatkeeper.device.af_episodes import AfEpisodes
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
_NO_ST_WORDS = {
    "no_beats": "no normal beats",
    "lead_off": "the lead is off",
    "paced": "paced",
    "broad_qrs": "the QRS is too broad",
    "fibrillation": "ventricular fibrillation or tachycardia",
}


def why_no_st(why: str) -> str:
    return _NO_ST_WORDS.get(why, why)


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
        case {"type": "af", "on": on}:
            return f"atrial fibrillation {'begins' if on else 'ends'}"
        case {"type": "sv_run", "beats": beats, "bpm": bpm}:
            return f"run of {beats} supraventricular beats at {bpm} bpm"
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
        self._findings = _Findings()

    def add(self, event: Event) -> None:
        kind = event["type"]
        self._findings.add(event)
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
            *self._findings.lines(),
            f"Alarms   {_counts(self._alarms) or 'none'}",
            f"Trigger  {_plural(self._pulses, 'pulse')}",
            *self._timeline,
        ]
        if self._left_out:
            lines.append(f"  and {self._left_out} more; --events lists them all")
        return lines


class _Findings:
    """The atria, the ST level and breathing. Each has a line only if there is something to say."""

    def __init__(self) -> None:
        self._episodes = AfEpisodes()
        self._first_s = self._last_s = math.nan
        self._supraventricular = self._runs = 0
        self._st: dict[str, Event] = {}  # the last word on each lead
        self._breathing: Counter[float | None] = Counter()

    def add(self, event: Event) -> None:
        self._episodes.add(event)
        self._first_s = min(event["t"], self._first_s)
        self._last_s = max(event["t"], self._last_s)
        match event:
            case {"type": "beat", "supraventricular": True}:
                self._supraventricular += 1
            case {"type": "sv_run"}:
                self._runs += 1
            case {"type": "st" | "st_unknown", "lead": lead}:
                self._st[lead] = event
            case {"type": "respiration", "per_minute": per_minute}:
                self._breathing[per_minute] += 1

    def lines(self) -> list[str]:
        texts = {"Atria": self._atria(), "ST": self._levels(), "Breaths": self._breaths()}
        return [f"{title:9}{text}" for title, text in texts.items() if text]

    def _atria(self) -> str:
        parts = []
        if spans_s := self._episodes.spans(self._last_s):
            af_s = sum(end_s - start_s for start_s, end_s in spans_s)
            burden = af_s / (self._last_s - self._first_s or 1)
            episodes = _plural(len(spans_s), "episode")
            parts.append(f"fibrillation for {clock_time(af_s)} ({burden:.0%}) in {episodes}")
        if self._supraventricular:
            runs = f", {_plural(self._runs, 'run')}" * bool(self._runs)
            parts.append(_plural(self._supraventricular, "supraventricular beat") + runs)
        return "; ".join(parts)

    def _levels(self) -> str:
        levels = [
            f"{lead} {event['uv']:+} uV{'' if event.get('reliable', True) else ' (unreliable)'}"
            for lead, event in self._st.items()
            if "uv" in event
        ]
        reasons = {event["why"]: None for event in self._st.values() if "why" in event}
        if not levels:
            return f"not assessed at the end: {', '.join(map(why_no_st, reasons))}" * bool(reasons)
        missing = [f"{lead} not assessed" for lead, event in self._st.items() if "uv" not in event]
        return f"at the end {', '.join(levels + missing)}"

    def _breaths(self) -> str:
        known = {rate: count for rate, count in self._breathing.items() if rate is not None}
        if not known:
            return "never known" * bool(self._breathing)
        mean = sum(rate * count for rate, count in known.items()) / sum(known.values())
        return f"{mean:.0f} a minute on average, from {min(known):.0f} to {max(known):.0f}"


def _plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _alarm_state(event: Event) -> str:
    if event.get("acknowledged"):
        return "acknowledged"
    if event["on"]:
        return f"on, {event['priority']} priority" if "priority" in event else "on"
    return "off, but latched until acknowledged" if event.get("latched") else "off"


def _counts(counter: Counter[str]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counter.most_common())
