"""The heart rate that is shown: from beats while there are any, else from the dual detector."""

from micropython import const

from firmware.detect.rate_meter import RateMeter
from firmware.link.events import OPTIONAL, Event
from firmware.stages.stage import Stage
from firmware.timebase import STEPS_PER_S

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.pipeline import Pipeline

_BEATS = const(0)
_SLEW = const(1)
_AMPLITUDE = const(2)
RATE = Event(0x21, "rate", ("bpm", OPTIONAL), ("source", ("beats", "slew", "amplitude")))

_STALE_MS = const(4000)


class RateStage(Stage):
    EVENTS = (RATE,)

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self.bpm = 0  # unknown
        self._meter = RateMeter()
        self._steps = 0

    def step(self) -> None:
        beats = self._pipeline.beats
        shock = self._pipeline.shock
        if self._history.first_usable_lead() < 0 or beats.silence_ms > _STALE_MS:
            self._meter.clear()
        elif beats.found and beats.interval_ms:
            self._meter.add(beats.interval_ms)
        self.bpm = self._meter.bpm
        source = _BEATS
        if shock.fibrillating:
            self.bpm = shock.dual_rate.meter.bpm
            source = _AMPLITUDE if shock.dual_rate.uses_amplitude else _SLEW
        self._steps += 1
        if self._steps == STEPS_PER_S:
            self._steps = 0
            self._outbox.emit(RATE, self._history.now_ms, self.bpm or -1, source)
