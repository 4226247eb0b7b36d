"""The alarm manager, after IEC 60601-1-8: priorities, latching, acknowledgement, audio pause.

A set of alarms is an integer with a bit for each of NAMES.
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

TECHNICAL = const(LEAD_OFF | NOISE | NO_SIGNAL | SATURATED | DEVICE_FAULT)
LETHAL = const(ASYSTOLE | VF | VT)
_HIGH = const(LETHAL | DEVICE_FAULT)
_LOW = const(BIGEMINY | SATURATED)

PRIORITIES = ("none", "low", "medium", "high")


def priority(alarms: int) -> int:
    """The highest among a set, as an index into PRIORITIES."""
    if alarms & _HIGH:
        return 3
    if alarms & ~_LOW:
        return 2
    return 1 if alarms else 0


class AlarmManager:
    def __init__(self) -> None:
        self.latching = 0  # the alarms that outlast their condition
        self.reminder_ms = 0  # after which an acknowledged alarm of high priority sounds again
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
        if self.acknowledged & _HIGH:
            self._remind_in_ms -= STEP_MS
            if self._remind_in_ms <= 0:
                self.acknowledged &= ~_HIGH

    def acknowledge(self, alarms: int) -> None:
        if alarms & self.on & _HIGH & ~self.acknowledged:
            self._remind_in_ms = self.reminder_ms
        self.acknowledged |= alarms & self.on
        self.latched &= ~alarms

    def shown(self) -> int:
        return self.on | self.latched

    def sounding(self) -> int:
        return 0 if self.paused_ms else self.shown() & ~self.acknowledged
