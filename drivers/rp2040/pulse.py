"""A pulse that a PIO state machine ends, whatever Python does next."""

from machine import Pin
from micropython import const
from rp2 import StateMachine

from drivers.rp2040.programs import ONE_SHOT_HZ, inverted_one_shot, one_shot

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_FIRST_MACHINE = const(6)  # the last two, as a Pico W's radio takes the first that is free


class Pulse:
    def __init__(self, gpio: int, index: int, active_low: bool = False) -> None:
        self._gpio = gpio
        self._idle_level = int(active_low)
        self._pin = Pin(gpio, Pin.OUT, value=active_low)
        self._machine: Any = StateMachine(_FIRST_MACHINE + index)
        self.stop()

    def fire(self, width_ms: int) -> None:
        """Start a pulse, unless one is under way: the machine would queue a second."""
        if self._pin() == self._idle_level and not self._machine.tx_fifo():
            self._machine.put(width_ms - 1)

    def stop(self) -> None:
        """Cut a pulse short. Starting the machine afresh makes its pin idle."""
        program = inverted_one_shot if self._idle_level else one_shot
        self._machine.init(program, freq=ONE_SHOT_HZ, set_base=self._pin)
        self._machine.active(1)

    def close(self) -> None:
        # The pin first, as stopping the machine freezes it.
        Pin(self._gpio, Pin.OUT, value=self._idle_level)
        self._machine.active(0)
