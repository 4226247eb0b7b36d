"""Looks at what a reader found, to settle what the file leaves open: which signals, how large."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.inputs import signals, survey
from beatkeeper.inputs.pieces import FileSource
from beatkeeper.inputs.signals import Request, Signal
from beatkeeper.inputs.source import ArraySource, Samples, Source

GUESS_NOTE = "its scale is a guess, so no ST level is given and no height is to be trusted"

_ORDINARY_UV = 1500.0
_SMALL_UV = 250.0  # the firmware ignores a QRS of 150, as the standards ask
_NEGLIGIBLE_UV = 20.0  # for a lead other than the first, which may rightly be small
_BREATH_S = 10  # holds at least one

Stretches = Sequence[NDArray]


class Adjusted(Source):
    """Some of another source's signals, each less its level and times a gain."""

    def __init__(
        self, source: Source, rows: Sequence[int], levels: Sequence[float] = (), gain: float = 1.0
    ) -> None:
        self.names = [source.names[row] for row in rows]
        self.rate_hz = source.rate_hz
        self.length = source.length
        self.scale_is_guess = source.scale_is_guess
        self._source = source
        self._rows = list(rows)
        self._levels = np.array(levels or [0.0], np.float32)[:, None]
        self._gain = np.float32(gain)

    def read(self, first: int, end: int) -> Samples:
        with np.errstate(over="ignore", invalid="ignore"):
            samples = (self._source.read(first, end)[self._rows] - self._levels) * self._gain
        samples[np.isinf(samples)] = np.nan
        return samples


def vet(source: FileSource) -> Source:
    """The signals to play, in microvolts, with notes on all that had to be guessed."""
    request = source.request
    stretches = survey.take_stretches(source)
    rows, doubts = _choose_by_look(source, stretches)
    chosen = [source.chosen[row] for row in rows]
    playing = [source.found[index] for index in chosen]
    stretches = [stretches[row] for row in rows]

    amplified = _is_amplified(request, playing[0], stretches[0], source.rate_hz)
    if amplified or any(signals.is_in_counts(request, signal) for signal in playing):
        vetted = _from_counts(source, request.uv_per_count, rows, stretches)
    else:
        vetted = source if rows == list(range(len(source.names))) else Adjusted(source, rows)
        if stretches[0] and not (playing[0].unit and source.UNITS_ARE_SURE):
            joined = np.concatenate(stretches[0])
            signals.check_size(request, playing[0], joined, source.rate_hz)
    if vetted.scale_is_guess:
        cause = "is too large for the skin, so it was amplified" if amplified else "is in counts"
        flags = "--units counts --uv-per-count" if amplified else "--uv-per-count"
        doubts.append(f"{playing[0].name} {cause}: {GUESS_NOTE}; if you know it, give {flags}")
    else:
        doubts += _doubt_sizes(request, playing, stretches, source.rate_hz)
    vetted.notes = [
        *signals.account(request, source.found, chosen, source.stated_hz),
        *source.remarks,
        *(f"{request.path}: {doubt}" for doubt in doubts),
    ]
    return vetted


def from_array(
    rows: NDArray, rate_hz: float, units: str, uv_per_count: float | None, names: Sequence[str]
) -> Source:
    """Every row is a lead, but for one that is named like respiration."""
    request = Request(Path("the array"), (), rate_hz, units, uv_per_count)
    breathing = [row for row, name in enumerate(names) if signals.is_named_respiration(name)]
    leads = [row for row in range(len(rows)) if row not in breathing] or breathing
    samples_uv = rows[leads] * signals.scale_uv(request, Signal("", ""))
    source = ArraySource(samples_uv, rate_hz, [names[row] for row in leads] if names else ())
    stretches = survey.take_stretches(source)
    if signals.is_counts(units):
        source = _from_counts(source, uv_per_count, range(len(leads)), stretches)
    playing = [Signal(name, "") for name in source.names]
    doubts = _doubt_sizes(request, playing, stretches, rate_hz)
    source.notes = [GUESS_NOTE] if source.scale_is_guess else doubts
    if breathing:
        breaths = ArraySource(rows[breathing[0]], rate_hz, [names[breathing[0]]])
        source.open_impedance = lambda: as_impedance(breaths, "")
    return source


