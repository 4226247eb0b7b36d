"""Hears every event that the board sends: logs some, sums up each minute, and asks for strips."""

from array import array
from struct import pack_into

from micropython import const

from firmware.alarms.manager import LETHAL, TECHNICAL, VF, priority
from firmware.alarms.panel import ALARM
from firmware.atrial.stage import AF
from firmware.beats.stage import SYNC
from firmware.core.device_events import DEVICE
from firmware.core.events import FIRST_DERIVED
from firmware.core.history import ZERO
from firmware.ectopy.stage import BEAT, VENTRICULAR
from firmware.link import varints
from firmware.rate.stage import RATE
from firmware.recorder.layout import (
    ALARMS_ON,
    ASKED_URGENCY,
    BEATS,
    BPM_ABOVE,
    BPM_BELOW,
    HEAD_BYTES,
    HIGH_URGENCY,
    IN_AF,
    KIND_TREND,
    LAP_SHIFT,
    LETHAL_URGENCY,
    MEAN_BPM,
    RATE_AT,
    SECONDS,
    SUPRAVENTRICULAR_BEATS,
    TECHNICAL_URGENCY,
    TREND_VALUES,
    VENTRICULAR_BEATS,
)
from firmware.recorder.stage import MARK
from firmware.shock.stage import SHOCK
from firmware.trigger.machine import FIRING
from firmware.trigger.stage import TRIGGER

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.recorder.tape import Tape

_JOURNAL_BYTES = const(256)
_LONGEST_VALUE_BYTES = const(5)
_TREND_S = const(60)
_LONGEST_WAIT_S = const(2)  # for a cue
_HIGH_PRIORITY = const(3)

# Where some events have their fields, counted from their time.
_BEAT_LABEL = const(2)
_BEAT_SUPRAVENTRICULAR = const(4)
_ALARM_LEAD = const(8)


class Journal:
    """Values come and stay as the link has them, each + ZERO. Nothing here allocates."""

    def __init__(self, tape: "Tape", wake: "Callable[[], None]") -> None:
        """`wake` is called after each event of the kind `cue`, or each second if none come."""
        self.tape = tape
        self.cue = SYNC.kind
        self.records = bytearray(_JOURNAL_BYTES)
        self.size = 0  # these three are cleared by whoever stores the records
        self.news = 0  # the alarm events among them
        self.hurry = False
        self.lost_records = 0
        self.alarms = 0  # those that are on
        self.in_af = 0
        self.lap = 0
        self._wake = wake
        self._uncued_s = 0
        self._trend = array("i", [ZERO] * TREND_VALUES)
        self._rates = self._total_bpm = self._lowest_bpm = self._highest_bpm = 0

    def hear(self, kind: int, values: "Any", count: int) -> None:
        """The event has been sent, so `values` may be changed."""
        if kind == self.cue:
            self._uncued_s = 0
            self._wake()
        if kind == BEAT.kind:
            self._hear_beat(values, count)
        elif kind == RATE.kind:
            self._hear_rate(values[1] - ZERO)
        elif kind != SYNC.kind and self._weigh(kind, values, count):
            self.add(kind, values, count)

    def add(self, kind: int, values: "Any", count: int) -> None:
        at = self.size
        if at + HEAD_BYTES + count * _LONGEST_VALUE_BYTES > len(self.records):
            self.lost_records += 1
        else:
            self.size = varints.pack(values, count, self.records, at + HEAD_BYTES)
            self.records[at] = self.size - at - HEAD_BYTES
            self.records[at + 1] = kind

    def follow_alarms(self, alarms: int) -> None:
        new = alarms & ~self.alarms
        self.alarms = alarms
        if new & LETHAL:
            self.tape.keep(LETHAL_URGENCY)
            self.hurry = True
        elif new & ~TECHNICAL:
            level = priority(new & ~TECHNICAL)
            self.tape.keep(HIGH_URGENCY if level == _HIGH_PRIORITY else level)
        elif new:
            self.tape.keep(TECHNICAL_URGENCY)

    def count_second(self, now_ms: int) -> None:
        self.lap += (now_ms >> LAP_SHIFT) - self.lap & 3
        self._trend[0] = now_ms + ZERO
        self._trend[SECONDS] += 1
        if self._trend[SECONDS] == _TREND_S + ZERO:
            self.close_trend()
        if self._uncued_s < _LONGEST_WAIT_S:
            self._uncued_s += 1
        else:
            self._wake()

    def close_trend(self) -> None:
        trend = self._trend
        if trend[SECONDS] == ZERO:
            return
        if self._rates:
            mean = (self._total_bpm + (self._rates >> 1)) // self._rates
            trend[MEAN_BPM] += mean
            trend[BPM_BELOW] += mean - self._lowest_bpm
            trend[BPM_ABOVE] += self._highest_bpm - mean
        trend[IN_AF] += self.in_af
        trend[ALARMS_ON] += self.alarms
        self.add(KIND_TREND, trend, TREND_VALUES)
        for index in range(TREND_VALUES):
            trend[index] = ZERO
        self._rates = self._total_bpm = self._highest_bpm = 0

    def _hear_beat(self, values: "Any", count: int) -> None:
        label = values[_BEAT_LABEL] - ZERO
        early = count > _BEAT_SUPRAVENTRICULAR and values[_BEAT_SUPRAVENTRICULAR] != ZERO
        self.tape.note_beat(values[0] - ZERO, early << 2 | label)
        if not self.alarms & VF:  # whose waves are no beats
            self._trend[BEATS] += 1
            self._trend[VENTRICULAR_BEATS] += label == VENTRICULAR
            self._trend[SUPRAVENTRICULAR_BEATS] += early

    def _hear_rate(self, bpm: int) -> None:
        if bpm > 0:
            pack_into("<H", self.tape.pages, self.tape.page_at + RATE_AT, bpm)
            if not self.alarms & VF:
                self._lowest_bpm = min(self._lowest_bpm, bpm) if self._rates else bpm
                self._highest_bpm = max(self._highest_bpm, bpm)
                self._total_bpm += bpm
                self._rates += 1

    def _weigh(self, kind: int, values: "Any", count: int) -> bool:
        """Act on an event, and return whether it belongs in the log."""
        first = values[1] - ZERO
        if kind == ALARM.kind:
            self.news += 1
            self.follow_alarms(self.alarms & ~(1 << first) | values[2] - ZERO << first)
            if count > _ALARM_LEAD and values[_ALARM_LEAD] < FIRST_DERIVED + ZERO:
                values[_ALARM_LEAD] = self.tape.board_leads[values[_ALARM_LEAD] - ZERO] + ZERO
        elif kind == MARK.kind:
            self.tape.keep(ASKED_URGENCY)
        elif kind == TRIGGER.kind:
            if first == FIRING:
                self.tape.keep(LETHAL_URGENCY)
                self.hurry = True
            return first >= FIRING  # or holding off, after a pulse or a cancel
        elif kind == AF.kind:
            self.in_af = values[2] - ZERO
        else:
            return kind == SHOCK.kind or kind == DEVICE.kind
        return True
