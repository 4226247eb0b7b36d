"""The time between two sessions, in which the alarms, the link and signal time go by the clock.

It is loaded only once a session has ended, or a start has gone wrong.
"""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

import machine
from micropython import const

from firmware.alarms.manager import DEVICE_FAULT
from firmware.core.timebase import STEP_MS, later_ms
from firmware.rate.stage import RATE
from firmware.shock.stage import SHOCK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.system.owner import Owner
    from firmware.system.session import Session

_ANSWER_MS = const(100)  # for the link to send what is waiting
_RETRY_MS = const(2000)
_POLL_MS = const(10)
_ERRORS_BEFORE_RESET = const(5)  # in a row; only a reset mends a heap in shreds
_MOST_FAILURES = const(15)  # that the keepsake holds
_LONGEST_LOSS_MS = const(86_400_000)  # that is reported as one gap


class Outage:
    def __init__(self, device: "Owner", session: "Session | None") -> None:
        """It follows `session`, or else a boot. The alarms stay as they are, until `fail`."""
        self._device = device
        self._panel = device.outputs.panel
        self._conditions = self._panel.manager.on
        self.ticks_ms: Any = ticks_ms()  # at which signal time was `device.signal_ms`
        self.lost_ms = 0
        self.handed_over = []
        if session:
            pipeline = session.pipeline
            device.signal_ms = pipeline.history.now_ms
            self.ticks_ms = session.supervisor.signal_ticks_ms()
            self.lost_ms = pipeline.front_end.gap_ms()
            self.handed_over = [stage.hand_over() for stage in pipeline.stages]
            if pipeline.shock.advised:
                device.outbox.emit(SHOCK, device.signal_ms, False)
        else:
            device.endpoint.serve({"command": "hello"})  # a host needs it to place the events
        device.outbox.emit(RATE, device.signal_ms, -1)

    def fail(self, unforeseen: bool, wait_ms: int = _RETRY_MS) -> None:
        """Sound the fault for a while. `unforeseen` is an error or a reset, not a bad chip."""
        device = self._device
        self._conditions = DEVICE_FAULT
        if unforeseen:
            device.errors += 1
            device.keepsake.failures = min(device.keepsake.failures + 1, _MOST_FAILURES)
            device.keepsake.save()
        self.wait(wait_ms)
        if device.errors >= _ERRORS_BEFORE_RESET:
            machine.reset()

    def wait(self, duration_ms: int = _ANSWER_MS) -> None:
        endpoint = self._device.endpoint
        endpoint.outage = self._device.failure or "it is starting"
        for _ in range(duration_ms // _POLL_MS):
            self.keep_up()
            endpoint.run(self._device.signal_ms)
            if self._device.broadcast:
                self._device.broadcast.run()
            sleep_ms(_POLL_MS)
        endpoint.outage = ""

    def keep_up(self) -> None:
        """Bring signal time and the alarms up to the clock."""
        device = self._device
        if device.outputs.interrupted:
            raise KeyboardInterrupt
        device.watchdog.feed()
        device.outputs.button.cancels()  # which the keepsake holds for the trigger
        while ticks_diff(ticks_ms(), self.ticks_ms) >= STEP_MS:
            self.ticks_ms = ticks_add(self.ticks_ms, STEP_MS)
            self._panel.now_ms = device.signal_ms = later_ms(device.signal_ms, STEP_MS)
            self.lost_ms = min(self.lost_ms + STEP_MS, _LONGEST_LOSS_MS)
            self._panel.step(self._conditions)

    def offer(self, handlers: "dict[str, Any]") -> None:
        """Add those of the stages' commands that cannot wait for a session."""
        handlers["acknowledge"] = self._panel.acknowledge
        handlers["pause_audio"] = self._panel.pause_audio
        handlers["cancel"] = self._cancel

    def _cancel(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """The trigger hears of it when there is one."""
        self._device.keepsake.cancel_due = True
        self._device.keepsake.save()
        return {}
