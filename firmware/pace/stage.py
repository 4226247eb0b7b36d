"""Puts the pace filter into the front end, and tells it of the beats. It is loaded only if on."""

from micropython import const

from firmware.core.events import NUMBER, Event
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import later_ms
from firmware.dsp.front_end import PACE_RATE_HZ

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.beats.stage import BeatStage
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.ectopy.stage import EctopyStage
    from firmware.pace.filter import PaceFilter

PACE = Event(0x12, "pace", ("width_us", NUMBER))

_LEARNING_STEPS = const(50)  # beats may be missed for this long after they could not be seen
_USUAL_QRS_MS = const(100)
_PREDICT_FOR_MS = const(3000)


class PaceStage(Stage):
    NAME = "pace"
    SETTINGS = (
        Setting("pace.enabled", False, restart=True),
        Setting("pace.threshold_uv", 400, low=100, high=20000),
        Setting("pace.min_width_us", 50, low=0, high=1000),
        Setting("pace.max_width_us", 2800, low=1000, high=3000),
        Setting("pace.votes", 2, low=1, high=4),
        Setting("pace.predict_qrs", True),
    )
    EVENTS = (PACE,)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._ectopy: EctopyStage = pipeline.ectopy
        self.no_capture = False  # recent pulses have drawn no beat
        self._filter: PaceFilter | None = None

    def configure(self, settings: "Settings") -> None:
        front_end = self._pipeline.front_end
        if not self._filter and settings["pace.enabled"] and front_end.rate_hz == PACE_RATE_HZ:
            from firmware.pace.filter import PaceFilter

            self._filter = front_end.pace_filter = PaceFilter(self._history, self._mark)
            self._learning_steps = _LEARNING_STEPS
            self._next_r_ms = 0
        if self._filter:
            detector = self._filter.detector
            detector.threshold_uv = settings["pace.threshold_uv"]
            detector.min_width_us = settings["pace.min_width_us"]
            detector.max_width_us = settings["pace.max_width_us"]
            self._filter.blanker.mains_samples = 10 if settings["mains_hz"] == 50 else 25
            self._filter.votes = settings["pace.votes"]
            self._predicts = settings["pace.predict_qrs"]

    def is_idle(self) -> bool:
        return self._filter is None

    def paced(self, beat_ms: int) -> bool:
        """Whether a pulse caused the beat whose R peak is at `beat_ms`."""
        return self._filter is not None and self._filter.capture.paced(beat_ms)

    def step(self) -> None:
        if not self._filter:
            return
        beats = self._beats
        capture = self._filter.capture
        if beats.found:
            capture.add_beat(beats.beat_ms)
            self._next_r_ms = beats.beat_ms
        if beats.noisy or self._history.first_usable_lead() < 0:
            self._learning_steps = _LEARNING_STEPS
        elif self._learning_steps:
            self._learning_steps -= 1
        capture.step(self._history.now_ms, not self._learning_steps)
        self.no_capture = capture.owed > 0

        if not (self._predicts and beats.interval_ms) or beats.silence_ms > _PREDICT_FOR_MS:
            self._filter.expect_qrs(self._next_r_ms, 0)
        elif beats.found or self._filter.qrs_is_over():
            self._next_r_ms = later_ms(self._next_r_ms, beats.interval_ms)
            width_ms = self._ectopy.width_ms or _USUAL_QRS_MS
            self._filter.expect_qrs(self._next_r_ms, width_ms)

    def _mark(self, pulse_ms: int, width_us: int) -> None:
        self._outbox.emit(PACE, pulse_ms, width_us)
