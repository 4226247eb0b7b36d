"""Which alarm conditions hold: a state machine for what the device can see of the heart.

    sight   when                             heart's alarms   what covers for them
    CLEAR   a lead is usable and not noisy   are judged       nothing
    BLINK   no lead is, for under 2 s        stay             nothing
    NOISY   beats cannot be trusted          end              noise: after 2 s, or if one ended
    BLIND   no lead is, for longer or for    end              the cause: lead_off, device_fault;
            a cause with its own alarm                        else no_signal

In any state, `no_signal` covers 7 s without a steady rate or a lethal alarm, and a lethal rhythm
that has left no alarm behind. A cover stays until there is such a rate or such an alarm.
"""

from micropython import const

from firmware.alarms import manager as alarms
from firmware.alarms.findings import Findings
from firmware.alarms.heart import UNSURE_BEATS, Heart
from firmware.core.timebase import STEP_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.stage import Upstream

_CLEAR = const(0)
_BLINK = const(1)
_NOISY = const(2)
_BLIND = const(3)

_TICK_MS = const(160)
_DELAY_MS = const(2000)  # of a technical alarm that ends no other
_UNEXPLAINED_MS = const(7000)
_EASED_MS = const(10_000)  # a sign that returns sooner is no news
_STEADY_MS = const(1000)  # a rate that stands this long has been sent to the host
_UNSEEN_MS = const(200)  # for each of a blink's first steps, as the detectors need time after it
_UNSEEN_STEPS = const(3)


