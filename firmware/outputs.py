"""The board's output pins, and the inputs that act on them."""

from machine import Pin, Timer
from micropython import const

from drivers.pulse import TimedPulse

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.board import Board


class Outputs:
    """Every output starts low. Stages drive them at once, with no queue in between."""

    def __init__(self, board: "Board") -> None:
        pins = board["pins"]
        self.defib_trigger = _pulse(board, "defib_trigger", 0)
        self.sync = _pulse(board, "sync", 1)
        self.rate_alarm = _output(pins["rate_alarm"])
        self.fault = _output(pins["fault"])
        self.buzzer = _output(pins["buzzer"]) if "buzzer" in pins else None
        self.alarm_led = _output(pins["alarm_led"]) if "alarm_led" in pins else None
        # A button to ground: it reads 0 while pressed.
        self.cancel = Pin(pins["cancel"], Pin.IN, Pin.PULL_UP) if "cancel" in pins else None

    def make_safe(self) -> None:
        self.defib_trigger.stop()
        self.sync.stop()


def _output(number: int) -> Pin:
    return Pin(number, Pin.OUT, value=0)


def _pulse(board: "Board", name: str, index: int) -> TimedPulse:
    timer = Timer(index if board["mcu"] == "esp32" else -1)
    return TimedPulse(_output(board["pins"][name]), timer)
