"""Shock advice: the dual rate detector and the density test, alone or with the classifier."""

from micropython import const

from firmware.core.events import BOOLEAN, Bits, Event
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import SAMPLE_MS, STEP_MS, STEPS_PER_S
from firmware.ectopy.stage import NORMAL
from firmware.shock.classifier import RhythmClassifier, size_level
from firmware.shock.density import DensityTest
from firmware.shock.dual_rate import DualRateDetector
from firmware.shock.verdict import FLUTTER_BPM

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.beats.stage import BeatStage
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.ectopy.stage import EctopyStage

REASONS = ("too_fast", "dense", "coarse", "fibrillation", "wide_tachycardia", "no_signal")
_TOO_FAST = const(1)
_DENSE = const(2)
_COARSE = const(4)
_FIBRILLATION = const(8)
_WIDE_TACHYCARDIA = const(16)
_NO_SIGNAL = const(32)
SHOCK = Event(0x30, "shock", ("advised", BOOLEAN), ("reasons", Bits(*REASONS)))

_LEARNING_MS = const(5000)
_STEADY_MS = const(1000)
_UNBROKEN_STEPS = const(75)  # 3 s, most of the classifier's window
_WANING_STEPS = const(150)  # votes that outlast lulls for 6 s rest on the rhythm that has them
_BRIEF_MS = const(1000)
DOUBT = const(60)  # about a second's more evidence
_BARRED = const(1000)  # more than evidence can reach
_SLOW_WAVES_BPM = const(150)
_FAST_WAVES_BPM = const(200)
_CALM_BEATS = const(3)
_CALM_INTERVAL_MS = const(400)
_REGULAR_BEATS = const(6)
_ALIKE_BEATS = const(4)  # like one of the three before, less two for each other beat
_MOST_ALIKE_BEATS = const(8)
_EACH_BYTE = const(0x010101)
_TWO_BYTES = const(0xFFFF)
_FLUTTER_INTERVAL_MS = const(240)  # faster waves have no R wave to tell from a T wave


