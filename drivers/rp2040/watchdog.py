"""The RP2040's watchdog, and the memory that outlasts its bite."""

from array import array

import machine
from micropython import const

_TIMEOUT_MS = const(5000)  # a hang, a boot and the alarm after it must fit in 10 s
_CONTROL = 0x40058000
_ENABLE = 0x40000000
_SCRATCH = (0x4005800C, 0x40058010, 0x40058014, 0x40058018)  # the boot ROM has the other four


def reset_cause() -> str:
    # This port cannot tell the watchdog from machine.reset(), which ends every flash.
    return "power_on" if machine.reset_cause() == machine.PWRON_RESET else "watchdog_or_reset"


class Watchdog:
    """Starts at the first `feed`."""

    def __init__(self) -> None:
        self._timer = None

    def feed(self) -> None:
        if self._timer is None:
            self._timer = machine.WDT(timeout=_TIMEOUT_MS)
        self._timer.feed()

    def stand_down(self) -> None:
        """Let an update take its time. MicroPython has no method for this, but the chip has."""
        machine.mem32[_CONTROL] &= ~_ENABLE
        self._timer = None


class RetainedWords:
    """Four words of 30 bits in the watchdog's scratch registers. Power-on and RUN clear them."""

    def __init__(self) -> None:
        self.words = array("i", [machine.mem32[address] & 0x3FFFFFFF for address in _SCRATCH])

    def store(self) -> None:
        for index in range(len(_SCRATCH)):
            machine.mem32[_SCRATCH[index]] = self.words[index]
