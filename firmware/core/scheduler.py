"""A cooperative scheduler: run the most important task that is due, or sleep until one is."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LONGEST_SLEEP_MS = const(100)
_COUNT_MASK = const((1 << 29) - 1)
# Ticks have 30 bits on both ports. The loop compares them itself, at a tenth of the cost of a call.
_TICKS_MASK = const((1 << 30) - 1)
_TICKS_HALF = const(1 << 29)


class Task:
    """A function that does a bounded piece of work, every `period_ms` and whenever it is woken.

    It misses its deadline if it ends more than `deadline_ms` after it was due.
    """

    def __init__(
        self, name: str, run: "Callable[[], object]", *, deadline_ms: int, period_ms: int = 0
    ) -> None:
        self.name = name
        self.run = run
        self.period_ms = period_ms
        self.deadline_ms = deadline_ms
        self.due_ms: Any = ticks_ms() if period_ms else -1  # -1: not until it is woken
        self.worst_us = 0
        self.busy_us = 0  # wraps at 2**29
        self.missed_deadlines = 0

    def wake(self, delay_ms: int = 0) -> None:
        """Make it due in `delay_ms`, unless it is due sooner."""
        due_ms = ticks_add(ticks_ms(), delay_ms)
        if self.due_ms < 0 or ticks_diff(self.due_ms, due_ms) > 0:
            self.due_ms = due_ms


class Scheduler:
    def __init__(self, tasks: tuple[Task, ...]) -> None:
        """`tasks` are in order of priority, highest first."""
        self.tasks = tasks
        self._stopped = False

    def stop(self) -> None:
        """Have `run` return once the present task has."""
        self._stopped = True

    def run(self) -> None:
        # In bytecode, whose branches give soft interrupts and Ctrl-C their turn.
        run_next = self.run_next
        while not self._stopped:
            idle_ms = run_next()
            if idle_ms:
                sleep_ms(idle_ms)

    @micropython.viper
    def run_next(self) -> int:
        """Run one task and return 0, or return the milliseconds until one is due."""
        now_ms = int(ticks_ms())  # pyright: ignore[reportArgumentType]
        idle_ms = _LONGEST_SLEEP_MS
        for task in self.tasks:
            due_ms = int(task.due_ms)
            if due_ms < 0:
                continue
            late_ms = ((now_ms - due_ms + _TICKS_HALF) & _TICKS_MASK) - _TICKS_HALF
            if late_ms < 0:
                if 0 - late_ms < idle_ms:
                    idle_ms = 0 - late_ms
                continue

            # Keep the phase, but let periods that have passed go: a task catches up in one run.
            period_ms = int(task.period_ms)
            next_ms = (now_ms + period_ms - late_ms % period_ms) & _TICKS_MASK if period_ms else -1
            task.due_ms = next_ms
            started_us = int(ticks_us())  # pyright: ignore[reportArgumentType]
            task.run()
            took_us = (int(ticks_us()) - started_us) & _TICKS_MASK  # pyright: ignore[reportArgumentType]
            task.busy_us = (int(task.busy_us) + took_us) & _COUNT_MASK
            if took_us > int(task.worst_us):
                task.worst_us = took_us
            if late_ms + took_us // 1000 > int(task.deadline_ms):
                task.missed_deadlines = int(task.missed_deadlines) + 1
            return 0
        return idle_ms
