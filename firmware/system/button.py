"""The cancel button: a press acknowledges once, and one that does not end is a fault.

Any sign of a press cancels, since that is the safe mistake. To silence an alarm it must last.
"""

from micropython import const

from firmware.core.timebase import STEPS_PER_S

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import Pin

    from firmware.system.keepsake import Keepsake

_STUCK_TICKS = 5 * STEPS_PER_S


class Button:
    def __init__(self, pin: "Pin | None", keepsake: "Keepsake", wake: "Callable[[], None]") -> None:
        """`pin` reads 0 while pressed, or is None if the board has none. `wake` starts `tick`."""
        self.pressed = False  # until the alarms have heard of it
        self.stuck = False
        self._pin = pin
        self._keepsake = keepsake
        self._wake = wake
        self._down_ticks = 0
        if pin:
            self._down_ticks = 0 if pin() else 1  # held through a reset, it is no new press
            pin.irq(self._on_edge, pin.IRQ_FALLING)

    def cancels(self) -> bool:
        """Whether a cancel is due. This looks too, as a full queue drops an interrupt."""
        if self._pin and not (self._pin() or self.stuck):
            self._on_edge(None)
        return self._keepsake.cancel_due

    def tick(self) -> bool:
        """Every 40 ms by the clock, for as long as it returns that the button is down."""
        if not self._pin or self._pin():
            self._down_ticks = 0
            self.stuck = False
            return False
        if not self._down_ticks:
            self.pressed = True
        if self._down_ticks < _STUCK_TICKS:
            self._down_ticks += 1
            self._keepsake.cancel_due = True
        else:
            self.stuck = True
        return True

    def close(self) -> None:
        if self._pin:
            self._pin.irq(None)

    def _on_edge(self, _pin: object) -> None:
        if not self._keepsake.cancel_due:
            self._keepsake.cancel_due = True
            self._keepsake.save()  # now, as the scheduler may be hung and a reset on its way
        self._wake()
