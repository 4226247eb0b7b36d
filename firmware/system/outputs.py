"""All that the stages drive, and that outlasts them: the pins, the alarm panel and the keepsake.

Sound, light and the button go by a timer, so they keep their rhythm while the chip is being
restarted or the scheduler is held up. It runs only while they have something to do.
"""

from time import ticks_diff, ticks_ms

from machine import Pin, Signal, Timer
from micropython import const

from firmware.alarms.annunciator import BUZZER, LIGHT, Annunciator
from firmware.core.timebase import STEP_MS
from firmware.system.button import Button
from firmware.system.keepsake import Keepsake

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_JITTER_MS = const(20)


class Outputs:
    """Each takes 1 for active, and starts inactive but for `fault`. There is no queue."""

    def __init__(self, pins: dict[str, int], port: "Any", active_low: tuple[str, ...] = ()) -> None:
        self.defib_trigger = port.Pulse(pins["defib_trigger"], 0, "defib_trigger" in active_low)
        self.sync = port.Pulse(pins["sync"], 1, "sync" in active_low)
        self.rate_alarm = _level(pins, "rate_alarm", active_low)
        self.buzzer = _level(pins, "buzzer", active_low) if "buzzer" in pins else None
        self.alarm_led = _level(pins, "alarm_led", active_low) if "alarm_led" in pins else None
        self.keepsake = Keepsake(port.RetainedWords())
        self.panel: Any = None
        self.interrupted = False  # by a Ctrl-C, which the main loop must raise
        self._fault_pin = _level(pins, "fault", active_low)
        self._fault = True
        self._sounder = Annunciator(self.buzzer, BUZZER)
        self._lamp = Annunciator(self.alarm_led, LIGHT)
        self._sound = self._light = 0
        self._changed = self._afresh = self._ticking = False
        self._ticked_ms: Any = ticks_ms()
        self._timer: Any = Timer(port.TIMER_ID)
        self._on_timer = self._guard_tick  # bound once: binding allocates
        self.cancel = Pin(pins["cancel"], Pin.IN, Pin.PULL_UP) if "cancel" in pins else None
        self.button = Button(self.cancel, self.keepsake, self._wake)

    def fault(self, active: int) -> None:
        """A stuck button keeps the pin active too."""
        self._fault = active
        self._fault_pin(active or self.button.stuck)

    def signal(self, sound: int, afresh: bool, light: int) -> None:
        """Play the patterns of these priorities; with `afresh`, the sound from its start."""
        self._sound = sound
        self._light = light
        self._afresh = self._afresh or afresh
        self._changed = True
        self._wake()

    def show_not_monitoring(self) -> None:
        """For a board that is stopped on purpose: `fault` alone is active."""
        self._timer.deinit()
        self._ticking = False
        self._sound = self._light = 0
        self._changed = True
        self.fault(1)
        for pin in (self.rate_alarm, self.buzzer, self.alarm_led):
            if pin:
                pin(0)

    def close(self) -> None:
        self.defib_trigger.close()
        self.sync.close()
        self.button.close()
        self.show_not_monitoring()

    def _wake(self) -> None:
        if not self._ticking:
            self._ticking = True
            self._timer.init(mode=self._timer.PERIODIC, period=STEP_MS, callback=self._on_timer)

    def _guard_tick(self, _timer: object) -> None:
        try:
            self._tick()
        except KeyboardInterrupt:  # MicroPython would swallow it here, and lock mpremote out
            self.interrupted = True

    def _tick(self) -> None:
        now_ms = ticks_ms()
        if 0 <= ticks_diff(now_ms, self._ticked_ms) < STEP_MS - _JITTER_MS:
            return  # ticks that queued up in a stall would give beeps with no width
        self._ticked_ms = now_ms
        if self._changed:
            self._sounder.play(self._sound, self._afresh)
            self._lamp.play(self._light)
            self._changed = self._afresh = False
        self._sounder.step()
        self._lamp.step()
        was_stuck = self.button.stuck
        down = self.button.tick()
        if self.button.stuck != was_stuck:
            self.fault(self._fault)
        if not (down or self._light):
            self._timer.deinit()
            self._ticking = False


def _level(pins: dict[str, int], name: str, active_low: tuple[str, ...]) -> Signal:
    inverted = name in active_low
    high = (name == "fault") != inverted
    return Signal(Pin(pins[name], Pin.OUT, value=high), invert=inverted)
