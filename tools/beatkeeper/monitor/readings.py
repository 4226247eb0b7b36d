"""What the device last said of each thing that the tiles show."""

from collections.abc import Callable
from typing import Any

from beatkeeper.device.link import Event
from beatkeeper.monitor import wording
from beatkeeper.monitor.rhythm import Rhythm

_RATE_LASTS_S = 2.5
_ST_LASTS_S = 12.0
_BREATHING_LASTS_S = 4.5
_SYNC_LIT_S = 0.15  # its pulse is too short to see
_PINS = ("rate_alarm", "defib_trigger", "sync", "fault")
_BLANK = (
    "bpm",
    "rate_from_beats",
    "ectopic_per_min",
    "supraventricular_per_min",
    "af",
    "paced",
    "breaths_per_min",
    "quality",
    "trigger",
)


class Readings:
    def __init__(self, alarm_is_on: Callable[[str], bool] = lambda _: False) -> None:
        self.leads: list[str] = []
        self.electrodes_off: list[str] = []
        self.unusable = 0  # a bit for each lead, as in the newest sample's flags
        self._alarm_is_on = alarm_is_on
        self._electrodes: list[str] = []
        self._last: dict[str, Event] = {}  # by type
        self._st: dict[str, Event] = {}  # by lead, derived ones too: its level, or why it has none
        self._rhythm = Rhythm()

    @property
    def trigger_state(self) -> str | None:
        return self._field("trigger", "state")

    @property
    def fibrillating(self) -> bool:
        """Whether what the device takes for beats are waves."""
        return self._alarm_is_on("vf")

    def greet(self, hello: dict[str, Any], leads: list[str]) -> None:
        state = hello.get("state", {})
        if leads != self.leads:
            self._st.clear()
        self.leads = leads
        self._electrodes = hello.get("electrodes", [])
        off_bits = state.get("electrodes_off", 0)
        self.electrodes_off = [
            name for bit, name in enumerate(self._electrodes) if off_bits >> bit & 1
        ]
        self._last["shock"] = {"advised": state.get("shock_advised")}
        self._last["quality"] = {"level": state.get("quality")}
        self._rhythm.af = bool(state.get("af"))
        for kind in ("trigger", "outputs", "ectopy"):
            if kind in state:
                self._last[kind] = state[kind]

    def take(self, event: Event) -> None:
        self._rhythm.take(event, self.fibrillating)
        match event["type"]:
            case "st" | "st_unknown":
                self._st[event["lead"]] = event
            case "electrodes":
                self.electrodes_off = event["off"]
            case kind:
                self._last[kind] = event

    def forget(self) -> None:
        self._last.clear()
        self._st.clear()

    def view(self, t: float, faulty: bool) -> dict[str, Any]:
        """At the signal's time `t`. What is too old, or needs beats and has none, is None."""
        rate = None if self._blind else self._recent("rate", t, _RATE_LASTS_S)
        bpm = rate and rate["bpm"]
        from_beats = None if bpm is None else self._field("rate", "source") == "beats"
        if rate and self._alarm_is_on("asystole"):
            bpm, from_beats = 0, None  # a fact about the heart, unlike the blank of a loose lead
        beating = bool(from_beats) and not self.fibrillating
        breathing = self._recent("respiration", t, _BREATHING_LASTS_S)
        breaths = breathing["per_minute"] if breathing else None
        trigger = self._last.get("trigger")
        levels = (
            self._field("outputs", "rate_alarm"),
            trigger and trigger["state"] == "firing",
            self._recent("sync", t, _SYNC_LIT_S) is not None,
            faulty,
        )
        return {
            **self.blank_view(faulty),
            **(self._beats_view(t) if beating else {}),
            "bpm": bpm,
            "rate_from_beats": from_beats,
            "breaths_per_min": breaths and round(breaths),
            "quality": self._quality(),
            "unusable_leads": self._unusable_leads,
            "electrodes": [(name, name in self.electrodes_off) for name in self._electrodes],
            "trigger": trigger and wording.trigger_view(trigger, self._field("shock", "advised")),
            "pins": list(zip(_PINS, levels, strict=True)),
        }

    def blank_view(self, faulty: bool) -> dict[str, Any]:
        return {
            **dict.fromkeys(_BLANK),
            "st_uv": [(lead, None) for lead in self._st_leads],
            "st_unreliable": [],
            "st_note": "",
            "unusable_leads": [],
            "electrodes": [(name, None) for name in self._electrodes],
            "pins": [(name, True if faulty and name == "fault" else None) for name in _PINS],
        }

    def _beats_view(self, t: float) -> dict[str, Any]:
        rhythm = self._rhythm
        st_uv = [(lead, self._st_uv(lead, t)) for lead in self._st_leads]
        return {
            "st_uv": st_uv,
            "st_unreliable": [
                lead
                for lead, uv in st_uv
                if uv is not None and not self._st[lead].get("reliable", True)
            ],
            "st_note": wording.st_note(level.get("why") for level in self._st.values()),
            "ectopic_per_min": rhythm.ventricular_per_minute(
                t, self._field("ectopy", "per_minute")
            ),
            "supraventricular_per_min": rhythm.supraventricular_per_minute(t),
            "af": rhythm.af_view(),
            "paced": rhythm.is_paced(t),
        }

    @property
    def _blind(self) -> bool:
        return self._unusable_leads == self.leads

    @property
    def _unusable_leads(self) -> list[str]:
        return [lead for row, lead in enumerate(self.leads) if self.unusable >> row & 1]

    @property
    def _st_leads(self) -> list[str]:
        return list(dict.fromkeys([*self.leads, *self._st]))

    def _field(self, kind: str, name: str) -> Any:  # noqa: ANN401
        return self._last.get(kind, {}).get(name)

    def _recent(self, kind: str, t: float, lasts_s: float) -> Event | None:
        event = self._last.get(kind)
        return event if event and t - event["t"] < lasts_s else None

    def _st_uv(self, lead: str, t: float) -> int | None:
        level = self._st.get(lead)
        off = lead in self._unusable_leads
        return level.get("uv") if level and t - level["t"] < _ST_LASTS_S and not off else None

    def _quality(self) -> dict[str, str] | None:
        if self.electrodes_off:
            return {"text": "Lead off", "level": "none"}
        level = "none" if self._blind else self._field("quality", "level")
        return level and {"text": level.capitalize(), "level": level}
