"""Pausing a file and moving about in it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from beatkeeper.device.cable import Cable
from beatkeeper.errors import InputError
from beatkeeper.monitor.built_in import BuiltInPatient
from beatkeeper.recording.recorder import Played
from beatkeeper.simulation.simulated_cable import SimulatedCable

_LEAD_IN_S = 20.0  # for the firmware to learn the patient, and find the alarms that stand there


class Playback:
    """It also keeps the monitor's clock, which stands still in a pause so that nothing ages."""

    def __init__(self, cable: Cable, now: Callable[[], float]) -> None:
        self.cable = cable
        self.sought_s: float | None = None  # until the signal has come that far
        self._real_now = now
        self._paused_at_s: float | None = None
        self._stood_s = 0.0

    @property
    def paused(self) -> bool:
        return self._paused_at_s is not None

    def now(self) -> float:
        return (self._paused_at_s or self._real_now()) - self._stood_s

    def view(self) -> dict[str, object] | None:
        """None for a board, and for the built-in patient, who has no end."""
        file = self._file
        return file and {"length_s": int(file.setup.end_s), "paused": self.paused}

    def played(self) -> Played | None:
        """For a recording that starts now."""
        if not isinstance(cable := self.cable, SimulatedCable):
            return None
        return replace(Played.of(cable.name, cable.setup), under_way=True)

    def pause(self, paused: bool) -> None:
        file = self._require_file()
        if paused and file.ended:
            raise InputError("The input has ended.")
        if paused != self.paused:
            file.paused = paused
            now_s = self._real_now()
            self._stood_s += now_s - (self._paused_at_s or now_s)
            self._paused_at_s = now_s if paused else None

    def cable_from(self, t: float, settings: Mapping[str, Any]) -> SimulatedCable:
        """A new board with these settings, which hurries through the seconds before `t`."""
        file = self._require_file()
        setup = file.setup
        if not 0 <= t < setup.end_s:
            raise InputError(f"position_s must be from 0 to less than {setup.end_s:g}")
        start_s = max(t - _LEAD_IN_S, 0.0)
        setup = replace(
            setup,
            start_s=start_s,
            duration_s=setup.end_s - start_s,
            settings={**setup.settings, **settings},
            cues=[cue for cue in setup.cues if cue.t >= start_s],
        )
        return SimulatedCable(setup, file.name, file.speed, hurry_until_s=t)

    def switch_to(self, cable: SimulatedCable) -> None:
        cable.paused = self.paused
        self.cable, self.sought_s = cable, cable.hurry_until_s

    @property
    def _file(self) -> SimulatedCable | None:
        cable = self.cable
        is_file = isinstance(cable, SimulatedCable)
        return cable if is_file and not isinstance(cable.setup.source, BuiltInPatient) else None

    def _require_file(self) -> SimulatedCable:
        if not self._file:
            raise InputError("Only a file can be paused or moved through.")
        return self._file
