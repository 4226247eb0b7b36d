"""ST level of every lead: chooses the beats and the points, and says when there is no level."""

from micropython import const

from firmware.core.history import WAVE_LENGTH
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import STEPS_PER_S, elapsed_ms, later_ms
from firmware.ectopy.stage import NORMAL, PACED
from firmware.st import levels
from firmware.st.levels import ST, ST_UNKNOWN, StLevels
from firmware.st.meter import StMeter

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.beats.stage import BeatStage
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.ectopy.stage import EctopyStage
    from firmware.shock.stage import ShockStage

_REPORT_STEPS = 4 * STEPS_PER_S
_STALE_STEPS = 8 * STEPS_PER_S
_LINE_STEPS = 3 * STEPS_PER_S  # no line is drawn between PQ segments further apart
_PQ_BEFORE_ONSET_MS = const(32)  # the first 12 ms or so of a QRS are too gentle to be found
_USUAL_QRS_MS = const(84)
# Well past the 120 ms of a bundle-branch block, since a true ST shift looks like more QRS.
_BROAD_QRS_MS = const(140)
_NARROW_AGAIN_MS = const(128)
_HALF_WINDOW_MS = const(20)  # of the meter's points


class StStage(Stage):
    NAME = "st"
    EVENTS = (ST, ST_UNKNOWN)
    SETTINGS = (
        Setting("st.enabled", True),
        Setting("st.derived_leads", True),  # III, aVR, aVL and aVF, from I and II
        Setting("st.delay_ms", 60, low=0, high=120),  # after the J point
        Setting("st.j_ms", 0, low=0, high=160),  # after the R peak; 0 finds it
        Setting("st.pq_ms", 0, low=0, high=160),  # before the R peak; 0 finds it
    )

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._ectopy: EctopyStage = pipeline.ectopy
        self._shock: ShockStage = pipeline.shock
        self.known = False  # whether any lead has a current level that is fit for an alarm
        self.highest_uv = self.lowest_uv = 0  # among those that have,
        self.highest_lead = self.lowest_lead = 0  # and their leads, as an event gives them
        self._meter = StMeter(self._history)
        self._levels = StLevels(self._meter, pipeline)
        self._peak_ms = -1  # of the beat that waits for its ST segment
        self._family = 0  # of the last beat taken
        self._last_pq_ms = self._last_span_ms = self._steps = 0
        self._idle_steps = _LINE_STEPS  # since the last beat was taken
        self._placing = (0, 0, 0, False)
        self._qrs_eighths = 0  # of a millisecond: the mean length of the beats taken
        self._broad = self._fibrillating = False

    def configure(self, settings: "Settings") -> None:
        # Without its pulses, a fusion beat cannot be told from the patient's own.
        self._blind_to_pacing = settings["pace.patient"] and not settings["pace.enabled"]
        self._levels.derives = settings["st.derived_leads"]
        placing = (
            settings["st.delay_ms"],
            settings["st.j_ms"],
            settings["st.pq_ms"],
            settings["st.enabled"],
        )
        if placing != self._placing:
            self._placing = placing
            self._start_afresh()

    def describe(self) -> dict[str, object]:
        return {"st_unknown": self._levels.reasons()}

    def step(self) -> None:
        if self._idle_steps < _STALE_STEPS:
            self._idle_steps += 1
        if self._shock.fibrillating or self._shock.advised:
            self._withdraw_all()
            return
        self._fibrillating = False
        if self._peak_ms >= 0:
            self._measure_when_due()
        if self._beats.found and self._peak_ms < 0 and self._placing[3]:
            self._place_points()
        self._steps += 1
        if self._steps >= _REPORT_STEPS:
            self._report(self._steps - _REPORT_STEPS)

    def _start_afresh(self) -> None:
        self._peak_ms = -1
        self._last_span_ms = 0
        for lead in range(self._history.lead_count):
            self._meter.counts[lead] = 0

    def _withdraw_all(self) -> None:
        if not self._fibrillating and self._placing[3]:
            self._fibrillating = True
            self._start_afresh()
            for lead in range(self._history.lead_count):
                self._levels.report(lead, levels.FIBRILLATION)
            self._publish()
            self._steps = 0

    def _place_points(self) -> None:
        """Take beats of the usual shape, or other normal ones while those are lacking."""
        ectopy = self._ectopy
        if ectopy.label == NORMAL and (
            ectopy.usual or ectopy.family == self._family or self._idle_steps > _LINE_STEPS // 2
        ):
            self._family = ectopy.family
            _, j_ms, pq_ms, _ = self._placing
            onset_ms = ectopy.onset_ms
            # The start of an ST shift looks like more QRS. So that the point does not follow it
            # up the T wave, J is drawn towards the end of a QRS of the usual length.
            excess_ms = max(ectopy.qrs_ms - _USUAL_QRS_MS, 0)
            self._levels.j_ms = j_ms or onset_ms + _USUAL_QRS_MS + ((3 * excess_ms) >> 2)
            self._levels.pq_ms = pq_ms or _PQ_BEFORE_ONSET_MS - onset_ms
            self._peak_ms = self._beats.beat_ms
            eighths = self._qrs_eighths or 8 * ectopy.qrs_ms
            self._qrs_eighths = eighths = eighths + ectopy.qrs_ms - (eighths >> 3)
            limit_ms = _NARROW_AGAIN_MS if self._broad else _BROAD_QRS_MS
            self._broad = eighths >= 8 * limit_ms and not j_ms

    def _measure_when_due(self) -> None:
        peak_ms = self._peak_ms
        st_ms = later_ms(peak_ms, self._levels.j_ms + self._placing[0])
        if elapsed_ms(self._history.now_ms, st_ms) < _HALF_WINDOW_MS:
            return
        pq_ms = later_ms(peak_ms, -self._levels.pq_ms)
        self._peak_ms = -1
        if elapsed_ms(self._history.now_ms, pq_ms) + _HALF_WINDOW_MS > 2 * WAVE_LENGTH:
            return  # found so late that its PQ segment has left the history
        apart_ms = elapsed_ms(pq_ms, self._last_pq_ms)
        drift_share = 0
        if self._idle_steps < _LINE_STEPS and apart_ms > self._last_span_ms:
            drift_share = (self._last_span_ms << 8) // apart_ms
        unusable = self._history.unusable_leads(pq_ms, _HALF_WINDOW_MS)
        self._meter.take_beat(pq_ms, st_ms, unusable, drift_share)
        self._last_pq_ms = pq_ms
        self._last_span_ms = max(elapsed_ms(st_ms, pq_ms), 0)
        self._idle_steps = 0

    def _report(self, lead: int) -> None:
        """One lead a step. The extremes are published with the last."""
        self._levels.report(lead, self._hindrance(lead))
        if lead == self._history.lead_count - 1:
            self._steps = lead
            self._publish()

    def _hindrance(self, lead: int) -> int:
        if not self._placing[3]:
            return levels.NONE
        if self._blind_to_pacing:
            return levels.PACED
        if (self._history.step_flags >> lead) & 1:
            return levels.LEAD_OFF
        if self._idle_steps == _STALE_STEPS:
            return levels.PACED if self._ectopy.label == PACED else levels.NO_BEATS
        return levels.BROAD_QRS if self._broad else levels.NONE

    def _publish(self) -> None:
        found = self._levels
        found.finish_round()
        self.known = found.highest_lead >= 0
        self.highest_uv, self.highest_lead = found.highest_uv, found.highest_lead
        self.lowest_uv, self.lowest_lead = found.lowest_uv, found.lowest_lead
