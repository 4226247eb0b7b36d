"""All that describes one run of a simulated board."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from beatkeeper.device import firmware, link, settings
from beatkeeper.device.boards import DEFAULT_BOARD, Board, find_board
from beatkeeper.errors import InputError
from beatkeeper.inputs.signals import lead_name
from beatkeeper.inputs.source import Source
from beatkeeper.simulation import runtimes
from beatkeeper.simulation.analog import Detached, assign_inputs


@dataclass(frozen=True)
class Cue:
    """Something done to the board at a time of the input: a method of `shim.cues.Cues`."""

    t: float
    action: str
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Lost:
    """So many frames, from a time of the input on, reach the board damaged."""

    t: float
    frames: int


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
    lost: Sequence[Lost] = ()

    def __post_init__(self) -> None:
        length_s = self.source.duration_s
        if not 0 <= self.start_s < length_s:
            raise InputError(
                f"the start, {self.start_s:g} s, is outside the input's {length_s:g} s"
            )
        if self.duration_s is not None and not self.duration_s > 0:
            raise InputError(f"the duration must be more than 0 s, not {self.duration_s:g}")
        settings.resolve(self.board, self._stored_settings())
        if self.breathes and not self.fitted_part.endswith("r"):
            part = self.fitted_part.upper()
            raise InputError(f"respiration.enabled needs an {part}R, not a plain {part}")

    @property
    def end_s(self) -> float:
        return min(self.start_s + (self.duration_s or math.inf), self.source.duration_s)

    @property
    def scale_is_guess(self) -> bool:
        return self.source.scale_is_guess

    @property
    def chosen_runtime(self) -> str:
        return self.runtime or (runtimes.quickest() if self.fast else "cpython")

    @cached_property
    def impedance(self) -> Source | None:
        """The input's breathing, if the board is wired for it."""
        wired = self.board.respiration or self.settings.get("respiration.enabled") is True
        return self.source.impedance() if wired else None

    @property
    def breathes(self) -> bool:
        """Like any input that is left unfed, the impedance channel is off without a signal."""
        return self.settings.get("respiration.enabled") is True and self.impedance is not None

    @property
    def wired_board(self) -> Board:
        """The board with the leads that are left for the ECG: breathing takes channel 1."""
        leads = tuple(lead for lead in self.board.leads if lead.channel != 1)
        return replace(self.board, leads=leads) if self.breathes and leads else self.board

    @property
    def fitted_part(self) -> str:
        """A board that may have either version of its chip has the R part when that is needed."""
        return self.part or self.board.chip + "r" * (self.board.respiration or self.breathes)

    @property
    def signal_names(self) -> dict[str, str]:
        """For each lead of the board that is fed, the name of the signal that feeds it."""
        inputs = assign_inputs(self.wired_board, self.source.names)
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
            "part": self.fitted_part,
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
        names = self.signal_names
        stored: dict[str, Any] = {"leads": ",".join(names), "link.waveform": self.waveform}
        if self.scale_is_guess:
            stored["st.enabled"] = False
        # A free input takes any signal, but only the true I and II give the other limb leads.
        limbs = [(lead, lead_name(names[lead]).upper()) for lead in ("I", "II") if lead in names]
        if len(limbs) == 2 and any(name.removeprefix("ML") != lead for lead, name in limbs):
            stored["st.derived_leads"] = False
        stored |= self.settings
        if stored.get("respiration.enabled") is True:
            stored["respiration.enabled"] = self.breathes
        return stored
