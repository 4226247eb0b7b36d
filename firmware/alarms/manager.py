"""The alarm manager, after IEC 60601-1-8: priorities, latching, acknowledgement, audio pause.

A set of alarms is an integer with a bit for each of NAMES, of which there can be 28.
"""

from micropython import const

from firmware.core.timebase import STEP_MS

NAMES = (
    "rate_high",
    "rate_low",
    "asystole",
    "vf",
    "lead_off",
    "vt",
    "pause",
    "v_run",
    "bigeminy",
    "st_high",
    "st_low",
    "no_capture",
    "noise",
    "no_signal",
    "saturated",
    "device_fault",
    "rate_very_high",
    "rate_very_low",
    "v_rate",
    "button_stuck",
    "af",
    "svt",
    "apnoea",
    "resp_high",
    "resp_low",
    "resp_no_signal",
)
RATE_HIGH = const(1 << 0)
RATE_LOW = const(1 << 1)
ASYSTOLE = const(1 << 2)
VF = const(1 << 3)
LEAD_OFF = const(1 << 4)
VT = const(1 << 5)
PAUSE = const(1 << 6)
V_RUN = const(1 << 7)
BIGEMINY = const(1 << 8)
ST_HIGH = const(1 << 9)
ST_LOW = const(1 << 10)
NO_CAPTURE = const(1 << 11)
NOISE = const(1 << 12)
NO_SIGNAL = const(1 << 13)
SATURATED = const(1 << 14)
DEVICE_FAULT = const(1 << 15)
RATE_VERY_HIGH = const(1 << 16)
RATE_VERY_LOW = const(1 << 17)
V_RATE = const(1 << 18)
BUTTON_STUCK = const(1 << 19)
AF = const(1 << 20)
SVT = const(1 << 21)
APNOEA = const(1 << 22)
RESP_HIGH = const(1 << 23)
RESP_LOW = const(1 << 24)
RESP_NO_SIGNAL = const(1 << 25)

TECHNICAL = const(
    LEAD_OFF | NOISE | NO_SIGNAL | SATURATED | DEVICE_FAULT | BUTTON_STUCK | RESP_NO_SIGNAL
)
LETHAL = const(ASYSTOLE | VF | VT)
EXTREME = const(RATE_VERY_HIGH | RATE_VERY_LOW)
FAST = const(RATE_HIGH | RATE_VERY_HIGH)
SLOW = const(RATE_LOW | RATE_VERY_LOW)
RATES = const(FAST | SLOW)
# The lesser alarms that rest on seeing the beats.
CARDIAC = const(
    RATES | PAUSE | V_RUN | BIGEMINY | V_RATE | ST_HIGH | ST_LOW | NO_CAPTURE | AF | SVT
)
VITAL = const(LETHAL | NO_SIGNAL | DEVICE_FAULT | BUTTON_STUCK)  # have no switch
_HIGH = const(LETHAL | EXTREME | APNOEA | DEVICE_FAULT)
_LOW = const(BIGEMINY | V_RATE | AF | SATURATED | RESP_NO_SIGNAL)

PRIORITIES = ("none", "low", "medium", "high")


def priority(alarms: int) -> int:
    """The highest among a set, as an index into PRIORITIES."""
    if alarms & _HIGH:
        return 3
    if alarms & ~_LOW:
        return 2
    return 1 if alarms else 0


def named(name: object) -> int:
    if not isinstance(name, str) or name not in NAMES:
        raise ValueError(f"there is no alarm {repr(name)}")
    return 1 << NAMES.index(name)


class AlarmManager:
    def __init__(self) -> None:
        self.latching = 0  # the alarms that outlast their condition
        self.reminder_ms = 0  # after which an acknowledged alarm sounds again
        self.on = 0  # the condition holds
        self.latched = 0  # it has ended, and nobody has acknowledged the alarm
        self.acknowledged = 0  # it holds, but the alarm is silent
        self.paused_ms = 0  # what is left of the audio pause
        self._remind_in_ms = 0

    def step(self, conditions: int) -> None:
        ended = self.on & ~conditions & ~self.acknowledged
        self.latched = (self.latched | ended) & self.latching & ~conditions
        self.acknowledged &= conditions
        self.on = conditions
        if self.paused_ms:
            self.paused_ms = max(self.paused_ms - STEP_MS, 0)
        if self.acknowledged:
            self._remind_in_ms -= STEP_MS
            if self._remind_in_ms <= 0:
                self.acknowledged = 0

    def acknowledge(self, alarms: int) -> None:
        """The silence begins anew only if this covers all that is silent, and something more."""
        if alarms & self.on & ~self.acknowledged and not self.acknowledged & ~alarms:
            self._remind_in_ms = self.reminder_ms
        self.acknowledged |= alarms & self.on
        self.latched &= ~alarms

    def shown(self) -> int:
        return self.on | self.latched

    def sounding(self) -> int:
        return 0 if self.paused_ms else (self.on | self.latched) & ~self.acknowledged
