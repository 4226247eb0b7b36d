"""For boot.py, which runs first, and after a soft reset too. Keep it quick to import."""

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.board import Board

_OUTPUTS = ("defib_trigger", "sync", "rate_alarm", "fault", "buzzer", "alarm_led")


def hold_outputs_low(board: "Board") -> None:
    """Make every output inactive but `fault`, which stays active until monitoring runs.

    A soft reset keeps every level, even that of a pulse it has cut short.
    """
    active_low = board.get("active_low", ())
    for name in _OUTPUTS:
        if name in board["pins"]:
            high = (name == "fault") != (name in active_low)
            machine.Pin(board["pins"][name], machine.Pin.OUT, value=high)
    if board["mcu"] == "esp32" and machine.reset_cause() == machine.SOFT_RESET:
        from firmware.system.soft_reset import keep_watchdog_fed

        keep_watchdog_fed()
