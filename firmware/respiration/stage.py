"""Breathing: its settings, events and results. The method is loaded only if it is on."""

from micropython import const

from firmware.core.events import OPTIONAL, SERIES, Event
from firmware.core.settings import Setting
from firmware.core.stage import Stage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.settings import Settings

RESPIRATION = Event(0x3A, "respiration", ("per_minute", OPTIONAL))
BREATH = Event(0x3B, "breath")
IMPEDANCE = Event(0x3C, "impedance", *(("mohm", SERIES),) * 5)  # a sample for each step


class RespirationStage(Stage):
    NAME = "respiration"
    SETTINGS = (Setting("respiration.enabled", False, restart=True),)
    EVENTS = (RESPIRATION, BREATH, IMPEDANCE)

    def configure(self, settings: "Settings") -> None:
        pass

    def is_idle(self) -> bool:
        return True