class ShockStage(Stage):
    NAME = "shock"
    SETTINGS = (
        Setting("trigger.mode", "full", choices=("rate", "rate+pdf", "full")),
        Setting("trigger.rate", 170, low=100, high=300),
        Setting("trigger.floor_uv", 150, low=100, high=1000),
        Setting("trigger.density_percent", 45, low=10, high=90),
        Setting("slew.refractory_ms", 140, low=100, high=200),
        Setting("slew.even_ms", 2000, low=1000, high=5000),
    )
    EVENTS = (SHOCK,)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._ectopy: EctopyStage = pipeline.ectopy
        self.advised = False
        self.present = False  # the last second or two look shockable; no hysteresis
        self.unbroken = True  # by a lull, after which the votes still rest on the rhythm before
        self.organised = False  # the advised rhythm has R waves, so a shock must fall on one
        self.reasons = 0  # a bit for each of REASONS
        self.fibrillating = False  # VF or flutter, whatever the mode and the rate limit
        self.dual_bpm = 0  # the dual detector's rate, or 0
        self.uses_amplitude = False  # whether that is the amplitude detector's
        self.rate_agrees = False  # the dual detector has found it too fast for seconds on end
        self.even = False  # the last two intervals agree
        self.in_step = False  # that, or they are short or recur, so they predict a beat
        self.regular = False  # sure beats come evenly, so a shock must fall on one
        self.alike = False  # likewise if they come unevenly, but their shapes recur
        self._dual_rate = DualRateDetector(self._history)
        self._density = DensityTest(self._history)
        self._classifier = RhythmClassifier(self._history)
        self._watched_ms = 0
        self._blind_ms = 0
        self._differs_ms = 0
        self._broken_steps = 0  # of votes for a shock soon after a lull, less the others
        self._calm_beats = self._even_beats = self._interval_ms = self._earlier_ms = 0
        self._alike_beats = 0
        self._families = 0  # of the last three beats: a byte for each, with its family's bit
        self._calm = False  # normal beats go on, so the classifier rests

    def configure(self, settings: "Settings") -> None:
        self._calm = self._calm and not self.advised
        self._full = settings["trigger.mode"] == "full"
        self._needs = _TOO_FAST if settings["trigger.mode"] == "rate" else _TOO_FAST | _DENSE
        self._classifier.floor_level = size_level(settings["trigger.floor_uv"])
        self._density.limit_percent = settings["trigger.density_percent"]
        self._dual_rate.limit_bpm = self._classifier.shockable.limit_bpm = settings["trigger.rate"]
        self._dual_rate.refractory_samples = settings["slew.refractory_ms"] // SAMPLE_MS
        self._dual_rate.even_ms = settings["slew.even_ms"]

    def describe(self) -> dict[str, object]:
        return {"shock_advised": self.advised}

    def step(self) -> None:
        self._classifier.listen()
        beats = self._beats
        if beats.found:
            self._note_beat(beats.interval_ms)
        calm = self._calm_beats == _CALM_BEATS and beats.silence_ms < 2 * self._interval_ms
        if not calm or self._classifier.shockable.latest:  # slow flutter can pass for normal beats
            self._calm = False
        elif not (self._calm or self.advised or self.fibrillating):
            self._calm = True
            self._classifier.rest()
            if self._full:
                self._watched_ms = _LEARNING_MS
                self.present = False
                self.reasons = 0
                self._dual_rate.clear()
                self._density.clear()
        if not (self._calm and self._full):
            self._decide()

    def _decide(self) -> None:
        classifier = self._classifier
        shockable = classifier.shockable
        reasons = self._step_patent()
        agreed = reasons & self._needs == self._needs
        if not self._calm and classifier.think():
            doubt = self._doubt(reasons)
            shockable.count(doubt)
            classifier.fibrillation.count(doubt)
        if shockable.supporters and not shockable.supporters & ~self._history.step_flags:
            shockable.suspend()
        if self._blind_ms == _BRIEF_MS:
            classifier.fibrillation.suspend()
        self.fibrillating = classifier.fibrillation.holds

        if self._blind_ms:
            advised = self.present = False
        elif self._full:
            advised = shockable.holds
            self.present = shockable.latest and classifier.lull_age_steps >= STEPS_PER_S
        else:
            self.present = agreed and self._dual_rate.excess_age_ms <= _STEADY_MS
            self._differs_ms = self._differs_ms + STEP_MS if agreed != self.advised else 0
            advised = agreed if self._differs_ms >= _STEADY_MS else self.advised

        if classifier.coarse and not self._blind_ms:
            reasons |= _COARSE
        if self.fibrillating:
            reasons |= _FIBRILLATION
        elif shockable.holds:
            reasons |= _WIDE_TACHYCARDIA
        self.reasons = reasons
        self.dual_bpm = self._dual_rate.meter.bpm
        self.uses_amplitude = self._dual_rate.uses_amplitude
        self.rate_agrees = self._dual_rate.sustained
        self.unbroken = not self._full or self._outlasts_lulls()
        beating = self._beats.silence_ms < _STEADY_MS
        self.regular = beating and self._even_beats == _REGULAR_BEATS
        self.alike = beating and self._alike_beats >= _ALIKE_BEATS
        self.organised = advised and not self.fibrillating
        if advised != self.advised:
            self.advised = advised
            self._differs_ms = 0
            self._outbox.emit(SHOCK, self._history.now_ms, advised, reasons)

    def _outlasts_lulls(self) -> bool:
        """A lull may have ended the rhythm, but VF that waxes and wanes has one after another."""
        classifier = self._classifier
        settled = classifier.lull_age_steps >= _UNBROKEN_STEPS
        if not (classifier.shockable.latest or classifier.shockable.holds):
            self._broken_steps = 0
        elif settled or not classifier.shockable.latest or self._blind_ms:
            self._broken_steps = max(self._broken_steps - 1, 0)
        elif self._broken_steps < _WANING_STEPS:
            self._broken_steps += 1
        return settled or self._broken_steps == _WANING_STEPS

    def _doubt(self, reasons: int) -> int:
        """How much more evidence it takes to begin. Small, slow waves are not coarse VF."""
        bpm = self._dual_rate.meter.bpm
        if self._classifier.small and bpm < _SLOW_WAVES_BPM:
            return _BARRED
        agreed = reasons == _TOO_FAST | _DENSE or bpm > _FAST_WAVES_BPM
        return 0 if agreed and not self._beats.noisy else DOUBT  # motion is fast and dense too

    def _note_beat(self, interval_ms: int) -> None:
        """Count normal beats at an even, moderate rate: no advice begins while they go on."""
        self.even = even = 4 * abs(interval_ms - self._interval_ms) < interval_ms
        recurs = 8 * abs(interval_ms - self._earlier_ms) < interval_ms
        self._earlier_ms = self._interval_ms
        before_ms = 0 if recurs else self._interval_ms
        self.in_step = even or max(interval_ms, before_ms) < _CALM_INTERVAL_MS
        calm = even and interval_ms > _CALM_INTERVAL_MS and self._ectopy.label == NORMAL
        self._calm_beats = min(self._calm_beats + 1, _CALM_BEATS) if calm else 0
        sure = self._beats.trusted and max(interval_ms, self._interval_ms) > _FLUTTER_INTERVAL_MS
        family = self._ectopy.family
        # In flutter the finder may take only every second or third wave.
        skips = self.dual_bpm > FLUTTER_BPM and interval_ms * self.dual_bpm > 90_000
        change = 1 if sure and not skips and self._families >> family & _EACH_BYTE else -2
        self._alike_beats = max(min(self._alike_beats + change, _MOST_ALIKE_BEATS), 0)
        self._families = (self._families & _TWO_BYTES) << 8 | 1 << family
        regular = sure and 8 * abs(interval_ms - self._interval_ms) < interval_ms
        self._even_beats = min(self._even_beats + 1, _REGULAR_BEATS) if regular else 0
        self._interval_ms = interval_ms

    def _step_patent(self) -> int:
        """Run the dual rate detector and the density test on one lead; return their reasons."""
        history, dual_rate = self._history, self._dual_rate
        classifier = self._classifier
        lead = classifier.lead
        dual_rate.slew_inhibited = self._full and (
            self.fibrillating or classifier.fibrillation.latest
        )
        if not self._full or (history.step_flags >> lead) & 1:
            lead = history.first_usable_lead()
        if lead < 0:
            if self._blind_ms < _BRIEF_MS:
                self._blind_ms += STEP_MS
            elif self._watched_ms:
                self._watched_ms = 0
                dual_rate.clear()
                self._density.clear()
            return _NO_SIGNAL
        if self._blind_ms:
            self._blind_ms = 0
            dual_rate.skip()
        dual_rate.step(lead)
        self._density.step(lead)
        if self._watched_ms < _LEARNING_MS:
            self._watched_ms += STEP_MS
            return 0
        return (_TOO_FAST if dual_rate.too_fast else 0) | (_DENSE if self._density.dense else 0)
