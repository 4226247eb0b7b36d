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
        self.pending = period_ms > 0
        self.due_ms = ticks_ms()
        self.worst_us = 0
        self.busy_us = 0  # wraps at 2**29
        self.missed_deadlines = 0

    def wake(self, delay_ms: int = 0) -> None:
        due_ms = ticks_add(ticks_ms(), delay_ms)
        if not self.pending or ticks_diff(self.due_ms, due_ms) > 0:
            self.due_ms = due_ms
        self.pending = True


class Scheduler:
    def __init__(self, tasks: tuple[Task, ...]) -> None:
        """`tasks` are in order of priority, highest first."""
        self.tasks = tasks
        self._stopped = False

    def stop(self) -> None:
        """Have `run` return once the present task has."""
        self._stopped = True

    def run(self) -> None:
        while not self._stopped:
            idle_ms = self.run_next()
            if idle_ms:
                sleep_ms(idle_ms)

    @micropython.native
    def run_next(self) -> int:
        """Run one task and return 0, or return the milliseconds until one is due."""
        now_ms = ticks_ms()
        idle_ms = _LONGEST_SLEEP_MS
        for task in self.tasks:
            if task.pending:
                wait_ms = ticks_diff(task.due_ms, now_ms)
                if wait_ms <= 0:
                    _run(task, now_ms, -wait_ms)
                    return 0
                if wait_ms < idle_ms:
                    idle_ms = wait_ms
        return idle_ms


@micropython.native
def _run(task: Task, now_ms: "Any", late_ms: int) -> None:
    period_ms = task.period_ms
    if period_ms:
        # Keep the phase, but let periods that have passed go: a task catches up in one run.
        task.due_ms = ticks_add(now_ms, period_ms - late_ms % period_ms)
    else:
        task.pending = False
    started_us = ticks_us()
    task.run()
    took_us = ticks_diff(ticks_us(), started_us)
    task.busy_us = (task.busy_us + took_us) & _COUNT_MASK
    if took_us > task.worst_us:
        task.worst_us = took_us
    if late_ms + took_us // 1000 > task.deadline_ms:
        task.missed_deadlines += 1
