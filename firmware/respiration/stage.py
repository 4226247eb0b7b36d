"""Breathing: its setting and results. The method is loaded only if it is on."""

from micropython import const

from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.respiration.events import BREATH, IMPEDANCE, RESPIRATION

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.respiration.meter import BreathMeter


class RespirationStage(Stage):
    NAME = "respiration"
    SETTINGS = (Setting("respiration.enabled", False, restart=True),)
    EVENTS = (RESPIRATION, BREATH, IMPEDANCE)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self.per_minute: int | None = None  # rounded; None while unknown or stopped
        self.still_s = 0  # since the chest last moved, rounded up
        self.lost = False  # the channel shows no chest
        self._meter: BreathMeter | None = None

    def configure(self, settings: "Settings") -> None:
        if self._pipeline.front_end.impedance:
            from firmware.respiration.meter import BreathMeter

            self._meter = self._meter or BreathMeter(self._pipeline)
            self._meter.sends_waveform = settings["link.waveform"]
            self._meter.apnoea_ms = 1000 * settings["alarm.apnoea_s"]

    def hand_over(self) -> int:
        return self.still_s

    def take_over(self, state: "Any") -> None:
        if self._meter:
            self._meter.resume(1000 * state)

    def is_idle(self) -> bool:
        return self._meter is None

    def step(self) -> None:
        meter = self._meter
        if meter:
            meter.step()
            self.per_minute = (meter.tenths + 5) // 10 if meter.tenths > 0 else None
            self.still_s = (meter.still_ms + 999) // 1000
            self.lost = meter.lost
