import pytest

from beatkeeper.device.sandbox import Sandbox
from beatkeeper.simulation.shim.clock import Clock
from beatkeeper.simulation.shim.time_module import TimeModule

MS = 1_000_000


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def module(clock):
    return Sandbox({"time": TimeModule(clock)}).load("firmware.core.scheduler")


def run_for(scheduler, clock, duration_ms):
    while clock.now_ns < duration_ms * MS:
        clock.sleep(scheduler.run_next() * MS)


def test_the_more_important_task_runs_first_and_a_woken_one_once(module, clock):
    order = []
    woken = module.Task("woken", lambda: order.append("woken"), deadline_ms=5)
    high = module.Task("high", lambda: order.append("high"), period_ms=10, deadline_ms=5)
    low = module.Task("low", lambda: order.append("low"), period_ms=20, deadline_ms=5)
    woken.wake()
    woken.wake()
    run_for(module.Scheduler((high, woken, low)), clock, 25)
    assert order == ["high", "woken", "low", "high", "high", "low"]


def test_a_period_holds_across_the_wrap_of_the_ticks(module, clock):
    times_ms = []
    task = module.Task("t", lambda: times_ms.append(clock.now_ns // MS), period_ms=7, deadline_ms=1)
    run_for(module.Scheduler((task,)), clock, 10_000)
    assert times_ms == list(range(0, 10_000, 7))
    assert (task.missed_deadlines, task.worst_us) == (0, 0)


def test_a_slow_task_is_timed_and_the_deadline_it_breaks_is_counted(module, clock):
    quick = module.Task("quick", lambda: None, period_ms=10, deadline_ms=5)
    slow = module.Task("slow", lambda: clock.stall(33 * MS), deadline_ms=100)
    slow.wake()
    run_for(module.Scheduler((quick, slow)), clock, 100)
    assert (slow.worst_us, slow.missed_deadlines, quick.missed_deadlines) == (33_000, 0, 1)


def test_it_idles_until_the_next_task_is_due(module):
    scheduler = module.Scheduler((module.Task("t", lambda: None, period_ms=8, deadline_ms=8),))
    assert [scheduler.run_next(), scheduler.run_next()] == [0, 8]
