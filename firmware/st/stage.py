"""ST level of every lead: chooses the beats and the points, and reports."""

from micropython import const

from firmware.core.events import BOOLEAN, LEAD, NUMBER, Event
from firmware.core.history import WAVE_LENGTH
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import STEPS_PER_S, elapsed_ms, later_ms
from firmware.ectopy.stage import NORMAL
from firmware.st.meter import StMeter

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.beats.stage import BeatStage
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.ectopy.stage import EctopyStage

ST = Event(
    0x29,
    "st",
    ("lead", LEAD),
    ("uv", NUMBER),
    ("spread_uv", NUMBER),
    ("pq_ms", NUMBER),
    ("j_ms", NUMBER),
    ("reliable", BOOLEAN),
)
ST_UNKNOWN = Event(0x2A, "st_unknown", ("lead", LEAD))

_REPORT_STEPS = 4 * STEPS_PER_S
_STALE_STEPS = 15 * STEPS_PER_S
_LINE_STEPS = 3 * STEPS_PER_S  # no line is drawn between PQ segments further apart
_FEWEST_BEATS = const(3)
_TRUSTED_BEATS = const(8)  # for the alarm,
_TRUSTED_SPREAD_UV = const(150)  # which noise must not raise
_PQ_BEFORE_ONSET_MS = const(32)  # the first 12 ms or so of a QRS are too gentle to be found
_USUAL_QRS_MS = const(84)
_HALF_WINDOW_MS = const(20)  # of the meter's points
_NO_LEVEL = const(1 << 20)


class StStage(Stage):
    NAME = "st"
    EVENTS = (ST, ST_UNKNOWN)
    SETTINGS = (
        Setting("st.enabled", True),
        Setting("st.delay_ms", 60, low=0, high=120),  # after the J point
        Setting("st.j_ms", 0, low=0, high=160),  # after the R peak; 0 finds it
        Setting("st.pq_ms", 0, low=0, high=160),  # before the R peak; 0 finds it
    )

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._ectopy: EctopyStage = pipeline.ectopy
        self.known = False  # whether any lead has a current level that is fit for an alarm
        self.highest_uv = self.lowest_uv = 0  # among those that have
        self._meter = StMeter(self._history)
        self._peak_ms = -1  # of the beat that waits for its ST segment
        self._family = 0  # of the last beat taken
        self._last_pq_ms = self._last_span_ms = self._steps = self._shown = 0
        self._idle_steps = _LINE_STEPS  # since the last beat was taken
        self._placing = (0, 0, 0, False)
        self._pq_ms = self._j_ms = self._highest_uv = self._lowest_uv = 0

    def configure(self, settings: "Settings") -> None:
        placing = (
            settings["st.delay_ms"],
            settings["st.j_ms"],
            settings["st.pq_ms"],
            settings["st.enabled"],
        )
        if placing != self._placing:
            self._placing = placing
            self._peak_ms = -1
            self._last_span_ms = 0
            for lead in range(self._history.lead_count):
                self._meter.counts[lead] = 0

    def step(self) -> None:
        if self._idle_steps < _STALE_STEPS:
            self._idle_steps += 1
        if self._peak_ms >= 0:
            self._measure_when_due()
        if self._beats.found and self._peak_ms < 0 and self._placing[3]:
            self._place_points()
        self._steps += 1
        if self._steps >= _REPORT_STEPS:
            self._report(self._steps - _REPORT_STEPS)

    def _place_points(self) -> None:
        """Take beats of the usual shape, or other normal ones while those are lacking."""
        ectopy = self._ectopy
        if ectopy.label == NORMAL and (
            ectopy.usual or ectopy.family == self._family or self._idle_steps > _LINE_STEPS // 2
        ):
            self._family = ectopy.family
            _, j_ms, pq_ms, _ = self._placing
            onset_ms = ectopy.edge_ms(-1)
            # The start of an ST shift looks like more QRS. So that the point does not follow it
            # up the T wave, J is drawn towards the end of a QRS of the usual length.
            excess_ms = max(ectopy.edge_ms(1) - onset_ms - _USUAL_QRS_MS, 0)
            self._j_ms = j_ms or onset_ms + _USUAL_QRS_MS + (3 * excess_ms >> 2)
            self._pq_ms = pq_ms or _PQ_BEFORE_ONSET_MS - onset_ms
            self._peak_ms = self._beats.beat_ms

    def _measure_when_due(self) -> None:
        peak_ms = self._peak_ms
        st_ms = later_ms(peak_ms, self._j_ms + self._placing[0])
        if elapsed_ms(self._history.now_ms, st_ms) < _HALF_WINDOW_MS:
            return
        pq_ms = later_ms(peak_ms, -self._pq_ms)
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
        history = self._history
        meter = self._meter
        if not lead:
            self._highest_uv = -_NO_LEVEL
            self._lowest_uv = _NO_LEVEL
        if self._idle_steps == _STALE_STEPS or history.step_flags >> lead & 1:
            meter.counts[lead] = 0
        if meter.counts[lead] >= _FEWEST_BEATS:
            uv = meter.level_uv(lead)
            spread_uv = meter.spread_uv
            reliable = meter.counts[lead] >= _TRUSTED_BEATS and spread_uv <= _TRUSTED_SPREAD_UV
            self._outbox.emit(
                ST, history.now_ms, lead, uv, spread_uv, self._pq_ms, self._j_ms, reliable
            )
            self._shown |= 1 << lead
            if reliable:
                self._highest_uv = max(self._highest_uv, uv)
                self._lowest_uv = min(self._lowest_uv, uv)
        elif self._shown >> lead & 1:
            self._outbox.emit(ST_UNKNOWN, history.now_ms, lead)
            self._shown ^= 1 << lead
        if lead == history.lead_count - 1:
            self._steps = lead
            self.known = self._highest_uv >= self._lowest_uv
            self.highest_uv = self._highest_uv if self.known else 0
            self.lowest_uv = self._lowest_uv if self.known else 0
