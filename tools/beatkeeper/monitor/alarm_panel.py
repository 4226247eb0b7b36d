"""The alarms on show: the device's, and the few that only the host can know of."""

import math
from collections.abc import Callable
from typing import Any

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.device.link import Event

PRIORITIES = ("high", "medium", "low")
USUAL_SILENCE_S = 120
_OWN_PRIORITY = {
    "no_data": "medium",
    "device_fault": "high",
    "input_ended": "low",
    "recording_stopped": "low",
    "no_ward": "low",
}


class AlarmPanel:
    def __init__(
        self,
        now: Callable[[], float],
        on_onset: Callable[[Event], None],
        on_acknowledged: Callable[[Event], None] = lambda _: None,
    ) -> None:
        self._now = now
        self._on_onset = on_onset
        self._on_acknowledged = on_acknowledged
        self._device: dict[str, Event] = {}
        self._own: dict[str, Event] = {}
        self._paused_until_s = self._remind_s = 0.0

    def is_on(self, name: str) -> bool:
        return name in self._own or self._device.get(name, {}).get("on", False)

    def greet(self, state: dict[str, Any]) -> None:
        listed = {alarm["name"]: alarm for alarm in state.get("alarms", ())}
        self._device = {name: alarm for name, alarm in self._device.items() if name in listed}
        for alarm in listed.values():
            self.take(alarm)
        self.pause_audio(state.get("audio", {}).get("seconds", 0))

    def take(self, alarm: Event) -> None:
        before = self._device.pop(alarm["name"], None)
        shown = alarm["on"] or alarm["latched"]
        # Acknowledging one that has ended clears it.
        if before and (alarm.get("acknowledged") if shown else not before["on"]):
            self._note_acknowledged(before)
        if shown:
            facts = {key: before[key] for key in ("lead", "value") if before and key in before}
            self._device[alarm["name"]] = {**facts, **alarm}
            # One that is latched but unknown to us began and ended while we were away.
            if before is None or (alarm["on"] and not before["on"]):
                self._on_onset(alarm)

    def set_own(self, name: str, on: bool) -> None:
        if not on:
            self._own.pop(name, None)
        elif name not in self._own:
            priority = _OWN_PRIORITY[name]
            self._own[name] = {"name": name, "priority": priority, "on": True, "technical": True}
            self._on_onset(self._own[name])
        elif self._now() >= self._remind_s and _OWN_PRIORITY[name] != "low":
            self._own[name]["acknowledged"] = False  # the heart is still not seen

    def acknowledge(self, live: bool, silence_s: float = USUAL_SILENCE_S) -> None:
        """A live device acknowledges its alarms itself, and says so."""
        self._remind_s = self._now() + silence_s
        for alarm in [*self._own.values(), *(() if live else self._device.values())]:
            self._note_acknowledged(alarm)

    def _note_acknowledged(self, alarm: Event) -> None:
        if not alarm.get("acknowledged"):
            alarm["acknowledged"] = True
            self._on_acknowledged(alarm)

    def pause_audio(self, seconds: float) -> None:
        self._paused_until_s = self._now() + seconds

    @property
    def audio_paused_s(self) -> int:
        return max(math.ceil(self._paused_until_s - self._now()), 0)

    def view(
        self, live: bool, electrodes_off: list[str], subject: Callable[[Event], str] = lambda _: ""
    ) -> list[dict[str, Any]]:
        """The most urgent first. Losing the device does not clear an alarm of high priority."""
        devices = [
            _view(alarm, ", ".join(electrodes_off) if name == "lead_off" else subject(alarm))
            for name, alarm in self._device.items()
            if name not in self._own
        ]
        own = [_view(alarm) for alarm in self._own.values()]
        return sorted(own + (devices if live else last_known(devices)), key=urgency)


def last_known(alarms: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """What stays on show when their source is lost. One that had ended still says so."""
    return [
        {**alarm, "on": False, "note": "last known"} if alarm["on"] else alarm
        for alarm in alarms
        if alarm["priority"] == "high"
    ]


def _view(alarm: Event, subject: str = "") -> dict[str, Any]:
    words = alarm_words(alarm["name"])
    return {
        "name": alarm["name"],
        "text": f"{words.banner}: {subject}" if subject else words.banner,
        "tile": words.tile,
        "priority": alarm["priority"] if alarm["priority"] in PRIORITIES else "high",
        "on": alarm["on"],
        "acknowledged": alarm.get("acknowledged", False),
        "note": "" if alarm["on"] else "ended",
    }


def urgency(alarm: dict[str, Any]) -> tuple[int, bool, bool, str]:
    rank = PRIORITIES.index(alarm["priority"])
    return rank, not alarm["on"], alarm["acknowledged"], alarm["name"]
