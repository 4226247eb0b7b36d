"""Beats: the sync pulse from the fast path, then each beat confirmed and placed."""

from micropython import const

from firmware.detect.r_wave import RWaveDetector
from firmware.settings import Setting
from firmware.stages.stage import Stage
from firmware.timebase import SAMPLE_MS, STEP_MS, elapsed_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.pipeline import Pipeline
    from firmware.settings import Settings

LONGEST_SILENCE_MS = const(60_000)
_PLACE_AFTER_MS = const(156)
_SYNC_PULSE_MS = const(10)
_SYNC_LAG_LIMIT_MS = const(40)


class BeatStage(Stage):
    SETTINGS = (
        Setting("r_wave.inhibit_ms", 200, low=160, high=400),
        Setting("r_wave.threshold_percent", 40, low=10, high=90),
    )
    TRACKS = True

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self.r_wave_ms = -1  # the trigger among the samples just tracked, or -1
        self.found = False  # whether this step confirmed a beat
        self.beat_ms = 0  # the last beat's R peak,
        self.interval_ms = 0  # and the interval before it, or 0 if that is not known
        self.silence_ms = 0  # of usable signal since then, up to LONGEST_SILENCE_MS
        self._detector = RWaveDetector(self._history)
        self.lead = 0  # the lead that shows the beats best
        self.noisy = False  # too noisy for beats or a rate to be trusted
        self._pending_ms = -1
        self._unbroken = False

    def configure(self, settings: "Settings") -> None:
        self._detector.inhibit_samples = settings["r_wave.inhibit_ms"] // SAMPLE_MS
        self._detector.threshold_percent = settings["r_wave.threshold_percent"]

    def track(self, count: int) -> None:
        self.r_wave_ms = self._detector.run(self.lead, count)
        if self.r_wave_ms >= 0:
            self._pending_ms = self.r_wave_ms
            usable = not self._history.step_flags >> self.lead & 1
            if usable and self._pipeline.lag_ms() <= _SYNC_LAG_LIMIT_MS:
                self._pipeline.outputs.sync.fire(_SYNC_PULSE_MS)

    def step(self) -> None:
        self.found = False
        lead = self._history.first_usable_lead()
        if lead != self.lead:
            self.lead = max(lead, 0)
            self._pending_ms = -1
            self._unbroken = False
            self.silence_ms = 0
            return
        now_ms = self._history.now_ms
        self.silence_ms = min(self.silence_ms + STEP_MS, LONGEST_SILENCE_MS)
        if self._pending_ms >= 0 and elapsed_ms(now_ms, self._pending_ms) > _PLACE_AFTER_MS:
            self._confirm(self._detector.locate_peak(lead, self._pending_ms))
            self._pending_ms = -1

    def _confirm(self, peak_ms: int) -> None:
        now_ms = self._history.now_ms
        known = self._unbroken and self.silence_ms < LONGEST_SILENCE_MS
        self.interval_ms = elapsed_ms(peak_ms, self.beat_ms) if known else 0
        self.found = self._unbroken = True
        self.beat_ms = peak_ms
        self.silence_ms = elapsed_ms(now_ms, peak_ms)
