"""Beats: the sync pulse from the fast path, then each beat confirmed and placed."""

from micropython import const

from firmware.beats.channel import LEANS_DOWN, LEANS_UP, LEVEL_PEAKS, SWAY
from firmware.beats.finder import BeatFinder
from firmware.beats.r_wave import RWaveDetector
from firmware.beats.timing import SURE
from firmware.core.events import LEAD, Event
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import SAMPLE_MS, STEP_MS, TIME_MASK, elapsed_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.beats.channel import Channel
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream

_GOOD = const(0)
_FAIR = const(1)
_NOISY = const(2)
_NONE = const(3)
_QUALITIES = ("good", "fair", "noisy", "none")
QUALITY = Event(0x22, "quality", ("level", _QUALITIES), ("lead", LEAD))
SYNC = Event(0x23, "sync")  # for a host that cannot see the pin

LONGEST_SILENCE_MS = const(60_000)
_SYNC_PULSE_MS = const(10)
_SYNC_LAG_LIMIT_MS = const(40)
_SYNC_SILENCE_MS = const(4000)  # with no beat for this long, a trigger may be anything
_REVIEW_STEPS = const(12)
_SPARE_REVIEWS = const(16)  # a poor lead's time to prove itself, if there are others to try

# Clarity is in eighths of an octave; noise is log odds in sixteenths.
_CLEAR = const(18)
_CLEARER = const(6)
_QUIET = const(-64)
_FAIR_FROM = const(-32)
_NOISY_FROM = const(0)
_HYSTERESIS = const(16)
_NOISE_SLOWNESS = const(8)  # the noise follows each candidate's by one part in so many,
_RISING_SLOWNESS = const(4)  # or in so many towards one that is drowned

# With no beat for this long, a background this large may hide them. Sizes are as in Bands.
_HIDING_MS = const(2400)
_HIDES_PLAIN_BEATS = const(43)  # waves of about 200 uV: more than atrial waves or fine VF
_HIDES_FAINT_BEATS = const(21)  # all but a flat line, while the patient's beats are unknown,
_WARY_REVIEWS = const(42)  # and for 20 s
_WARY_FROM = const(-48)  # after this much noise
_PLAIN_BEATS = const(4)  # so many sure ones in a quiet signal make them known


