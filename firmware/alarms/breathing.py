"""The alarms on breathing. They are loaded only if it is measured."""

from firmware.alarms import manager as alarms
from firmware.alarms.limit import ABOVE, BELOW, Limit


def limits() -> tuple[Limit, ...]:
    return (
        Limit(alarms.APNOEA, lambda p: p.respiration.still_s, "alarm.apnoea_s"),
        Limit(
            alarms.RESP_HIGH,
            lambda p: p.respiration.per_minute,
            "alarm.resp_high",
            ABOVE,
            margin=2,
            delay_s=10,
        ),
        Limit(
            alarms.RESP_LOW,
            lambda p: p.respiration.per_minute,
            "alarm.resp_low",
            BELOW,
            margin=1,
            delay_s=10,
        ),
        Limit(alarms.RESP_NO_SIGNAL, lambda p: p.respiration.lost, delay_s=2),
    )
