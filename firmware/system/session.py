"""One spell of monitoring: a configured chip, its pipeline, and the tasks that run them."""

from time import ticks_ms

import micropython
from micropython import const

from firmware.core.scheduler import Scheduler, Task
from firmware.core.timebase import STEP_MS
from firmware.pipeline import Pipeline
from firmware.system.supervisor import CHECK_MS, Supervisor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.settings import Settings
    from firmware.system.owner import Owner

_BUSY_LINK_MS = const(8)  # the UART's FIFO empties in 10 ms
_RADIO_MS = const(10)
_STEADY_CHECKS = const(150)  # 30 s, after which a failure is not one of starting


class Session:
    def __init__(self, device: "Owner", start_ms: int | None = None) -> None:
        """For a chip that is set up. Signal time goes on from the device's, unless it is given."""
        self._device = device
        settings = device.settings
        chip = device.chip
        self._acquisition = device.acquisition
        self._endpoint = device.endpoint
        self._broadcast = broadcast = device.broadcast
        self._backlog = False
        device.watchdog.feed()
        outage = device.outage
        if outage:
            outage.keep_up()
        start_ms = device.signal_ms if start_ms is None else start_ms
        self.pipeline = Pipeline(
            chip, device.ring, settings, device.outbox, device.outputs, start_ms
        )
        if outage:
            self.pipeline.front_end.follow_gap_of(outage.lost_ms)
            for stage, state in zip(self.pipeline.stages, outage.handed_over):
                stage.take_over(state)
        self.supervisor = Supervisor(chip, device.acquisition, device.ring, self.pipeline)
        self._fed_at_ms = start_ms
        self._checks = 0

        poll_ms = device.acquisition.poll_ms
        self._tracking = Task("track", self._track, period_ms=poll_ms, deadline_ms=poll_ms)
        self._stepping = Task("step", self._step, deadline_ms=STEP_MS)
        self._linking = Task("link", self._link, deadline_ms=4 * STEP_MS)
        supervising = Task("supervise", self._supervise, period_ms=CHECK_MS, deadline_ms=CHECK_MS)
        tasks = (self._tracking, self._stepping, supervising, self._linking)
        if broadcast:
            tasks += (Task("radio", broadcast.run, period_ms=_RADIO_MS, deadline_ms=4 * STEP_MS),)
        if device.scribe:
            tasks += (device.scribe.task,)
        self.scheduler = Scheduler(tasks)

    def run(self, since_ms: "Any") -> None:
        """Until the scheduler is stopped. `since_ms` is as for `Supervisor.start`."""
        self.supervisor.start(since_ms)
        for task in self.scheduler.tasks:
            if task.period_ms:
                task.due_ms = ticks_ms()
        self.scheduler.run()

    def take_up(self, settings: "Settings") -> None:
        try:
            self.pipeline.reconfigure(settings)
        except Exception:
            self.scheduler.stop()  # some stages have the old settings, the trigger among them
            raise

    def catch_up(self) -> None:
        """For a task that has had to keep the detectors waiting."""
        self._device.watchdog.feed()
        self._acquisition.poll()
        while self.pipeline.track():
            self.pipeline.step()
            if self._broadcast:
                self._broadcast.follow(self.pipeline)
            self._acquisition.poll()  # the step took time, and a pulse must know the true lag

    @micropython.native
    def _track(self) -> None:
        self._acquisition.poll()
        if self.pipeline.track():
            self._stepping.wake()
            lag_ms = self.pipeline.lag_ms()
            if lag_ms >= self._tracking.period_ms:
                self._backlog = True
            elif lag_ms:  # fall into step with the chip, so that no step takes an extra poll
                self._tracking.wake(self._tracking.period_ms - lag_ms)

    def _step(self) -> None:
        self.pipeline.step()
        if self._broadcast:
            self._broadcast.follow(self.pipeline)
        if self._backlog:
            self._backlog = False
            self._tracking.wake()
        self._linking.wake()

    def _supervise(self) -> None:
        if self._device.outputs.interrupted:
            raise KeyboardInterrupt
        self.supervisor.check()
        if self._checks < _STEADY_CHECKS:
            self._checks += 1
            if self._checks == _STEADY_CHECKS:
                self._device.forgive()
        if self.pipeline.history.now_ms != self._fed_at_ms:
            self._fed_at_ms = self.pipeline.history.now_ms
            self._device.watchdog.feed()
        else:  # no step will
            self._linking.wake()

    def _link(self) -> None:
        if self._endpoint.run(self.pipeline.history.now_ms):
            self._linking.wake(_BUSY_LINK_MS)
