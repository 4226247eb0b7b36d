"""For boot.py, which runs first, and after a soft reset too. Keep it quick to import."""

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.board import Board

_OUTPUTS = ("defib_trigger", "sync", "rate_alarm", "fault", "buzzer", "alarm_led")


def hold_outputs_low(board: "Board") -> None:
    """A soft reset keeps every level, even that of a pulse it has cut short."""
    for name in _OUTPUTS:
        if name in board["pins"]:
            Pin(board["pins"][name], Pin.OUT, value=0)
    if board["mcu"] == "esp32":
        from drivers.esp32.watchdog import Watchdog, reset_cause

        if reset_cause() == "soft_reset":  # it removed the timer that fed the watchdog
            Watchdog().stand_down()
