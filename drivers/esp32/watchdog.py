"""The ESP32's watchdog, which nothing can stop, and the memory that outlasts its bite."""

from array import array

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_TIMEOUT_MS = const(5000)  # a hang, a boot and the alarm after it must fit in 10 s
_FEEDER = const(0)
_RETAINED_BYTES = const(16)
_CAUSES = ("unknown", "power_on", "reset", "watchdog", "deep_sleep", "soft_reset")


def reset_cause() -> str:
    """A brown-out reads as power_on, and a panic as reset."""
    cause = machine.reset_cause()
    return _CAUSES[cause if cause < len(_CAUSES) else 0]


class Watchdog:
    """Starts at the first `feed`."""

    def __init__(self) -> None:
        self._timer: Any = None

    def feed(self) -> None:
        if self._timer is None:
            self._timer = machine.WDT(timeout=_TIMEOUT_MS)
            machine.Timer(_FEEDER).deinit()
        self._timer.feed()

    def stand_down(self) -> None:
        """Let an update take its time: a timer feeds it, until a soft reset or the next `feed`."""
        timer = machine.WDT(timeout=_TIMEOUT_MS)
        feeder = machine.Timer(_FEEDER)
        feeder.init(mode=feeder.PERIODIC, period=_TIMEOUT_MS // 8, callback=lambda _: timer.feed())
        self._timer = None


class RetainedWords:
    """Four words of 30 bits in the RTC's memory. A panic leaves them; power-on and EN do not."""

    def __init__(self) -> None:
        self._rtc: Any = machine.RTC()
        self.words = array("i", (self._rtc.memory() + bytes(_RETAINED_BYTES))[:_RETAINED_BYTES])

    def store(self) -> None:
        self._rtc.memory(self.words)
