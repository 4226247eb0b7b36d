"""Alarm conditions, and the `rate_alarm` pin."""

from micropython import const

from firmware.link.events import BOOLEAN, Event
from firmware.settings import Setting
from firmware.stages.stage import Stage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.pipeline import Pipeline
    from firmware.settings import Settings

NAMES = ("rate_high", "rate_low", "asystole", "vf", "lead_off")
ALARM = Event(0x31, "alarm", ("name", NAMES), ("on", BOOLEAN))

_RATE_HIGH = const(1 << 0)
_RATE_LOW = const(1 << 1)
_ASYSTOLE = const(1 << 2)
_VF = const(1 << 3)
_LEAD_OFF = const(1 << 4)
_ASYSTOLE_MS = const(4000)
_HYSTERESIS_BPM = const(3)


class AlarmStage(Stage):
    SETTINGS = (
        Setting("alarm.rate_high", 120, low=40, high=300),
        Setting("alarm.rate_low", 50, low=15, high=200),
    )
    EVENTS = (ALARM,)

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self._active = 0

    @staticmethod
    def check(values: "dict[str, Any]") -> None:
        low, high = values["alarm.rate_low"], values["alarm.rate_high"]
        if low >= high:
            raise ValueError(f"alarm.rate_low ({low}) must be below alarm.rate_high ({high})")

    def configure(self, settings: "Settings") -> None:
        self._high_bpm = settings["alarm.rate_high"]
        self._low_bpm = settings["alarm.rate_low"]

    def describe(self) -> dict[str, object]:
        return {"alarms": [name for bit, name in enumerate(NAMES) if self._active >> bit & 1]}

    def step(self) -> None:
        active = self._conditions()
        changed = active ^ self._active
        if changed:
            self._active = active
            self._pipeline.outputs.rate_alarm(1 if active & ~_LEAD_OFF else 0)
            for bit in range(len(NAMES)):
                if changed >> bit & 1:
                    self._outbox.emit(ALARM, self._history.now_ms, bit, active >> bit & 1)

    def _conditions(self) -> int:
        pipeline = self._pipeline
        bpm = pipeline.rate.bpm
        active = _LEAD_OFF if pipeline.front_end.electrodes_off else 0
        if bpm > self._high_bpm - (_HYSTERESIS_BPM if self._active & _RATE_HIGH else 0):
            active |= _RATE_HIGH
        elif 0 < bpm < self._low_bpm + (_HYSTERESIS_BPM if self._active & _RATE_LOW else 0):
            active |= _RATE_LOW
        if pipeline.shock.fibrillating and pipeline.shock.advised:
            active |= _VF
        elif pipeline.beats.silence_ms >= _ASYSTOLE_MS:
            active |= _ASYSTOLE
        return active
