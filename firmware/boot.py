"""For boot.py, which runs first, and after a soft reset too. Keep it quick to import."""

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.board import Board

_OUTPUTS = ("defib_trigger", "sync", "rate_alarm", "fault", "buzzer", "alarm_led")


def hold_outputs_low(board: "Board") -> None:
    """Make every output inactive. A soft reset keeps the level of a pulse it has cut short."""
    active_low = board.get("active_low", ())
    for name in _OUTPUTS:
        if name in board["pins"]:
            Pin(board["pins"][name], Pin.OUT, value=name in active_low)
    if board["mcu"] == "esp32":
        from drivers.esp32.watchdog import Watchdog, reset_cause

        if reset_cause() == "soft_reset":  # it removed the timer that fed the watchdog
            Watchdog().stand_down()
