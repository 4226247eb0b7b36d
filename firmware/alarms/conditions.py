"""Which alarm conditions hold, judged from what the stages see."""

from micropython import const

from firmware.alarms import manager as alarms
from firmware.alarms.runs import VentricularRuns
from firmware.core.timebase import STEP_MS
from firmware.ectopy.stage import VENTRICULAR

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.stage import Upstream

_CEILING_MS = const(600_000)  # of every age
_TICK_MS = const(160)
_DECISION_MS = const(260)  # that a beat takes to be confirmed
_GLITCH_MS = const(200)  # a shorter loss of signal changes no condition
_TECHNICAL_DELAY_MS = const(2000)
_UNEXPLAINED_MS = const(3000)  # without beats, past the limit for asystole
_BRIEF_MS = const(3000)  # for which a pause or a run is shown
_STALE_PATTERN_MS = const(2500)
_HYSTERESIS_BPM = const(3)
_HYSTERESIS_UV = const(30)


class Conditions:
    def __init__(self, pipeline: "Upstream") -> None:
        self.high_bpm = self.low_bpm = self.asystole_ms = self.pause_ms = 0
        self.st_high_uv = self.st_low_uv = self.st_delay_s = 0
        self.runs = VentricularRuns()
        self._pipeline = pipeline
        self._all_leads = (1 << pipeline.history.lead_count) - 1
        self._heart = 0  # the physiological conditions at the last step
        self._patterns = 0  # those among them that only a beat or a second changes
        self._hiding = 0  # the technical condition that stands in for one of them
        self._silent_ms = 0  # of clear signal since the last beat
        self._beatless_ms = 0  # of any signal
        self._blind_ms = self._flagged_ms = self._noisy_ms = 0
        self._brief = self._brief_ms = 0
        self._st = self._st_beyond_s = 0
        self._holding = self._span_ms = self._second_ms = 0  # the last judgement, and its age

    def step(self) -> int:
        """Judge afresh at each beat, during a disturbance or advice, and otherwise every tick."""
        pipeline = self._pipeline
        self._span_ms += STEP_MS
        if (
            self._span_ms == _TICK_MS
            or pipeline.beats.found
            or pipeline.history.step_flags
            or pipeline.shock.advised
        ):
            self._follow_time(pipeline)
            self._holding = self._judge(pipeline)
            self._span_ms = 0
        return self._holding

    def _follow_time(self, pipeline: "Upstream") -> None:
        if pipeline.beats.found:
            self._take_beat()
        elif self._beatless_ms < _CEILING_MS:
            self._beatless_ms += self._span_ms
        self._second_ms += self._span_ms
        if self._second_ms >= 1000:
            self._second_ms -= 1000
            self._each_second()

    def _judge(self, pipeline: "Upstream") -> int:
        flags = pipeline.history.step_flags
        technical = alarms.DEVICE_FAULT if pipeline.device_fault else 0
        if pipeline.front_end.electrodes_off:
            technical |= alarms.LEAD_OFF
        if flags & self._all_leads == self._all_leads:
            return technical | self._while_blind(technical)
        self._blind_ms = 0
        if technical or not flags & self._all_leads:
            self._flagged_ms = 0
        elif self._flagged_ms < _TECHNICAL_DELAY_MS:
            self._flagged_ms += STEP_MS
        else:
            technical = alarms.SATURATED
        return technical | self._while_seeing(pipeline)

    def _while_blind(self, technical: int) -> int:
        """No lead is usable. What is unseen is not asystole."""
        self._blind_ms = min(self._blind_ms + STEP_MS, _CEILING_MS)
        if self._blind_ms < _GLITCH_MS and not technical:
            return self._heart | self._hiding
        if technical:
            self._blind_ms = self._beatless_ms = 0
        if self._heart or self._hiding or self._blind_ms >= _TECHNICAL_DELAY_MS:
            self._hiding = alarms.NO_SIGNAL  # until the heart has been seen again
        self._heart = self._silent_ms = self._noisy_ms = 0
        self._forget_beats()
        return 0 if technical else self._hiding

    def _while_seeing(self, pipeline: "Upstream") -> int:
        shock = pipeline.shock
        heart = self._patterns | self._rate_limits(pipeline.rate.bpm)
        if shock.advised and shock.organised:
            heart = heart & alarms.RATE_HIGH | alarms.VT
            self._beatless_ms = 0
        elif shock.advised or shock.fibrillating:
            heart = heart & alarms.RATE_HIGH | alarms.VF
            self._silent_ms = self._beatless_ms = 0
            self._forget_beats()
        elif pipeline.beats.noisy:
            return self._while_noisy(heart)
        elif self._silent_ms + self._span_ms < self.asystole_ms + _DECISION_MS:
            self._silent_ms += self._span_ms
        else:
            self._silent_ms = _CEILING_MS
            heart = heart & alarms.NO_CAPTURE | alarms.ASYSTOLE
        self._heart = heart
        self._noisy_ms = 0
        if heart:
            self._hiding = 0
        elif self._beatless_ms >= self.asystole_ms + _UNEXPLAINED_MS:
            self._hiding = self._hiding or alarms.NO_SIGNAL
        elif pipeline.rate.bpm:
            self._hiding = 0
        return heart | self._hiding

    def _while_noisy(self, heart: int) -> int:
        """Beats cannot be trusted. If that silences an alarm, `noise` takes its place at once."""
        self._noisy_ms = min(self._noisy_ms + self._span_ms, _CEILING_MS)
        if heart or self._heart or self._hiding or self._noisy_ms >= _TECHNICAL_DELAY_MS:
            self._hiding = alarms.NOISE
        self._heart = self._silent_ms = 0
        self._forget_beats()
        return self._hiding

    def _rate_limits(self, bpm: int) -> int:
        before = self._heart
        if not bpm:  # being measured afresh, unless asystole or a technical alarm takes over
            return before & (alarms.RATE_HIGH | alarms.RATE_LOW)
        if bpm > self.high_bpm - (_HYSTERESIS_BPM if before & alarms.RATE_HIGH else 0):
            return alarms.RATE_HIGH
        if bpm < self.low_bpm + (_HYSTERESIS_BPM if before & alarms.RATE_LOW else 0):
            return alarms.RATE_LOW
        return 0

    def _take_beat(self) -> None:
        pipeline = self._pipeline
        beats = pipeline.beats
        self.runs.add(pipeline.ectopy.label == VENTRICULAR, beats.interval_ms)
        was_clear = self._silent_ms + 2 * _DECISION_MS >= beats.interval_ms
        if self.runs.run:
            self._brief = alarms.V_RUN
            self._brief_ms = _BRIEF_MS
        elif self.pause_ms <= beats.interval_ms and was_clear and not self._heart & alarms.ASYSTOLE:
            self._brief = alarms.PAUSE
            self._brief_ms = _BRIEF_MS
        self._beatless_ms = beats.silence_ms
        self._silent_ms = beats.silence_ms - self._span_ms  # which is about to be added
        self._gather_patterns()

    def _each_second(self) -> None:
        if self._brief:
            self._brief_ms -= 1000
            if self._brief_ms < 0:
                self._brief = 0
        if self._beatless_ms >= _STALE_PATTERN_MS:
            self.runs.clear()
        self._follow_st()
        self._gather_patterns()

    def _follow_st(self) -> None:
        st = self._pipeline.st
        beyond = 0
        if st.known:
            before = self._st
            if st.highest_uv > self.st_high_uv - (_HYSTERESIS_UV if before & alarms.ST_HIGH else 0):
                beyond = alarms.ST_HIGH
            if st.lowest_uv < self.st_low_uv + (_HYSTERESIS_UV if before & alarms.ST_LOW else 0):
                beyond |= alarms.ST_LOW
        self._st &= beyond
        self._st_beyond_s = self._st_beyond_s + 1 if beyond != self._st else 0
        if self._st_beyond_s > self.st_delay_s:
            self._st = beyond

    def _gather_patterns(self) -> None:
        runs = self.runs
        patterns = self._st | (alarms.NO_CAPTURE if self._pipeline.pace.no_capture else 0)
        if runs.tachycardia:
            self._brief = 0
            patterns |= alarms.VT
        self._patterns = patterns | self._brief | (alarms.BIGEMINY if runs.bigeminy else 0)

    def _forget_beats(self) -> None:
        self.runs.clear()
        self._patterns = self._brief = 0
