"""Shock advice, from the dual rate detector and the density test."""

from micropython import const

from firmware.detect.density import DensityTest
from firmware.detect.dual_rate import DualRateDetector
from firmware.link.events import BOOLEAN, Event
from firmware.settings import Setting
from firmware.stages.stage import Stage
from firmware.timebase import SAMPLE_MS, STEP_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.pipeline import Pipeline
    from firmware.settings import Settings

REASONS = ("too_fast", "dense")
SHOCK = Event(0x30, "shock", ("advised", BOOLEAN))

_LEARNING_MS = const(5000)
_STEADY_MS = const(1000)


class ShockStage(Stage):
    SETTINGS = (
        Setting("trigger.mode", "full", choices=("rate", "rate+pdf", "full")),
        Setting("trigger.rate", 180, low=100, high=300),
        Setting("trigger.density_percent", 45, low=10, high=90),
        Setting("slew.refractory_ms", 140, low=100, high=200),
        Setting("slew.even_ms", 2000, low=1000, high=5000),
    )
    EVENTS = (SHOCK,)

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self.advised = False
        self.organised = False  # the advised rhythm has R waves, so a shock must fall on one
        self.reasons = 0  # a bit for each of REASONS
        self.fibrillating = False  # the rhythm has no beats to count, in whichever mode
        self.dual_rate = DualRateDetector(self._history)
        self._density = DensityTest(self._history)
        self._lead = 0
        self._watched_ms = 0
        self._differs_ms = 0

    def configure(self, settings: "Settings") -> None:
        self._mode = settings["trigger.mode"]
        self._density_percent = settings["trigger.density_percent"]
        self.dual_rate.limit_bpm = settings["trigger.rate"]
        self.dual_rate.refractory_samples = settings["slew.refractory_ms"] // SAMPLE_MS
        self.dual_rate.even_ms = settings["slew.even_ms"]

    def describe(self) -> dict[str, object]:
        return {"shock_advised": self.advised}

    def step(self) -> None:
        lead = self._history.first_usable_lead()
        if lead < 0 or lead != self._lead:
            self._lead = lead
            self._start_afresh()
            return
        dual_rate = self.dual_rate
        dual_rate.step(lead)
        self._density.step(lead)
        if self._watched_ms < _LEARNING_MS:
            self._watched_ms += STEP_MS
            return
        dense = dual_rate.too_fast and self._density.near_zero_percent() < self._density_percent
        self.fibrillating = dense and dual_rate.meter.bpm > dual_rate.limit_bpm
        if self._mode == "rate":
            shockable = dual_rate.too_fast
        else:
            shockable = dense if self._mode == "rate+pdf" else self.fibrillating
        self._differs_ms = self._differs_ms + STEP_MS if shockable != self.advised else 0
        if self._differs_ms >= _STEADY_MS:
            self._advise(shockable)

    def _start_afresh(self) -> None:
        if self._watched_ms:
            self.dual_rate.clear()
            self._density.clear()
        self._watched_ms = 0
        self.fibrillating = False
        self._advise(False)

    def _advise(self, advised: bool) -> None:
        self._differs_ms = 0
        if advised != self.advised:
            self.advised = advised
            self._outbox.emit(SHOCK, self._history.now_ms, advised)
