"""The alarms that follow one result of one stage. To add one, add a row."""

from micropython import const

from firmware.alarms import manager as alarms
from firmware.alarms.limit import ABOVE, BELOW, Limit

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream

_EXTREME_DELAY_S = const(3)


def _bpm(pipeline: "Upstream") -> int | None:
    return pipeline.rate.bpm or None


class Findings:
    def __init__(self) -> None:
        self._rates = (
            Limit(alarms.RATE_HIGH, _bpm, "alarm.rate_high", ABOVE, margin=3),
            Limit(alarms.RATE_LOW, _bpm, "alarm.rate_low", BELOW, margin=3),
            Limit(alarms.RATE_VERY_HIGH, _bpm, "", ABOVE, margin=3, delay_s=_EXTREME_DELAY_S),
            Limit(alarms.RATE_VERY_LOW, _bpm, "", BELOW, margin=3, delay_s=_EXTREME_DELAY_S),
        )
        self._limits: tuple[Limit, ...] = self._rates + (
            Limit(
                alarms.ST_HIGH,
                lambda p: p.st.highest_uv if p.st.known else None,
                "alarm.st_high_uv",
                ABOVE,
                margin=30,
                delay_s="alarm.st_delay_s",
                lead=lambda p: p.st.highest_lead,
            ),
            Limit(
                alarms.ST_LOW,
                lambda p: p.st.lowest_uv if p.st.known else None,
                "alarm.st_low_uv",
                BELOW,
                margin=30,
                delay_s="alarm.st_delay_s",
                lead=lambda p: p.st.lowest_lead,
            ),
            Limit(
                alarms.V_RATE,
                lambda p: p.ectopy.per_minute,
                "alarm.v_rate",
                ABOVE,
                margin=3,
                delay_s=30,
            ),
            Limit(alarms.NO_CAPTURE, lambda p: p.pace.no_capture),
            Limit(alarms.AF, lambda p: p.atrial.af),
            Limit(alarms.SVT, lambda p: p.atrial.svt_bpm or None, "alarm.svt_rate", margin=10),
        )
        self._holding = self._second_ms = self._bpm = 0

    def set_limits(self, settings: "Settings") -> None:
        if settings["respiration.enabled"] and not self.limit_of(alarms.APNOEA):
            from firmware.alarms.breathing import limits

            self._limits += limits()
        for limit in self._limits:
            limit.set_limits(settings)
        high, low, very_high, very_low = self._rates
        very_high.level = high.level + settings["alarm.very_high_by"]
        very_low.level = low.level - settings["alarm.very_low_by"]

    def follow(self, pipeline: "Upstream", span_ms: int) -> int:
        """Judge every limit each second, and those on the rate as soon as it changes."""
        self._second_ms += span_ms
        if self._second_ms >= 1000:
            self._second_ms -= 1000
            self._judge(pipeline, self._limits, 1)
        elif pipeline.rate.bpm != self._bpm:
            self._judge(pipeline, self._rates, 0)
        return self._holding

    def forget(self, rates: int) -> None:
        """End these rate alarms at once, because another alarm has taken over."""
        if self._holding & rates:
            self._holding &= ~rates
            for limit in self._rates:
                if limit.on and limit.alarm & rates:
                    limit.turn()

    def forget_leads(self) -> None:
        """The leads in use have changed, and their numbers with them."""
        for limit in self._limits:
            limit.lead = -1

    def limit_of(self, alarm: int) -> Limit | None:
        for limit in self._limits:
            if limit.alarm == alarm:
                return limit
        return None

    def _judge(self, pipeline: "Upstream", limits: tuple[Limit, ...], span_s: int) -> None:
        self._bpm = pipeline.rate.bpm
        for limit in limits:
            if limit.follow(pipeline, span_s):
                self._holding ^= limit.alarm
                if limit.on and limit.alarm & alarms.RATES:
                    self.forget(alarms.SLOW if limit.alarm & alarms.FAST else alarms.FAST)
