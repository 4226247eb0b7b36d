"""What the atria do: completes each beat's label and reports it, and follows fibrillation."""

from micropython import const

from firmware.atrial.episodes import Episodes
from firmware.atrial.judge import ECTOPIC, FIBRILLATING, AtrialJudge
from firmware.atrial.runs import SupraventricularRuns
from firmware.core.events import BOOLEAN, NUMBER, TIME, Event
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import STEP_MS, later_ms
from firmware.ectopy.stage import BEAT, NORMAL, UNKNOWN

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.beats.stage import BeatStage
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.ectopy.stage import EctopyStage
    from firmware.shock.stage import ShockStage

AF = Event(0x38, "af", ("at", TIME), ("on", BOOLEAN))
SV_RUN = Event(0x39, "sv_run", ("beats", NUMBER), ("bpm", NUMBER))

# Log odds in sixteenths. Labellers pass over many a slightly early beat, so under even will do.
_LEAST_ODDS = const(-8)
_LEAST_ODDS_IN_RUN = const(-28)
_FEWEST_INTERVALS = const(5)
_LATEST_DECISION_MS = const(560)  # after which a beat's P wave has left the history
_EARLIEST_ONSET_MS = const(-130)
_RUN_OVER_MS = const(3000)  # without a beat that could be weighed
_DRIFT_MS = const(10_000)  # unseen, in which the sinus rate may have risen
_SHORTEST_DRIFTED_MS = const(480)  # so that a rhythm over 154 bpm may still have begun abruptly
_RESUMED_MS = const(800)  # a longer interval after a tachycardia may be a pause
_UNSEEN_MS = const(30_000)  # after which nothing is known of the atria
_SVT_SHOWN_MS = const(3000)


class AtrialStage(Stage):
    NAME = "atrial"
    EVENTS = (BEAT, AF, SV_RUN)
    SETTINGS = (Setting("alarm.svt_beats", 6, low=3, high=99),)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._ectopy: EctopyStage = pipeline.ectopy
        self._shock: ShockStage = pipeline.shock
        self.af = False
        self.svt_bpm = 0  # the rate of a supraventricular tachycardia, or 0
        self.weighed = False  # whether the last beat was, by `judge`
        self.judge = AtrialJudge(self._history)
        self._episodes = Episodes()
        self._runs = SupraventricularRuns()
        self._onset_ms = -40  # of the usual QRS, from its R peak
        self._unseen_ms = 0  # since a beat was weighed
        self._svt_age_ms = 0

    def configure(self, settings: "Settings") -> None:
        self._svt_beats = settings["alarm.svt_beats"]

    def describe(self) -> "dict[str, Any]":
        return {"af": self.af}

    def hand_over(self) -> bool:
        return self.af

    def take_over(self, state: "Any") -> None:
        self.af = state
        self._episodes.restart(state)

    def step(self) -> None:
        if self._beats.found:
            self._take_beat()
        if self.svt_bpm:
            self._svt_age_ms += STEP_MS
            if self._svt_age_ms > _SVT_SHOWN_MS or self.af:
                self.svt_bpm = 0
        if self._unseen_ms < _UNSEEN_MS:
            self._unseen_ms += STEP_MS
            if self._unseen_ms == _UNSEEN_MS or self._shock.fibrillating:
                self._lose_sight()

    def _take_beat(self) -> None:
        beats = self._beats
        ectopy = self._ectopy
        judge = self.judge
        normal = ectopy.label == NORMAL
        self.weighed = ectopic = False
        if beats.interval_ms and not (beats.noisy or self._shock.fibrillating):
            judge.intervals.add(beats.interval_ms, not normal and ectopy.label != UNKNOWN)
            if normal and beats.silence_ms < _LATEST_DECISION_MS:
                ectopic = self._weigh()
        runs = self._runs
        if self.af or beats.noisy or not 0 < beats.interval_ms < _RUN_OVER_MS:
            # A tachycardia begins only once, so its alarm must outlast a short loss of beats.
            over = self.af or beats.interval_ms >= _RUN_OVER_MS or self._unseen_ms >= _UNSEEN_MS
            runs.interrupt(runs.racing_beats >= self._svt_beats and not over)
            ectopic = False
        else:
            sinus_ms = judge.intervals.sinus_ms
            raced = runs.racing_beats >= self._svt_beats
            resumed_ms = min(beats.interval_ms, runs.before_ms, _RESUMED_MS)
            ectopic = runs.add(ectopic, normal, beats.beat_ms, beats.interval_ms, sinus_ms)
            if raced and not runs.racing_beats:  # the tachycardia dragged the estimate with it
                judge.intervals.sinus_ms = max(sinus_ms, resumed_ms)
        at_ms = later_ms(self._history.now_ms, -2)
        self._outbox.emit(BEAT, beats.beat_ms, at_ms, ectopy.label, ectopy.width_ms, ectopic)
        if runs.ended_beats:
            self._outbox.emit(SV_RUN, runs.ended_from_ms, runs.ended_beats, runs.ended_bpm)
        if ectopic and runs.racing_beats >= self._svt_beats:
            self.svt_bpm = 60_000 // runs.racing_ms
            self._svt_age_ms = 0

    def _weigh(self) -> bool:
        """Add a normal beat to the evidence of fibrillation. Return whether it is ectopic."""
        beats = self._beats
        ectopy = self._ectopy
        judge = self.judge
        if ectopy.usual:
            self._onset_ms = max(_EARLIEST_ONSET_MS, min(ectopy.onset_ms, 0))
        onset_ms = later_ms(beats.beat_ms, self._onset_ms)
        self.weighed = judge.weigh(beats.beat_ms, onset_ms, beats.trusted, ectopy.usual)
        if not self.weighed:
            return False
        span_ms, self._unseen_ms = self._unseen_ms, 0
        if span_ms > _DRIFT_MS and 0 < beats.interval_ms < judge.intervals.sinus_ms:
            risen_ms = max(beats.interval_ms, _SHORTEST_DRIFTED_MS)
            judge.intervals.sinus_ms = min(judge.intervals.sinus_ms, risen_ms)
        if judge.intervals.count < _FEWEST_INTERVALS:
            return False
        if self._episodes.add(judge.network.score(FIBRILLATING), beats.beat_ms, span_ms):
            self._report_af(self._episodes.since_ms)
        least = _LEAST_ODDS_IN_RUN if self._runs.beats else _LEAST_ODDS
        return judge.early and judge.network.score(ECTOPIC) > least

    def _lose_sight(self) -> None:
        """An episode ends where it was last seen."""
        self._episodes.restart(False)
        self.judge.forget()
        if self.af:
            self._report_af(later_ms(self._history.now_ms, -self._unseen_ms))
        self._unseen_ms = _UNSEEN_MS

    def _report_af(self, since_ms: int) -> None:
        self.af = self._episodes.on
        self._outbox.emit(AF, since_ms, self._history.now_ms, self.af)
