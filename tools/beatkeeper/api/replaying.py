"""Play a signal through the firmware, and ask what it made of it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.device.link import WAVE_HZ, Event, Wave
from beatkeeper.device.summary import Summary
from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input, signals, vetting
from beatkeeper.inputs.source import Source
from beatkeeper.simulation import replay as simulation
from beatkeeper.simulation.injection import injected
from beatkeeper.simulation.runtimes import RUNTIMES
from beatkeeper.simulation.setup import Setup

Signal = str | os.PathLike[str] | Source | ArrayLike


@dataclass(frozen=True, repr=False)
class Result:
    """What the firmware reported. Times are seconds from the start of the input."""

    events: list[Event]
    leads: list[str]
    start: float
    waveform_uv: NDArray[np.float32] | None  # a row for each lead, at 500 Hz from `start`
    scale_is_guess: bool = False  # then heights are not true, and there are no `st` events
    notes: Sequence[str] = ()  # on how the input was read

    def of(self, kind: str, **fields: object) -> list[Event]:
        """The events of one type whose fields have these values."""
        return simulation.Outcome(self.events).of(kind, **fields)

    def times(self, kind: str, **fields: object) -> list[float]:
        return [event["t"] for event in self.of(kind, **fields)]

    def rate_at(self, t: float) -> int | None:
        """The heart rate on show at `t`, or None if it was not known."""
        return next((rate["bpm"] for rate in reversed(self.of("rate")) if rate["t"] <= t), None)

    @property
    def alarms(self) -> dict[str, float]:
        """Each alarm that was raised, and when it first was."""
        first: dict[str, float] = {}
        for alarm in self.of("alarm", on=True):
            first.setdefault(alarm["name"], alarm["t"])
        return first

    def __str__(self) -> str:
        summary = Summary()
        for event in self.events:
            summary.add(event)
        return "\n".join(summary.lines())

    def __repr__(self) -> str:
        return f"<Result: {len(self.of('beat'))} beats, alarms {self.alarms}>"


def replay(
    signal: Signal,
    *,
    fs: float | None = None,
    units: str | None = None,
    uv_per_count: float | None = None,
    channels: Sequence[str] = (),
    start: float = 0.0,
    duration: float | None = None,
    board: str = DEFAULT_BOARD,
    settings: Mapping[str, Any] | None = None,
    waveform: bool = False,
    fast: bool = True,
    runtime: str | None = None,
    inject: Sequence[str] = (),
) -> Result:
    """Play a file, or an array of samples, through the firmware on a simulated board.

    An array needs `fs` and `units`; it is one lead, or a row or a column for each. `channels`
    chooses among a file's signals, and names an array's. With `units="counts"`, `uv_per_count`
    gives the scale; without it the signal is brought to an ordinary size. `inject` takes what
    `replay --inject` does, such as `["12:detach=RA", "20:reset"]`.
    """
    if units not in (None, *signals.UNITS):
        raise InputError(f"units must be one of {', '.join(signals.UNITS)}, not {units!r}")
    units = signals.settle_units(units, uv_per_count)
    if runtime not in (None, *RUNTIMES):
        raise InputError(f"runtime must be one of {', '.join(RUNTIMES)}, not {runtime!r}")
    channels = [channels] if isinstance(channels, str) else channels
    if isinstance(signal, Source):
        source = signal
    elif isinstance(signal, str | os.PathLike):
        source = open_input(
            os.fspath(signal), channels=channels, rate_hz=fs, units=units, uv_per_count=uv_per_count
        )
    else:
        source = _array_source(signal, fs, units, uv_per_count, channels)
    setup = Setup(
        source,
        find_board(board),
        settings or {},
        start_s=start,
        duration_s=duration,
        fast=fast,
        runtime=runtime,
        waveform=waveform,
    )
    setup = injected(setup, [inject] if isinstance(inject, str) else inject)
    outcome = simulation.replay(setup, through_failures=bool(inject), must_start=True)
    hello = next(answer for answer in outcome.answers if answer.get("monitoring"))
    leads = [setup.signal_names.get(lead) or lead for lead in hello["leads"]]
    waveform_uv = _joined(outcome.waves, setup, len(leads)) if waveform else None
    return Result(outcome.events, leads, start, waveform_uv, source.scale_is_guess, source.notes)


def _array_source(
    samples: ArrayLike,
    fs: float | None,
    units: str | None,
    uv_per_count: float | None,
    names: Sequence[str],
) -> Source:
    if fs is None or units is None:
        raise InputError("an array needs its sample rate and unit, such as fs=360, units='mV'")
    if not 0 < fs < np.inf:
        raise InputError(f"fs must be more than 0 Hz, not {fs}")
    try:
        rows = np.atleast_2d(np.asarray(samples, np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"the samples are not an array of numbers: {error}") from error
    if rows.ndim != 2 or not rows.size:
        raise InputError(f"the samples must be one lead or a table of leads, not {rows.shape}")
    if rows.shape[0] > rows.shape[1]:
        rows = rows.T
    if names and len(names) != len(rows):
        raise InputError(f"there are {len(rows)} leads but {len(names)} names in channels")
    return vetting.from_array(rows, fs, units, uv_per_count, names)


def _joined(waves: list[Wave], setup: Setup, lead_count: int) -> NDArray[np.float32]:
    count = round((setup.end_s - setup.start_s) * WAVE_HZ)
    joined = np.full((lead_count, count), np.nan, np.float32)
    lead_bits = (1 << np.arange(lead_count))[:, None]
    for wave in waves:
        first = round((wave.t - setup.start_s) * WAVE_HZ)
        samples_uv = np.where(wave.flags & lead_bits, np.nan, wave.samples_uv)[:, : count - first]
        joined[:, first : first + samples_uv.shape[1]] = samples_uv
    return joined