def _from_counts(
    source: Source, uv_per_count: float | None, rows: Sequence[int], stretches: Sequence[Stretches]
) -> Source:
    """Centred, since a converter's zero is anywhere. With no scale, brought to an ordinary size.

    With one, `source` has it already. All leads get the same gain, and so keep their proportions.
    """
    gain = 1.0
    if not uv_per_count:
        swings = (survey.qrs_swing(lead, source.rate_hz) for lead in stretches)
        gain = _ORDINARY_UV / next((swing for swing in swings if swing > 1e-30), _ORDINARY_UV)
    levels = [survey.level(lead) for lead in stretches]
    scaled = Adjusted(source, rows, levels, gain)
    scaled.scale_is_guess = not uv_per_count
    return scaled


def as_impedance(source: Source, unit: str) -> Source:
    """Ohms about its usual level. In any other unit, its usual swing is taken as one ohm."""
    (stretches,) = survey.take_stretches(source)
    ohms = signals.ohms_per(unit)
    swing = survey.swing(stretches, source.rate_hz, _BREATH_S)
    impedance = Adjusted(source, [0], [survey.level(stretches)], ohms or 1 / (swing or 1))
    impedance.scale_is_guess = not ohms
    if not ohms:
        impedance.notes = [f"the usual swing of {source.names[0]} is taken as 1 ohm"]
    return impedance


def _choose_by_look(
    source: FileSource, stretches: Sequence[Stretches]
) -> tuple[list[int], list[str]]:
    rows = list(range(len(source.names)))
    first = source.found[source.chosen[0]]
    if source.request.channels or first.is_ecg or signals.is_named_ecg(first.name):
        return rows, []
    scores = [survey.likeness(signal, source.rate_hz) for signal in stretches]
    if max(scores) < survey.LOOKS_LIKE_ECG:
        return rows, [
            "no signal is named like an ECG, and none looks like one;"
            + f" playing {first.name} all the same"
        ]
    alike = [row for row in rows if scores[row] >= max(survey.LOOKS_LIKE_ECG, max(scores) / 2)]
    # A signal in the same unit of voltage may be another lead, small or noisy.
    units = [source.found[index].unit for index in source.chosen]
    rows = alike + [
        row
        for row in rows
        if row not in alike
        and units[row] == units[alike[0]]
        and signals.microvolts_per(units[row])
        and survey.may_be_a_lead(stretches[row], source.rate_hz)
    ]
    if len(source.found) == 1:
        return rows, []
    return rows, [
        f"no signal is named like an ECG, so {source.names[rows[0]]} is a guess, by its look;"
        + " choose another with --channel"
    ]


def _is_amplified(request: Request, signal: Signal, stretches: Stretches, rate_hz: float) -> bool:
    """Laboratory systems give the volts at the amplifier's output, and not its gain."""
    in_volts = not request.units and signals.microvolts_per(signal.unit) == 1e6
    return in_volts and survey.swing(stretches, rate_hz) > 1000 * signals.IMPOSSIBLE_MV


def _doubt_sizes(
    request: Request, playing: Sequence[Signal], stretches: Sequence[Stretches], rate_hz: float
) -> list[str]:
    """One warning, for the first lead that cannot be an ECG at the scale that it was given."""
    advice = "check --uv-per-count" if request.uv_per_count else "if it is raw, give --units counts"
    for place, (signal, lead) in enumerate(zip(playing, stretches, strict=True)):
        swing_uv = survey.swing(lead, rate_hz)
        size = f"{signal.name} swings by {swing_uv / 1000:.2g} mV"
        if swing_uv > 1000 * signals.USUAL_MV[1]:
            return [f"{size}, too large for an ECG; {advice}"]
        if 0 < swing_uv < (_NEGLIGIBLE_UV if place else _SMALL_UV):
            return [f"{size}, too small for an ECG, and beats may be missed; {advice}"]
        if request.units == "uV" and swing_uv and not signal.unit and _are_counts(lead):
            return [f"{signal.name} has only whole numbers above zero, as counts do; {advice}"]
    return []


def _are_counts(stretches: Stretches) -> bool:
    return all(row.min() >= 0 and not (row % 1).any() for row in stretches)