class Conditions:
    def __init__(self, pipeline: "Upstream") -> None:
        self.pipeline: Any = pipeline  # None between sessions
        self.heart = Heart()
        self.findings = Findings()
        self.switched_off = 0
        self.worse = 0  # the alarms that stand but are news again, until the caller clears this
        self._sight = _CLEAR
        self._sight_ms = 0
        self._seen = 0  # the heart's alarms
        self._signs = 0  # that a standing vt, which hides them, has grown worse
        self._eased_ms = 0  # since one of those went
        self._cover = 0
        self._unexplained_ms = 0  # since a steady rate or a lethal alarm
        self._rated_ms = 0  # since the rate was unknown
        self._flagged_ms = 0  # for which some lead has been saturated
        self._electrodes_off = self._spared = 0  # at the last judgement; when last a lead served
        self._holding = self._span_ms = 0  # the last judgement, and its age
        self._advice = 0  # as it was then

    def step(self) -> int:
        """Judge afresh at each beat or change of advice, in a disturbance, and every tick."""
        pipeline = self.pipeline
        self._span_ms += STEP_MS
        shock = pipeline.shock
        advice = shock.advised and 1 + shock.organised + 2 * shock.present
        if (
            self._span_ms == _TICK_MS
            or pipeline.beats.found
            or pipeline.history.step_flags
            or advice != self._advice
            or self._sight
        ):
            self._advice = advice
            self._holding = self._judge(pipeline) & ~self.switched_off
            self._span_ms = 0
        return self._holding

    def resume(self, away_ms: int, failed: bool) -> None:
        """Monitoring has stood still: for a fault that had its own alarm, or for a setting."""
        self.heart.unsure_beats = UNSURE_BEATS
        self.heart.blink(_UNSEEN_STEPS * _UNSEEN_MS)
        self._rated_ms = 0
        if failed:
            self._lose_sight(alarms.NO_SIGNAL, False)
            self._sight_ms = self._unexplained_ms = away_ms = 0
        self._enter(_BLINK)
        self._sight_ms += away_ms
        self._unexplained_ms += away_ms

    def _judge(self, pipeline: "Upstream") -> int:
        technical = self._judge_wiring(pipeline)
        cause = self._look(pipeline, technical)
        found = self.findings.follow(pipeline, self._span_ms)
        if self._sight == _CLEAR:
            self._seen = self.heart.watch(pipeline, self._span_ms)
            self._seen |= found & alarms.CARDIAC & ~self.heart.hides
            signs = found & alarms.RATE_VERY_HIGH | (self._advice > 0)
            if self.heart.confirmed or signs & ~self._signs:
                self.heart.confirmed = False
                self.worse |= self._seen & alarms.VT
            self._eased_ms = self._eased_ms + self._span_ms if self._signs & ~signs else 0
            if self._eased_ms < _EASED_MS:
                signs |= self._signs
            self._signs = signs if self._seen & alarms.VT else 0
            if self.heart.hides & alarms.RATE_HIGH:
                self.findings.forget(alarms.FAST)
        elif self._sight == _NOISY:
            self._lose_sight(alarms.NOISE, self._sight_ms >= _DELAY_MS)
        elif self._sight == _BLIND:
            self._lose_sight(alarms.NO_SIGNAL, not cause and self._sight_ms >= _DELAY_MS)
        elif self._sight_ms <= _UNSEEN_STEPS * STEP_MS:
            self.heart.blink(_UNSEEN_MS)
        if cause:
            self._unexplained_ms = self._rated_ms = 0
        else:
            technical |= self._follow_cover(pipeline.rate.bpm)
        return technical | self._seen | found & ~alarms.CARDIAC

    def _judge_wiring(self, pipeline: "Upstream") -> int:
        technical = alarms.DEVICE_FAULT if pipeline.device_fault else 0
        off = pipeline.front_end.electrodes_off
        if off:
            technical |= alarms.LEAD_OFF
            if off & ~self._electrodes_off:
                self.worse |= alarms.LEAD_OFF
        self._electrodes_off = off
        flagged = pipeline.history.step_flags & ((1 << pipeline.history.lead_count) - 1)
        learning = pipeline.ectopy.families.first or pipeline.ectopy.width_rule  # which never stops
        if flagged or (learning and (pipeline.outputs.keepsake.qrs_ms or self.heart.lethal)):
            self.heart.unsure_beats = UNSURE_BEATS
        if technical or not flagged or pipeline.history.first_usable_lead() < 0:
            self._flagged_ms = 0
        elif self._flagged_ms < _DELAY_MS:
            self._flagged_ms += STEP_MS
        else:
            return alarms.SATURATED
        return technical

    def _look(self, pipeline: "Upstream", technical: int) -> int:
        """Take the next state. Return the technical alarms that were raised for this blindness."""
        cause = 0
        if not pipeline.history.step_flags or pipeline.history.first_usable_lead() >= 0:
            self._spared = self._electrodes_off
            shock = pipeline.shock
            lethal = shock.advised or shock.fibrillating or self.heart.alarm == alarms.VF
            self._enter(_NOISY if pipeline.beats.noisy and not lethal else _CLEAR)
        else:
            cause = technical & ~self.switched_off
            if not self._electrodes_off & ~self._spared:
                cause &= ~alarms.LEAD_OFF
            if self._sight != _BLIND:
                self._enter(_BLINK)
                if cause or self._sight_ms >= _DELAY_MS:
                    self._sight = _BLIND
        if self._sight_ms < _DELAY_MS:
            self._sight_ms += STEP_MS
        if cause:
            self._sight_ms = 0
        return cause

    def _enter(self, sight: int) -> None:
        if sight != self._sight:
            self._sight = sight
            self._sight_ms = 0

    def _lose_sight(self, cover: int, due: bool) -> None:
        if due or self._seen or self._cover or self.heart.lethal:
            self._cover = alarms.NO_SIGNAL if cover & self.switched_off else cover
        self._seen = 0
        self.heart.lose_sight()
        self.findings.forget(alarms.RATES)

    def _follow_cover(self, bpm: int) -> int:
        if not bpm or self._sight >= _NOISY:
            self._rated_ms = 0
        elif self._sight == _BLINK:  # a rate amid many blinks is no sign that the rhythm is seen
            self._rated_ms = max(self._rated_ms - _UNSEEN_MS, 0)
        elif self._rated_ms < _STEADY_MS:
            self._rated_ms += self._span_ms
        if self.heart.alarm or self._rated_ms >= _STEADY_MS:
            self._unexplained_ms = 0
            bare = self.heart.lethal and not self._seen & ~self.switched_off
            self._cover = alarms.NO_SIGNAL if bare else 0
        elif self._unexplained_ms < _UNEXPLAINED_MS and (self._seen or not self.heart.lethal):
            self._unexplained_ms += self._span_ms
        else:
            self._cover = self._cover or alarms.NO_SIGNAL
            if not bpm:
                self.findings.forget(alarms.RATES)
        return self._cover
