"""The entry point: wires a board's drivers to the pipeline and the link, and runs them."""

from machine import Pin
from micropython import const

from drivers.acquisition import InterruptAcquisition
from drivers.console import Console
from firmware import catalog
from firmware.board import open_chip
from firmware.front_end import chip_rate_hz
from firmware.link.endpoint import Endpoint
from firmware.link.outbox import Outbox
from firmware.outputs import Outputs
from firmware.pipeline import Pipeline
from firmware.ring import FrameRing
from firmware.scheduler import Scheduler, Task
from firmware.timebase import STEP_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.board import Board

_RING_WORDS = const(4096)


class Firmware:
    def __init__(
        self,
        board: "Board",
        stored: "dict[str, Any]",
        outputs: Outputs,
        outbox: Outbox,
        open_acquisition: "Any",
    ) -> None:
        self._board = board
        self._settings = settings = catalog.default_settings(board)
        settings.update(stored)

        self._chip = chip = open_chip(board)
        chip.power_up()
        wiring = {lead.name: lead for lead in chip.wiring}
        leads = [wiring[name] for name in catalog.leads_in_use(board, settings["leads"])]
        chip.configure(leads, rate_hz=chip_rate_hz(settings), gain=settings["gain"])

        self._ring = ring = FrameRing(1 + chip.channels, _RING_WORDS)
        self._acquisition = open_acquisition(chip, Pin(board["pins"]["drdy"], Pin.IN), ring)
        self._pipeline = Pipeline(chip, ring, settings, outbox, outputs)

    def run(self, endpoint: Endpoint) -> None:
        endpoint.handlers.update(hello=self._hello, set=self._set, status=self._status)
        for stage in self._pipeline.stages:
            for name in stage.COMMANDS:
                endpoint.handlers[name] = getattr(stage, name)
        endpoint.serve({"command": "hello"})

        self._acquisition.start()
        poll_ms = self._acquisition.poll_ms
        self._tracking = Task("track", self._track, period_ms=poll_ms, deadline_ms=poll_ms)
        self._stepping = Task("step", self._step, deadline_ms=STEP_MS)
        link = Task("link", endpoint.run, period_ms=STEP_MS, deadline_ms=4 * STEP_MS)
        self._scheduler = Scheduler((self._tracking, self._stepping, link))
        self._scheduler.run()

    def _track(self) -> None:
        self._acquisition.poll()
        if self._pipeline.track():
            self._stepping.wake()

    def _step(self) -> None:
        self._pipeline.step()
        if self._ring.waiting():
            self._tracking.wake()

    def _hello(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        return {
            "version": catalog.VERSION,
            "board": self._board["name"],
            "leads": self._pipeline.lead_names,
            "electrodes": [name for name, _ in self._chip.electrodes],
            "rate_hz": self._chip.rate_hz,
            "time_ms": self._pipeline.history.now_ms,
            "settings": self._settings.values,
            "state": self._pipeline.describe(),
        }

    def _set(self, command: "dict[str, Any]") -> "dict[str, Any]":
        changes = command.get("values")
        if not isinstance(changes, dict):
            raise ValueError("set needs an object of values")
        self._settings.update(changes)
        self._pipeline.configure(self._settings)
        return {"settings": self._settings.values}

    def _status(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        outbox = self._pipeline.outbox
        return {
            "lost_frames": self._pipeline.front_end.lost_frames,
            "shed_waves": outbox.shed_waves,
            "shed_events": outbox.queue.overruns,
            "tasks": {
                task.name: {
                    "worst_us": task.worst_us,
                    "busy_us": task.busy_us,
                    "missed_deadlines": task.missed_deadlines,
                }
                for task in self._scheduler.tasks
            },
        }


def main(
    board: "Board", stored: "dict[str, Any]", open_acquisition: "Any" = InterruptAcquisition
) -> None:
    """Run until the power goes, or report on `fault` and the link why that cannot be."""
    outputs = Outputs(board)
    outbox = Outbox()
    endpoint = Endpoint(Console(), outbox)
    try:
        Firmware(board, stored, outputs, outbox, open_acquisition).run(endpoint)
    except (OSError, ValueError) as error:
        outputs.fault(1)
        outbox.send_text({"failure": str(error)})
        endpoint.flush()
    finally:
        outputs.make_safe()
