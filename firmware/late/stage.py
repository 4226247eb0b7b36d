"""Late potentials, on command. The code and its buffers are loaded by the first `late_start`."""

import gc

from micropython import const

from firmware.core.settings import Setting
from firmware.core.stage import Stage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.settings import Settings
    from firmware.late.measurement import Measurement


class LatePotentialStage(Stage):
    NAME = "late_potentials"
    SETTINGS = (
        Setting("late.criteria", "patent", choices=("patent", "task_force")),
        Setting("late.beats", 250, low=40, high=1000),
        Setting("late.noise_target_nv", 300, low=0, high=5000),
        Setting("late.noise_limit_nv", 2000, low=100, high=5000),
        Setting("late.floor_uv", 5, low=0, high=10),
    )
    COMMANDS = ("late_start", "late_status", "late_stop", "late_read", "late_result")

    _measurement: "Measurement | None" = None

    def configure(self, settings: "Settings") -> None:
        self._settings = settings

    def is_idle(self) -> bool:
        return self._measurement is None

    def step(self) -> None:
        if self._measurement and self._measurement.running:
            self._measurement.step()

    def late_start(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """Begin to average beats for late potentials, on "leads" if they are named."""
        self._measurement = self._pipeline.front_end.tap = None  # frees the last one's buffers
        gc.collect()
        try:
            from firmware.late.measurement import Measurement

            self._measurement = Measurement(
                self._pipeline, self._settings.values, command.get("leads")
            )
        except MemoryError:
            raise ValueError("there is not enough memory for late potentials")  # noqa: B904
        self._pipeline.choose_stages()
        return self._measurement.status()

    def late_status(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """How many beats have been averaged, and how many rejected."""
        return self._started().status()

    def late_stop(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """End the averaging, and keep what it has."""
        self._started().stop()
        return self._started().status()

    def late_read(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """64 of the sums over the beats, from "first"."""
        return self._finished().piece(command.get("first"))

    def late_result(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """The figures and the verdict, on a firmware that has ulab."""
        return {"result": self._finished().result(self._settings.values)}

    def _started(self) -> "Measurement":
        if not self._measurement:
            raise ValueError("no late-potential measurement has been started")
        return self._measurement

    def _finished(self) -> "Measurement":
        if self._started().running:
            raise ValueError("the late-potential measurement is still running")
        return self._started()
