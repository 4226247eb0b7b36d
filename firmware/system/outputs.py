"""The board's output pins, and the inputs that act on them."""

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Outputs:
    """Every output starts low. Stages drive them at once, with no queue in between."""

    def __init__(self, pins: dict[str, int], port: "Any") -> None:
        self.defib_trigger = port.Pulse(pins["defib_trigger"], 0)
        self.sync = port.Pulse(pins["sync"], 1)
        self.rate_alarm = _output(pins["rate_alarm"])
        self.fault = _output(pins["fault"])
        self.buzzer = _output(pins["buzzer"]) if "buzzer" in pins else None
        self.alarm_led = _output(pins["alarm_led"]) if "alarm_led" in pins else None
        # A button to ground: it reads 0 while pressed.
        self.cancel = Pin(pins["cancel"], Pin.IN, Pin.PULL_UP) if "cancel" in pins else None

    def show_not_monitoring(self) -> None:
        """No alarm is left standing from a signal that is no longer watched."""
        self.fault(1)
        for pin in (self.rate_alarm, self.buzzer, self.alarm_led):
            if pin:
                pin(0)

    def close(self) -> None:
        self.defib_trigger.close()
        self.sync.close()
        self.show_not_monitoring()


def _output(number: int) -> Pin:
    return Pin(number, Pin.OUT, value=0)