class BeatStage(Stage):
    NAME = "beats"
    SETTINGS = (
        Setting("r_wave.inhibit_ms", 200, low=160, high=400),
        Setting("r_wave.threshold_percent", 40, low=10, high=90),
    )
    EVENTS = (QUALITY, SYNC)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self.r_wave_ms = -1  # the trigger among the samples just tracked, or -1
        self.found = False  # whether this step confirmed a beat
        self.beat_ms = 0  # the last beat's R peak,
        self.interval_ms = 0  # and the interval before it, or 0 if that is not known
        self.silence_ms = 0  # of usable signal since then, up to LONGEST_SILENCE_MS
        self.lead = 0  # the lead that shows the beats best
        self.noisy = False  # too noisy for beats or a rate to be trusted
        self.trusted = False  # whether the last interval lies between two beats beyond doubt
        self.odds = self.noise_odds = 0  # of the last beat, as in BeatNetwork
        self.doubtful = False  # whether those leave it in doubt
        self.repeats = False  # whether it is one of a train of like waves, at 135 bpm or more
        self.sway = 0  # the slow motion of its lead, against its own size, as a logarithm
        self._detector = RWaveDetector(self._history)
        self._finder = BeatFinder(self._history)
        self._channel = self._finder.first  # that of `lead`
        self._upward = LEVEL_PEAKS  # see Channel.survey
        self._in_phase = False  # whether a beat has told the detector where the R waves are
        self._sync_ms = -1  # this step's pulse
        self._dropout_ms = -1  # the end of the last step with no usable lead, until a beat follows
        self._noise = _QUIET
        self._plain_beats = self._wary_reviews = 0
        self._noise_slowness = 1  # the first candidates count for more
        self._sure = False  # of the last beat
        self._refused_noise = False  # since that beat
        self._quality = -1
        self._weighed = False  # since the last review
        self._steps = self._reviews = 0

    def configure(self, settings: "Settings") -> None:
        self._detector.inhibit_samples = settings["r_wave.inhibit_ms"] // SAMPLE_MS
        self._detector.threshold_percent = settings["r_wave.threshold_percent"]

    def describe(self) -> dict[str, object]:
        return {"quality": _QUALITIES[self._quality]}

    def track(self, count: int) -> None:
        self.r_wave_ms = self._detector.run(self.lead, count)
        if self.r_wave_ms >= 0:
            self._trigger()

    def _trigger(self) -> None:
        if (
            not self._in_phase
            or self.noisy
            or self.silence_ms > _SYNC_SILENCE_MS
            or (self._history.step_flags >> self.lead) & 1
        ):
            self.r_wave_ms = -1
        else:
            self._sync_ms = self.r_wave_ms
            if self._pipeline.lag_ms() <= _SYNC_LAG_LIMIT_MS:
                self._pipeline.outputs.sync.fire(_SYNC_PULSE_MS)

    def _report_sync(self) -> None:
        if not (self._history.step_flags >> self.lead) & 1:  # however the step was batched
            self._outbox.emit(SYNC, self._sync_ms)
        self._sync_ms = -1

    def step(self) -> None:
        self.found = False
        if self._sync_ms >= 0:
            self._report_sync()
        if self.silence_ms < LONGEST_SILENCE_MS:
            self.silence_ms += STEP_MS
        if self._finder.step():
            self._take_verdict()
        if self._history.step_flags or not self._channel.live:
            self._mind_dropout()
        self._steps += 1
        if self._steps == _REVIEW_STEPS:
            self._review()

    def _take_verdict(self) -> None:
        network = self._finder.network
        self._weighed = True
        drowned = network.noise > max(self._noise, _NOISY_FROM)
        slowness = min(self._noise_slowness, _RISING_SLOWNESS) if drowned else self._noise_slowness
        self._noise += (network.noise - self._noise) // slowness
        if self._noise_slowness < _NOISE_SLOWNESS:
            self._noise_slowness += 1
        if self._noise < _QUIET:
            self._noise = _QUIET
        if network.beat > 0:
            quiet = network.noise < _FAIR_FROM and self._noise < _FAIR_FROM
            sure = network.beat > SURE or (quiet and self._in_phase)
            timing = self._finder.timing
            may_hide_one = self._refused_noise and 2 * timing.since > 3 * timing.mean
            self.trusted = sure and self._sure and not (self._finder.regained or may_hide_one)
            self._refused_noise = False
            self._sure = sure
            if self._plain_beats < _PLAIN_BEATS and network.beat > SURE and self._noise == _QUIET:
                self._plain_beats += 1
            if not self._channel.live:
                self._prefer_other()
            self.odds = network.beat
            self.noise_odds = network.noise
            self.doubtful = network.beat <= SURE or network.noise > _NOISY_FROM
            self.repeats = self._finder.repeats
            self.sway = self._channel.features[SWAY]
            peak = self._channel.survey(self._finder.sample, self._upward)
            self._upward = LEANS_UP if peak & 1 else LEANS_DOWN
            self._confirm(((peak >> 1) * SAMPLE_MS) & TIME_MASK)
        elif network.noise > _QUIET:
            self._refused_noise = True

    def _confirm(self, peak_ms: int) -> None:
        since_ms = (self._history.now_ms - peak_ms) & TIME_MASK
        known = self._in_phase and self.silence_ms < LONGEST_SILENCE_MS
        unbroken = self._dropout_ms < 0 or elapsed_ms(self.beat_ms, self._dropout_ms) >= 0
        self.interval_ms = (peak_ms - self.beat_ms) & TIME_MASK if known and unbroken else 0
        if unbroken:
            self._dropout_ms = -1
        self.found = self._in_phase = True
        self.beat_ms = peak_ms
        self.silence_ms = since_ms
        self._detector.follow(since_ms // SAMPLE_MS, self._finder.timing.mean)

    def _mind_dropout(self) -> None:
        other = self._other()
        if other.live and not self._channel.live:
            self._prefer_other()
        flags = self._history.step_flags
        if not self._channel.live:
            self._in_phase = False
            self.silence_ms = 0
        elif (flags >> self.lead) & 1 and (not other.live or (flags >> other.lead) & 1):
            self._dropout_ms = self._history.now_ms

    def _other(self) -> "Channel":
        finder = self._finder
        return finder.second if self._channel is finder.first else finder.first

    def _prefer_other(self) -> None:
        self._channel = self._other()
        self.lead = self._channel.lead
        self._upward = LEVEL_PEAKS
        self._outbox.emit(QUALITY, self._history.now_ms, max(self._quality, 0), self.lead)

    def _review(self) -> None:
        """What changes slowly: the choice of leads, and the signal's quality."""
        self._steps = 0
        other = self._other()
        if other.live:
            mine = self._channel.bands.clarity()
            theirs = other.bands.clarity()
            recovered = other.lead < self.lead and theirs >= _CLEAR + _CLEARER
            if recovered or (mine < _CLEAR and theirs >= mine + _CLEARER):
                self._prefer_other()
        if self._history.lead_count > 2:
            self._try_spare_lead()
        if not self._weighed:
            self._noise += (_QUIET - self._noise) >> 2
        self._weighed = False
        self._grade()

    def _try_spare_lead(self) -> None:
        """Swap the lesser of the two leads for the next usable one, if it is off or poor."""
        other = self._other()
        self._reviews += 1
        if other.live and (self._reviews < _SPARE_REVIEWS or other.bands.clarity() >= _CLEAR):
            self._reviews = min(self._reviews, _SPARE_REVIEWS)
            return
        lead = other.lead
        for _ in range(self._history.lead_count - 1):
            lead = (lead + 1) % self._history.lead_count
            if lead != self.lead and not (self._history.step_flags >> lead) & 1:
                other.watch(lead)
                self._reviews = 0
                return

    def _may_hide(self) -> bool:
        """Whether the signal is too restless for the lack of beats to mean that there are none."""
        if self._noise > _WARY_FROM:
            self._wary_reviews = _WARY_REVIEWS
        elif self._wary_reviews:
            self._wary_reviews -= 1
        if self.silence_ms < _HIDING_MS:
            return False
        unrest = self._channel.bands.unrest()
        if self._plain_beats < _PLAIN_BEATS and self._wary_reviews:
            return unrest >= _HIDES_FAINT_BEATS
        return unrest >= _HIDES_PLAIN_BEATS and self._noise > _QUIET

    def _grade(self) -> None:
        was = self._quality
        if not self._channel.live:
            quality = _NONE
        elif self._may_hide() or self._noise > _NOISY_FROM - (_HYSTERESIS if was == _NOISY else 0):
            quality = _NOISY
        elif self._noise > _FAIR_FROM - (_HYSTERESIS if was != _GOOD and was >= 0 else 0):
            quality = _FAIR
        else:
            quality = _GOOD
        if quality != was:
            self._quality = quality
            self.noisy = quality == _NOISY
            self._outbox.emit(QUALITY, self._history.now_ms, quality, self.lead)
