"""MicroPython's `time`, with the boards' 30-bit ticks."""

from .clock import Clock

_PERIOD = 1 << 30
_MASK = _PERIOD - 1
_HALF = _PERIOD // 2
_FIRST_WRAP_MS = 5000  # early in every run, so that no test can miss a mishandled wrap


class TimeModule:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def ticks_ms(self) -> int:
        return (self._clock.now_ns // 1_000_000 - _FIRST_WRAP_MS) & _MASK

    def ticks_us(self) -> int:
        return (self._clock.now_ns // 1000 - 1000 * _FIRST_WRAP_MS) & _MASK

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) & _MASK

    def ticks_diff(self, later: int, earlier: int) -> int:
        return ((later - earlier + _HALF) & _MASK) - _HALF

    def sleep_ms(self, duration_ms: int) -> None:
        self._clock.sleep(duration_ms * 1_000_000)

    def sleep_us(self, duration_us: int) -> None:
        self._clock.sleep(duration_us * 1000)
