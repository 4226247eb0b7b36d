"""What a clear signal says of the rhythm: the lethal ones, and the patterns of beats.

    well ── a lethal rhythm is found ──→ lethal ── it is found no more ──→ in doubt ──→ well

In doubt, its alarm holds for ten seconds more, and `Conditions` then sees that some other does.
The doubt ends with a rate, and three more normal or paced beats than ventricular ones.
"""

from micropython import const

from firmware.alarms import manager as alarms
from firmware.alarms.runs import VentricularRuns
from firmware.beats.stage import LONGEST_SILENCE_MS
from firmware.core.timebase import TIME_MASK
from firmware.ectopy.stage import NORMAL, PACED, UNKNOWN, VENTRICULAR

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.stage import Upstream

_CEILING_MS = const(600_000)
_DECISION_MS = const(260)  # that a beat takes to be confirmed
_BRIEF_MS = const(3500)  # for which a pause or a run is shown
_STALE_PATTERN_MS = const(3000)
_DOUBT_MS = const(10_000)  # outlasts the classifier's learning after a restart
_OUTLASTS_MS = const(2500)
_WELL_BEATS = const(3)
_FIBRILLATION_BPM = const(140)  # so fast, "beats" after VF may be its waves
_WIDE_MS = const(120)
_BROAD_MS = const(170)  # beyond most bundle-branch block
_WIDER_MS = const(32)  # than the patient's own beats
_TELLING_BEATS = const(6)  # which give the patient's own width
_ESCAPE_BEATS = const(60)  # slow and broad, after which they are taken for a new block
UNSURE_BEATS = const(12)


