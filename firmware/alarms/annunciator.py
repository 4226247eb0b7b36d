"""The rhythms in which a buzzer and a light tell an alarm's priority, after IEC 60601-1-8."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

# For each priority, the steps of 40 ms spent on, off, on, off and so on; then it repeats.
BUZZER = (
    (),
    (5, 4, 5, 736),  # two pulses every 30 s
    (5, 4, 5, 4, 5, 477),  # three every 20 s
    (3, 2, 3, 2, 3, 7, 3, 2, 3, 20, 3, 2, 3, 2, 3, 7, 3, 2, 3, 174),  # twice 3 + 2 every 10 s
)
LIGHT = ((), (1,), (20, 20), (6, 6))  # steady, 0.6 Hz, 2.1 Hz


class Annunciator:
    def __init__(
        self, pin: "Callable[[int], object] | None", patterns: tuple[tuple[int, ...], ...]
    ) -> None:
        self._pin = pin
        self._patterns = patterns
        self._priority = 0
        self._phase = 0
        self._steps_left = 0

    def play(self, priority: int, afresh: bool = False) -> None:
        """Take up a priority's pattern at the next step. Priority 0 is off."""
        if self._pin and (afresh or priority != self._priority):
            self._priority = priority
            self._phase = 0
            self._steps_left = 1 if priority else 0
            if not priority:
                self._pin(0)

    def step(self) -> None:
        if self._steps_left:
            self._steps_left -= 1
            if not self._steps_left and self._pin:
                pattern = self._patterns[self._priority]
                self._pin(1 - self._phase % 2)
                self._steps_left = pattern[self._phase]
                self._phase = (self._phase + 1) % len(pattern)
