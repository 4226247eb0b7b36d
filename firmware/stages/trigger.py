"""The defibrillation trigger: one timed pulse while armed and advised, then a hold-off."""

from micropython import const

from firmware.settings import Setting
from firmware.stages.stage import Stage
from firmware.timebase import STEP_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.pipeline import Pipeline
    from firmware.settings import Settings


class TriggerStage(Stage):
    SETTINGS = (
        Setting("trigger.armed", False),
        Setting("trigger.pulse_ms", 100, low=10, high=250),
        Setting("trigger.holdoff_s", 20, low=5, high=600),
    )

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self._holdoff_left_ms = 0

    def configure(self, settings: "Settings") -> None:
        self._armed = settings["trigger.armed"]
        self._pulse_ms = settings["trigger.pulse_ms"]
        self._holdoff_ms = 1000 * settings["trigger.holdoff_s"]

    def step(self) -> None:
        if self._holdoff_left_ms > 0:
            self._holdoff_left_ms -= STEP_MS
        elif self._armed and self._pipeline.shock.advised:
            self._pipeline.outputs.defib_trigger.fire(self._pulse_ms)
            self._holdoff_left_ms = self._holdoff_ms
