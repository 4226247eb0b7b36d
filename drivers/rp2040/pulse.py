"""A pulse that a PIO state machine ends, whatever Python does next."""

from machine import Pin
from micropython import const
from rp2 import StateMachine

from drivers.rp2040.programs import ONE_SHOT_HZ, one_shot

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_FIRST_MACHINE = const(6)  # the last two, as a Pico W's radio takes the first that is free


class Pulse:
    def __init__(self, gpio: int, index: int) -> None:
        self._gpio = gpio
        self._pin = Pin(gpio, Pin.OUT, value=0)
        self._machine: Any = StateMachine(_FIRST_MACHINE + index)
        self.stop()

    def fire(self, width_ms: int) -> None:
        """Start a pulse, unless one is under way: the machine would queue a second."""
        if not self._pin() and not self._machine.tx_fifo():
            self._machine.put(width_ms - 1)

    def stop(self) -> None:
        """Cut a pulse short. Starting the machine afresh drives its pin low."""
        self._machine.init(one_shot, freq=ONE_SHOT_HZ, set_base=self._pin)
        self._machine.active(1)

    def close(self) -> None:
        Pin(self._gpio, Pin.OUT, value=0)  # first, as stopping the machine freezes its pin
        self._machine.active(0)
