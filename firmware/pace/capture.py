"""Matches pacemaker pulses with beats: which beats were paced, and which pulses drew none."""

from array import array

from micropython import const

from firmware.core.timebase import elapsed_ms

# From a pulse to the R peak.
_PACED_FROM_MS = const(-20)  # in a fusion beat the pulse falls inside the QRS
_PACED_UNTIL_MS = const(150)  # an atrial pulse comes earlier than this, and its beat is normal
_ANSWERED_FROM_MS = const(-300)  # the heart cannot answer a pulse this soon after a beat
_ANSWERED_UNTIL_MS = const(400)

_JUDGE_AFTER_MS = const(1200)  # by then even a beat found by searching back is known
_FORGET_AFTER_MS = const(5000)
_CLEARING_PULSES = const(4)  # answered in a row
_PULSES = const(16)
_WAITING = const(1)
_ANSWERED = const(2)
_JUDGED = const(3)


class CaptureWatch:
    def __init__(self) -> None:
        self.owed = 0  # pulses that must yet be answered before capture is trusted again
        self._times_ms = array("i", bytes(4 * _PULSES))
        self._states = bytearray(_PULSES)
        self._newest = 0
        self._kept = 0
        self._beat_ms = -1

    def add_pulse(self, pulse_ms: int) -> None:
        self._newest = slot = (self._newest + 1) % _PULSES
        self._kept = min(self._kept + 1, _PULSES)
        self._times_ms[slot] = pulse_ms
        answered = self._beat_ms >= 0 and elapsed_ms(self._beat_ms, pulse_ms) >= _ANSWERED_FROM_MS
        self._states[slot] = _ANSWERED if answered else _WAITING

    def add_beat(self, beat_ms: int) -> None:
        self._beat_ms = beat_ms
        for age in range(self._kept):
            slot = self._newest - age
            delay_ms = elapsed_ms(beat_ms, self._times_ms[slot])
            if self._states[slot] == _WAITING and (
                _ANSWERED_FROM_MS <= delay_ms <= _ANSWERED_UNTIL_MS
            ):
                self._states[slot] = _ANSWERED

    def paced(self, beat_ms: int) -> bool:
        """Whether a pulse caused the beat whose R peak is at `beat_ms`."""
        for age in range(self._kept):
            delay_ms = elapsed_ms(beat_ms, self._times_ms[self._newest - age])
            if _PACED_FROM_MS <= delay_ms <= _PACED_UNTIL_MS:
                return True
        return False

    def step(self, now_ms: int, beats_visible: bool) -> None:
        if self._beat_ms >= 0 and elapsed_ms(now_ms, self._beat_ms) > _FORGET_AFTER_MS:
            self._beat_ms = -1
        for age in range(self._kept - 1, -1, -1):
            slot = self._newest - age
            if not beats_visible:
                self._states[slot] = _JUDGED
            elif self._states[slot] != _JUDGED:
                if elapsed_ms(now_ms, self._times_ms[slot]) < _JUDGE_AFTER_MS:
                    break
                missed = self._states[slot] == _WAITING
                self.owed = _CLEARING_PULSES if missed else max(self.owed - 1, 0)
                self._states[slot] = _JUDGED
        oldest_ms = self._times_ms[self._newest - self._kept + 1] if self._kept else now_ms
        if elapsed_ms(now_ms, oldest_ms) > _FORGET_AFTER_MS:
            self._kept -= 1
        if not self._kept:
            self.owed = 0
