"""What must outlast a reset of the processor: the trigger's bars, the alarms, and how it went.

It is four words of 30 bits, in memory that a reset leaves alone. The last checks the others, so
words that are lost, half written or of another layout read as not `found`.
"""

from micropython import const

from firmware.alarms.manager import LETHAL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_LAYOUT = const(0x2BEA7001)  # its last digits are a version
_LETHAL_SHIFT = const(24)  # takes the alarms' bits 2 to 5 to the top of the word
_ALARM_BITS = const(28)  # above them, each word of alarms has two bits of the QRS's width
_ALARMS = const((1 << _ALARM_BITS) - 1)
_QRS_UNIT_MS = const(8)
_NARROW_MS = const(100)
_USUAL_QRS_MS = const(80)  # widths are kept from a unit above this; no rule tells less apart


class Keepsake:
    def __init__(self, retained: "Any") -> None:
        self._retained = retained
        state, on, latched, check = retained.words
        self.found = check == state ^ on ^ latched ^ _LAYOUT
        if not self.found:
            state = on = latched = 0
        self.barred_s = state & 0x3FF  # these three as in trigger.machine
        self.barred_why = state >> 10 & 0xF
        self.pulses = state >> 14 & 0x1F
        self.cancel_due = bool(state >> 19 & 1)  # one that the trigger has yet to hear of
        self.disarmed = bool(state >> 20 & 1)
        self.running = bool(state >> 21 & 1)  # it was not stopped on purpose
        if not self.running:
            state = on = latched = 0
        self.failures = state >> 22 & 0xF  # with no steady monitoring between them
        self.lethal = state >> _LETHAL_SHIFT & LETHAL  # as in alarms.heart
        units = on >> _ALARM_BITS << 2 | latched >> _ALARM_BITS
        self.qrs_ms = units and _USUAL_QRS_MS + _QRS_UNIT_MS * units  # of normal beats; 0: unknown
        self.on = on & _ALARMS
        self.latched = latched & _ALARMS

    @property
    def narrow(self) -> bool:
        return 0 < self.qrs_ms < _NARROW_MS

    @narrow.setter
    def narrow(self, narrow: bool) -> None:
        if narrow != self.narrow:
            self.qrs_ms = _USUAL_QRS_MS if narrow else 0

    def save(self) -> None:
        """Allocates nothing. A callback may call it: they run at branches, and this has none."""
        state = self.barred_s | self.barred_why << 10 | self.pulses << 14 | self.cancel_due << 19
        state |= self.disarmed << 20 | self.running << 21 | self.failures << 22
        state |= self.lethal << _LETHAL_SHIFT
        units = (self.qrs_ms - _USUAL_QRS_MS) // _QRS_UNIT_MS  # down, so that no VT is nearer
        units = min(max(units, 1), 15, self.qrs_ms)
        on = self.on | units >> 2 << _ALARM_BITS
        latched = self.latched | (units & 3) << _ALARM_BITS
        words = self._retained.words
        words[0] = state
        words[1] = on
        words[2] = latched
        words[3] = state ^ on ^ latched ^ _LAYOUT
        self._retained.store()