class Heart:
    def __init__(self) -> None:
        self.asystole_ms = self.pause_ms = 0
        self.runs = VentricularRuns()
        self.lethal = 0  # the last lethal rhythm, until the heart is seen to be well
        self.alarm = 0  # that, while its alarm holds
        self.hides = 0  # the lesser alarms that mean nothing beside it
        self.unsure_beats = 0  # to come, whose labels may rest on shapes learned in a tachycardia
        self.confirmed = False  # a VT that was presumed from widths is now one by its labels
        self._presumed_beats = 0  # labelled ventricular, that it takes for that
        self._own_beats = self._own_total_ms = 0  # normal ones, and the sum of their widths
        self._doubt_ms = self._well_beats = self._escape_beats = 0
        self._beat_ms = 0  # of the last beat, since `beats` times no interval across a dropout
        self._silent_ms = 0  # of clear signal since the last beat
        self._brief = self._brief_ms = 0

    def watch(self, pipeline: "Upstream", span_ms: int) -> int:
        """Take `span_ms` of clear signal. Return the alarms that hold."""
        if pipeline.beats.found:
            self._take_beat(pipeline)
        elif self._silent_ms < _CEILING_MS:
            self._silent_ms += span_ms
            if self._silent_ms >= _STALE_PATTERN_MS:
                self.runs.clear()
        found = self._find_lethal(pipeline)
        if found:
            self.lethal = self.alarm = found
            self._doubt_ms = 0
        elif self.lethal:
            self._follow_doubt(pipeline.rate.bpm, span_ms)
        if self._brief:
            self._brief_ms -= span_ms
            if self._brief_ms < 0 or self.alarm:
                self._brief = 0
        return self.alarm or self._brief | (alarms.BIGEMINY if self.runs.bigeminy else 0)

    def blink(self, unseen_ms: int) -> None:
        """A beat may have passed unseen, so this much of the silence does not count."""
        self._silent_ms = max(self._silent_ms - unseen_ms, 0)

    def lose_sight(self) -> None:
        self.alarm = self.hides = self._brief = self._silent_ms = self._well_beats = 0
        self.runs.clear()

    def _find_lethal(self, pipeline: "Upstream") -> int:
        shock = pipeline.shock
        if shock.advised or shock.fibrillating:
            self.hides = alarms.CARDIAC & ~alarms.RATE_HIGH
            if shock.organised:
                return alarms.VT
            # Advice outlasts VF, so the silence counts from when its waves were last seen.
            self._silent_ms = 0 if shock.present else min(self._silent_ms, _OUTLASTS_MS)
            self.runs.clear()
            return alarms.VF
        if pipeline.beats.noisy:
            self._silent_ms = self._well_beats = 0
        elif self._silent_ms >= self.asystole_ms + _DECISION_MS:
            self._silent_ms = _CEILING_MS
            self._well_beats = 0
            self.hides = alarms.CARDIAC & ~(alarms.NO_CAPTURE | alarms.SLOW)
            return alarms.ASYSTOLE
        elif self.runs.tachycardia and not self._may_fibrillate(pipeline.rate.bpm * shock.regular):
            self.hides = alarms.EXTREME | alarms.V_RATE
            return alarms.VT  # after VF, only if even: some of its waves may pass for slow beats
        return 0

    def _may_fibrillate(self, bpm: int) -> bool:
        doubted = self.alarm == alarms.VF and self._doubt_ms < _DOUBT_MS
        return doubted and not 0 < bpm < _FIBRILLATION_BPM

    def _follow_doubt(self, bpm: int, span_ms: int) -> None:
        if bpm and self._well_beats == _WELL_BEATS and not self._may_fibrillate(bpm):
            self.lethal = self.alarm = self.hides = 0
        elif self._doubt_ms < _DOUBT_MS:
            self._doubt_ms += span_ms
            if self.alarm == alarms.ASYSTOLE:  # beats have come, and their rate may be the news
                self.hides = 0
        else:
            self.alarm = self.hides = 0

    def _take_beat(self, pipeline: "Upstream") -> None:
        beats = pipeline.beats
        ectopy = pipeline.ectopy
        label = ectopy.label
        since_ms = min((beats.beat_ms - self._beat_ms) & TIME_MASK, LONGEST_SILENCE_MS)
        self._beat_ms = beats.beat_ms
        # Silence is given time for a beat to be confirmed, so one just past the limit shows here.
        # After VF the "beat" may be its next wave.
        if min(self._silent_ms, beats.interval_ms) >= self.asystole_ms and self.alarm != alarms.VF:
            self.lethal = self.alarm = alarms.ASYSTOLE
            self._doubt_ms = self._well_beats = 0
        if label == NORMAL or label == PACED:
            label = self._check_normal(pipeline)
        elif label == VENTRICULAR and self._presumed_beats:
            self._presumed_beats = self._presumed_beats - 1 if self.runs.tachycardia else 0
            self.confirmed = self.runs.tachycardia and not self._presumed_beats
        if label == UNKNOWN and not ectopy.width_ms:
            self.runs.add_unseen(since_ms)
        else:
            interval_ms = beats.interval_ms or self.runs.across_dropout(since_ms)
            self.runs.add(label == VENTRICULAR, interval_ms, ectopy.suspect)
        if label == VENTRICULAR:
            self._well_beats = max(self._well_beats - 1, 0)
        elif label != UNKNOWN:
            self._well_beats = min(self._well_beats + 1, _WELL_BEATS)
        was_clear = self._silent_ms + 2 * _DECISION_MS >= beats.interval_ms
        if self.runs.run:
            self._brief = alarms.V_RUN
            self._brief_ms = _BRIEF_MS
        elif self.pause_ms <= beats.interval_ms and was_clear:
            self._brief = alarms.PAUSE
            self._brief_ms = _BRIEF_MS
        self._silent_ms = beats.silence_ms

    def _check_normal(self, pipeline: "Upstream") -> int:
        """Shapes learned in a tachycardia take it for normal or paced, but it is wide and fast."""
        keepsake = pipeline.outputs.keepsake
        own_ms = keepsake.qrs_ms
        width_ms = pipeline.ectopy.width_ms
        interval_ms = pipeline.beats.interval_ms
        bpm = self.runs.tachycardia_bpm
        broad = width_ms >= _BROAD_MS and pipeline.ectopy.label == NORMAL
        if self.unsure_beats and (own_ms or self.lethal == alarms.VT):
            bpm -= 10
            wider = width_ms >= max(own_ms + _WIDER_MS, _WIDE_MS)
        else:
            wider = broad and not own_ms and interval_ms > 0
        if wider and interval_ms * bpm <= 60_000:
            self._own_beats = self._own_total_ms = 0
            self._presumed_beats = self.runs.tachycardia_beats
            return VENTRICULAR
        if not wider:
            self._escape_beats = 0
        elif broad and (own_ms or self._presumed_beats) and self._escape_beats < _ESCAPE_BEATS:
            self._escape_beats += 1  # they may yet speed up
            return NORMAL
        if not width_ms:
            return NORMAL
        if self.unsure_beats:
            self.unsure_beats -= 1
        self._own_beats += 1
        self._own_total_ms += width_ms
        if self._own_beats == _TELLING_BEATS:
            keepsake.qrs_ms = self._own_total_ms // _TELLING_BEATS
            keepsake.save()
            self._own_beats = self._own_total_ms = 0
        return NORMAL
