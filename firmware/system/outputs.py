"""The board's output pins, and the inputs that act on them."""

from machine import Pin, Signal
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Outputs:
    """Every output starts inactive, and takes 1 for active. Stages drive them with no queue."""

    def __init__(self, pins: dict[str, int], port: "Any", active_low: tuple[str, ...] = ()) -> None:
        def level(name: str) -> Signal:
            inverted = name in active_low
            return Signal(Pin(pins[name], Pin.OUT, value=inverted), invert=inverted)

        self.defib_trigger = port.Pulse(pins["defib_trigger"], 0, "defib_trigger" in active_low)
        self.sync = port.Pulse(pins["sync"], 1, "sync" in active_low)
        self.rate_alarm = level("rate_alarm")
        self.fault = level("fault")
        self.buzzer = level("buzzer") if "buzzer" in pins else None
        self.alarm_led = level("alarm_led") if "alarm_led" in pins else None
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
