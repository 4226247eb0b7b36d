"""The heart rate that is shown: from beats while there are any, else from the dual detector."""

import micropython
from micropython import const

from firmware.detect.rate_meter import RateMeter
from firmware.link.events import OPTIONAL, Event
from firmware.stages.stage import Stage
from firmware.timebase import STEP_MS, STEPS_PER_S

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.pipeline import Pipeline

_BEATS = const(0)
_SLEW = const(1)
_AMPLITUDE = const(2)
RATE = Event(0x21, "rate", ("bpm", OPTIONAL), ("source", ("beats", "slew", "amplitude")))

_STALE_STEPS = const(108)  # the interval of 15 bpm, and the time to confirm a beat
_BLIND_STEPS = const(12)


class RateStage(Stage):
    EVENTS = (RATE,)

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self.bpm = 0  # unknown
        self._meter = RateMeter()
        self._steps = self._stale_steps = self._blind_steps = 0

    @micropython.viper
    def step(self):
        pipeline = self._pipeline
        beats = pipeline.beats
        meter = self._meter
        blind_steps = 0
        if self._history.step_flags and int(self._history.first_usable_lead()) < 0:
            blind_steps = int(self._blind_steps) + 1
        stale_steps = int(self._stale_steps) + 1
        if blind_steps > _BLIND_STEPS or stale_steps > _STALE_STEPS or beats.noisy:
            meter.clear()
            stale_steps = 0
            blind_steps = _BLIND_STEPS if blind_steps else 0
        elif (
            beats.found
            and beats.interval_ms
            and int(beats.interval_ms) < _STALE_STEPS * int(STEP_MS)
        ):
            meter.add(beats.interval_ms)
            stale_steps = 0
        self._blind_steps = blind_steps
        self._stale_steps = stale_steps

        source = _BEATS
        if pipeline.shock.fibrillating:
            dual_rate = pipeline.shock.dual_rate
            meter = dual_rate.meter
            source = _AMPLITUDE if dual_rate.uses_amplitude else _SLEW
        self.bpm = meter.bpm
        steps = int(self._steps) + 1
        if steps == int(STEPS_PER_S):
            steps = 0
            bpm = int(self.bpm)
            self._outbox.emit(RATE, self._history.now_ms, bpm if bpm else -1, source)
        self._steps = steps
