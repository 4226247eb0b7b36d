"""What the device last said of each thing that the tiles show."""

from typing import Any

from beatkeeper.device.link import Event
from beatkeeper.monitor import wording

_RATE_LASTS_S = 2.5
_ST_LASTS_S = 12.0
_SYNC_LIT_S = 0.15  # its pulse is too short to see
_PINS = ("rate_alarm", "defib_trigger", "sync", "fault")


class Readings:
    def __init__(self) -> None:
        self.leads: list[str] = []
        self.electrodes_off: list[str] = []
        self.unusable = 0  # a bit for each lead, as in the newest sample's flags
        self._electrodes: list[str] = []
        self._last: dict[str, Event] = {}  # by type
        self._st: dict[str, Event] = {}  # by lead

    @property
    def trigger_state(self) -> str | None:
        return self._field("trigger", "state")

    def greet(self, hello: dict[str, Any], leads: list[str]) -> None:
        state = hello.get("state", {})
        self.leads = leads
        self._electrodes = hello.get("electrodes", [])
        off_bits = state.get("electrodes_off", 0)
        self.electrodes_off = [
            name for bit, name in enumerate(self._electrodes) if off_bits >> bit & 1
        ]
        self._last["shock"] = {"advised": state.get("shock_advised")}
        self._last["quality"] = {"level": state.get("quality")}
        for kind in ("trigger", "outputs", "ectopy"):
            if kind in state:
                self._last[kind] = state[kind]

    def take(self, event: Event) -> None:
        match event["type"]:
            case "st":
                self._st[event["lead"]] = event
            case "st_unknown":
                self._st.pop(event["lead"], None)
            case "electrodes":
                self.electrodes_off = event["off"]
            case kind:
                self._last[kind] = event

    def forget(self) -> None:
        self._last.clear()
        self._st.clear()

    def view(self, t: float, faulty: bool) -> dict[str, Any]:
        """At the signal's time `t`. What is too old, or needs beats and has none, is None."""
        rate = self._last.get("rate")
        bpm = rate["bpm"] if rate and t - rate["t"] < _RATE_LASTS_S and not self._blind else None
        from_beats = None if bpm is None else self._field("rate", "source") == "beats"
        trigger = self._last.get("trigger")
        sync = self._last.get("sync")
        levels = (
            self._field("outputs", "rate_alarm"),
            trigger and trigger["state"] == "firing",
            sync is not None and t - sync["t"] < _SYNC_LIT_S,
            faulty,
        )
        return {
            "bpm": bpm,
            "rate_from_beats": from_beats,
            "st_uv": [
                (lead, self._st_uv(row, t) if from_beats else None)
                for row, lead in enumerate(self.leads)
            ],
            "ectopic_per_min": self._field("ectopy", "per_minute") if from_beats else None,
            "quality": self._quality(),
            "electrodes": [(name, name in self.electrodes_off) for name in self._electrodes],
            "trigger": trigger and wording.trigger_view(trigger, self._field("shock", "advised")),
            "pins": list(zip(_PINS, levels, strict=True)),
        }

    def blank_view(self, faulty: bool) -> dict[str, Any]:
        return {
            **dict.fromkeys(("bpm", "rate_from_beats", "ectopic_per_min", "quality", "trigger")),
            "st_uv": [(lead, None) for lead in self.leads],
            "electrodes": [(name, None) for name in self._electrodes],
            "pins": [(name, True if faulty and name == "fault" else None) for name in _PINS],
        }

    @property
    def _blind(self) -> bool:
        return all(self.unusable >> row & 1 for row in range(len(self.leads)))

    def _field(self, kind: str, name: str) -> Any:  # noqa: ANN401
        return self._last.get(kind, {}).get(name)

    def _st_uv(self, row: int, t: float) -> int | None:
        level = self._st.get(self.leads[row])
        current = level and t - level["t"] < _ST_LASTS_S and not self.unusable >> row & 1
        return level["uv"] if level and current else None

    def _quality(self) -> dict[str, str] | None:
        if self.electrodes_off:
            return {"text": "Lead off", "level": "none"}
        level = "none" if self._blind else self._field("quality", "level")
        return level and {"text": level.capitalize(), "level": level}
