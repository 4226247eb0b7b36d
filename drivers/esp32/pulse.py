"""A pulse that the RMT peripheral ends, whatever Python does next."""

from esp32 import RMT
from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# One item holds at most 32767 ticks, unchecked, so a pulse is four items: 327 ms at the most.
_CLOCK_DIVIDER = const(200)
_TICKS_PER_MS = const(400)
_HIGH = (1, 1, 1, 1)
_LOW = (0, 0, 0, 0)
# Each channel's holder. Left to its finaliser, one from a start that failed would refuse the next
# its channel, or take the pin from it at some later collection.
_HOLDERS: "list[Any]" = [None, None]


class Pulse:
    def __init__(self, gpio: int, index: int, active_low: bool = False) -> None:
        self._gpio = gpio
        self._channel = index
        self._active_low = active_low
        self._active = _LOW if active_low else _HIGH
        self._open()

    def fire(self, width_ms: int) -> None:
        """Start a pulse, unless one is under way: writing would wait for it."""
        if self._rmt.wait_done():
            self._rmt.write_pulses(width_ms * _TICKS_PER_MS // len(_HIGH), self._active)

    def stop(self) -> None:
        """Cut a pulse short. That takes a new channel, so it allocates."""
        if not self._rmt.wait_done():
            self.close()
            self._open()

    def close(self) -> None:
        Pin(self._gpio, Pin.OUT, value=self._active_low)  # takes the pin from the peripheral

    def _open(self) -> None:
        if _HOLDERS[self._channel]:
            _HOLDERS[self._channel].deinit()
        idle_high = self._active_low
        pin = Pin(self._gpio, Pin.OUT, value=idle_high)
        if idle_high:
            # From MicroPython 1.27 a new channel is low until it has sent something.
            Pin(self._gpio, hold=True)  # pyright: ignore[reportCallIssue]
        rmt: Any = RMT  # the stubs lack this form, which suits MicroPython before and after 1.27
        self._rmt = rmt(self._channel, pin=pin, clock_div=_CLOCK_DIVIDER, idle_level=idle_high)
        _HOLDERS[self._channel] = self._rmt
        self._rmt.write_pulses(1, _HIGH if idle_high else _LOW)  # the first sequence allocates
        if idle_high:
            Pin(self._gpio, hold=False)  # pyright: ignore[reportCallIssue]
