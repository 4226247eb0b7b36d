"""The RP2040's watchdog."""

import machine
from micropython import const

_TIMEOUT_MS = const(8000)  # the most is 8388
_CONTROL = 0x40058000
_ENABLE = 0x40000000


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
