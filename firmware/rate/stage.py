"""The heart rate that is shown: from beats while there are any, else from the dual detector."""

from micropython import const

from firmware.core.events import OPTIONAL, Event
from firmware.core.stage import Stage
from firmware.core.timebase import STEP_MS, STEPS_PER_S
from firmware.dsp.rate_meter import CHANGE_MS, RateMeter
from firmware.ectopy.stage import UNKNOWN, VENTRICULAR

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.beats.stage import BeatStage
    from firmware.core.stage import Upstream
    from firmware.ectopy.stage import EctopyStage
    from firmware.shock.stage import ShockStage

_BEATS = const(0)
_SLEW = const(1)
_AMPLITUDE = const(2)
RATE = Event(0x21, "rate", ("bpm", OPTIONAL), ("source", ("beats", "slew", "amplitude")))

_STALE_STEPS = const(108)  # the interval of 15 bpm, and the time to confirm a beat
_TACHYCARDIA_BPM = const(120)
_RUN_MS = const(500)  # the finder is seldom sure of each wave of VT
_RUN_CHANGE_MS = const(1800)  # a ventricular run is known for a new rhythm sooner
_BLIND_STEPS = const(12)


class RateStage(Stage):
    NAME = "rate"
    EVENTS = (RATE,)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._shock: ShockStage = pipeline.shock
        self._ectopy: EctopyStage = pipeline.ectopy
        self._label = UNKNOWN  # of the last beat
        self.bpm = 0  # unknown
        self._meter = RateMeter()
        self._source = _BEATS
        self._steps = self._stale_steps = self._blind_steps = 0

    def step(self) -> None:
        beats = self._beats
        meter = self._meter
        if self._history.step_flags and self._history.first_usable_lead() < 0:
            self._blind_steps = min(self._blind_steps + 1, _BLIND_STEPS)
        else:
            self._blind_steps = 0
        self._stale_steps += 1
        sound = in_run = False
        if beats.found:  # an interval counts only if neither end may be artefact
            before, self._label = self._label, self._ectopy.label
            in_run = before == self._label == VENTRICULAR and beats.interval_ms < _RUN_MS
            sound = in_run or (beats.trusted and before != UNKNOWN and self._label != UNKNOWN)
        if self._stale_steps > _STALE_STEPS or self._blind_steps == _BLIND_STEPS or beats.noisy:
            meter.clear()
            self._stale_steps = 0
        elif sound and 0 < beats.interval_ms < _STALE_STEPS * STEP_MS:
            meter.add(beats.interval_ms, _RUN_CHANGE_MS if in_run else CHANGE_MS)
            self._stale_steps = 0
        self.bpm = meter.bpm
        shock = self._shock
        self._source = _BEATS
        if shock.fibrillating or shock.advised:
            self._use_dual_rate()
        self._steps += 1
        if self._steps == STEPS_PER_S:
            self._report()

    def _use_dual_rate(self) -> None:
        """In fibrillation, and in a shockable tachycardia whose beats are being missed."""
        shock = self._shock
        if shock.fibrillating or self.bpm < _TACHYCARDIA_BPM:
            self.bpm = shock.dual_bpm
            self._source = _AMPLITUDE if shock.uses_amplitude else _SLEW

    def _report(self) -> None:
        self._steps = 0
        self._outbox.emit(RATE, self._history.now_ms, self.bpm or -1, self._source)
