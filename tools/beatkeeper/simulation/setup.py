"""All that describes one run of a simulated board."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from beatkeeper.device import firmware, link, settings
from beatkeeper.device.boards import DEFAULT_BOARD, Board, find_board
from beatkeeper.errors import InputError
from beatkeeper.inputs.source import Source
from beatkeeper.simulation import runtimes
from beatkeeper.simulation.analog import Detached, assign_inputs


@dataclass(frozen=True)
class Cue:
    """Something done to the board at a time of the input: a method of `shim.cues.Cues`."""

    t: float
    action: str
    arguments: tuple[Any, ...] = ()


def command_at(t: float, name: str, **arguments: object) -> Cue:
    """Send a command over the link."""
    return Cue(t, "send", (link.encode_command(name, **arguments).hex(),))


@dataclass(frozen=True)
class Setup:
    source: Source
    board: Board = field(default_factory=lambda: find_board(DEFAULT_BOARD))
    settings: Mapping[str, Any] = field(default_factory=dict)
    start_s: float = 0.0
    duration_s: float | None = None
    fast: bool = False
    runtime: str | None = None  # CPython, or with `fast` the quickest at hand
    waveform: bool = False  # whether the board sends it, unless `settings` say

    detached: Sequence[Detached] = ()
    cues: Sequence[Cue] = ()
    part: str | None = None  # a chip other than the board's, or "" for none
    files: Mapping[str, str] = field(default_factory=dict)  # on the board's flash, by name
    start_ms: int = 0  # the firmware's signal time at the first sample
    boot_seed: int = 0  # under 2**23; boards with different seeds tell a host they have restarted
    clock_error_ppm: int = 0
    block_ms: int = 40  # of frames at a time, with `fast`
    exchange_ms: int = 2000  # how often the host hears from the board
    strict: bool = False  # on CPython: see beatkeeper.device.viper

    def __post_init__(self) -> None:
        length_s = self.source.duration_s
        if not 0 <= self.start_s < length_s:
            raise InputError(
                f"the start, {self.start_s:g} s, is outside the input's {length_s:g} s"
            )
        if self.duration_s is not None and not self.duration_s > 0:
            raise InputError(f"the duration must be more than 0 s, not {self.duration_s:g}")
        settings.resolve(self.board, self._stored_settings())

    @property
    def end_s(self) -> float:
        return min(self.start_s + (self.duration_s or math.inf), self.source.duration_s)

    @property
    def scale_is_guess(self) -> bool:
        return self.source.scale_is_guess

    @property
    def chosen_runtime(self) -> str:
        return self.runtime or (runtimes.quickest() if self.fast else "cpython")

    @property
    def signal_names(self) -> dict[str, str]:
        """For each lead of the board that is fed, the name of the signal that feeds it."""
        inputs = assign_inputs(self.board, self.source.names)
        return {lead.name: self.source.names[signal] for lead, signal in inputs.items()}

    def plan(self) -> dict[str, Any]:
        """What the board itself needs to know, as JSON."""
        return {
            "board": self.board.device_config(),
            "files": {
                firmware.settings_file.NAME: firmware.settings_file.encode(
                    self._stored_settings()
                ).decode(),
                **self.files,
            },
            "boot_seed": self.boot_seed,
            "start_ms": self.start_ms,
            "part": self.part or self.board.chip,
            "chip_present": self.part != "",
            "clock_error_ppm": self.clock_error_ppm,
            "block_ms": self.block_ms if self.fast else 0,
            "exchange_ms": self.exchange_ms,
            "strict": self.strict,
            "script": [
                [round((cue.t - self.start_s) * 1e9), cue.action, list(cue.arguments)]
                for cue in self.cues
            ],
        }

    def _stored_settings(self) -> dict[str, Any]:
        leads = ",".join(self.signal_names)
        unscaled = {"st.enabled": False} if self.scale_is_guess else {}
        return {"leads": leads, "link.waveform": self.waveform, **unscaled, **self.settings}
