"""Breathing: its setting and results. The method is loaded only if it is on."""

from micropython import const

from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.respiration.events import BREATH, IMPEDANCE, RESPIRATION

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.respiration.meter import BreathMeter


class RespirationStage(Stage):
    NAME = "respiration"
    SETTINGS = (Setting("respiration.enabled", False, restart=True),)
    EVENTS = (RESPIRATION, BREATH, IMPEDANCE)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self.meter: BreathMeter | None = None  # whose public attributes are the results

    def configure(self, settings: "Settings") -> None:
        if self._pipeline.front_end.impedance:
            from firmware.respiration.meter import BreathMeter

            self.meter = self.meter or BreathMeter(self._pipeline)
            self.meter.sends_waveform = settings["link.waveform"]

    def is_idle(self) -> bool:
        return self.meter is None

    def step(self) -> None:
        if self.meter:
            self.meter.step()
