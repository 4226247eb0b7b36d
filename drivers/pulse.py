"""An output that gives timed pulses."""

from machine import Pin, Timer


class TimedPulse:
    def __init__(self, pin: Pin, timer: Timer) -> None:
        self._pin = pin
        self._timer = timer
        self._end = self.stop  # bound once: binding allocates

    def fire(self, width_ms: int) -> None:
        self._timer.init(mode=Timer.ONE_SHOT, period=width_ms, callback=self._end)
        self._pin(1)

    def stop(self, _timer: Timer | None = None) -> None:
        self._pin(0)
