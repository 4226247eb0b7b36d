"""What every reader does alike: tell the ECG from other signals, and settle units and rate."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.errors import InputError
from beatkeeper.inputs import survey

LOWEST_RATE_HZ = 50
HIGHEST_RATE_HZ = 48_000
MOST_SIGNALS = 1024
LONGEST_GAP_S = 7 * 86_400
COUNTS = "counts"
UNITS = ("mV", "uV", "V", COUNTS)
USUAL_MV = (0.05, 25.0)  # an ECG's swing within two seconds, if we are to assume millivolts
IMPOSSIBLE_MV = 100.0

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "μv": 1.0, "mv": 1e3, "v": 1e6}
_MICROVOLTS |= {"microvolt": 1.0, "millivolt": 1e3, "volt": 1e6}
_OHMS = {"": 1.0, "k": 1e3, "m": 1e-3}
_COUNTS = (COUNTS, "adu", "lsb")
_LOWEST_BREATHING_HZ = 2

_PREFIX = re.compile(r"^(?:(?:e[ck]g|lead)[ _.:-]+)+(?=\S)", re.IGNORECASE)
_ECG = re.compile(
    r"e[ck]g|exg|ele[ck]tro[ck]ardio|^lead"
    r"|^(?:(?:ml|d)?i{1,3}|av[rlf]|v\d?r?|v[xyz]|mcl\d?|ml\d|mv\d|c[cm]\d|cs\d\d)$"
)
_NOT_ECG = re.compile(
    r"eeg|emg|eog|resp|pleth|ppg|s[ap]o2|press|pulse|flow|thora|abdo|snore|chin\b|temp|accel|gyro"
    r"|annot|marker|status|trigger|event|label|quality|batt|index|time|[_ ]off\b"
    r"|count(?!s)|sample(?!s$).|digital|breath|(?<![a-z])(?:rsp|nseq|bvp|r-r)(?![a-z])"
    r"|(?<![a-z])(?:a?bp|art|cvp|pap|icp|co2|hr|rr|bpm|rate|peaks?|acc|eda|gsr|id)(?![a-z])"
    r"|^(?:fp|f|c|t|p|o)[\dz](?:-|$)"
)
_RESPIRATION = re.compile(r"resp(?!ons)|breath|imped|thora|(?<![a-z])(?:rsp|pzt)(?![a-z])")
_BREATHING_RATE = re.compile(r"rate|bpm|/min|rpm")


class NoRespiration(InputError):
    pass


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str  # as the file has it; empty if it does not say
    is_ecg: bool = False  # the format says so, whatever its name


@dataclass(frozen=True)
class Request:
    """What the user said about a file."""

    path: Path
    channels: Sequence[str] = ()
    rate_hz: float | None = None
    units: str | None = None
    uv_per_count: float | None = None
    respiration: bool = False  # that signal is wanted, in its own unit, and not the ECG


def settle_units(units: str | None, uv_per_count: float | None) -> str | None:
    """A scale for counts says that the values are counts."""
    if uv_per_count is None:
        return units
    if units not in (None, COUNTS):
        raise InputError(f"--uv-per-count goes with --units counts, not with {units}")
    if not 0 < abs(uv_per_count) < math.inf:
        raise InputError(f"--uv-per-count must be a number other than 0, not {uv_per_count:g}")
    return COUNTS


def microvolts_per(unit: str) -> float | None:
    plain = unicodedata.normalize("NFKC", unit).replace(" ", "").lower()
    return _MICROVOLTS.get(plain.replace("volts", "volt"))


def ohms_per(unit: str) -> float | None:
    match = re.fullmatch(r"([km]?)(?:ohms?|ω)", unicodedata.normalize("NFKC", unit).lower())
    return _OHMS[match[1]] if match else None


def is_counts(unit: str) -> bool:
    return unit.lower() in _COUNTS


def is_in_counts(request: Request, signal: Signal) -> bool:
    return is_counts(request.units or signal.unit)


def is_named_respiration(name: str) -> bool:
    return bool(_RESPIRATION.search(name.lower())) and not _BREATHING_RATE.search(name.lower())


def lead_name(name: str) -> str:
    """The lead that a signal's name stands for: "II" for "ECG Lead II"."""
    return _PREFIX.sub("", name)


def is_named_ecg(name: str) -> bool:
    return bool(_ECG.search(name.lower())) and not _NOT_ECG.search(name.lower())


def choose(request: Request, signals: Sequence[Signal]) -> list[int]:
    """The indexes of the signals to play, the primary lead first."""
    if len(signals) > MOST_SIGNALS:
        raise InputError(f"{request.path} has {len(signals)} signals; the limit is {MOST_SIGNALS}")
    if request.respiration:
        return [_respiration(request, signals)]
    if request.channels:
        return asked_for(request, signals)
    in_volts = [index for index, signal in enumerate(signals) if microvolts_per(signal.unit)]
    unitless = [index for index, s in enumerate(signals) if not s.unit or is_counts(s.unit)]
    named = [
        index
        for index in sorted(in_volts + unitless)
        if signals[index].is_ecg or is_named_ecg(signals[index].name)
    ]
    # Counts are scaled by a guess, which must not spoil the leads whose scale is known.
    named = [index for index in named if not is_counts(signals[index].unit)] or named

    def unknown(indexes: list[int]) -> list[int]:
        return [
            index
            for index in indexes
            if index not in named and not _NOT_ECG.search(signals[index].name.lower())
        ]

    if named:
        # Leads have many names. Beside a known one, millivolts mark the others: EEG is in uV.
        more = [index for index in unknown(in_volts) if microvolts_per(signals[index].unit) == 1e3]
        return named + more
    if chosen := unknown(in_volts) or unknown(unitless):
        return chosen
    raise InputError(
        f"{request.path} has no signal that looks like an ECG; it has {_listed(signals)}."
        + " Name one with --channel, and with --units if it is not in volts"
    )


def scale_uv(request: Request, signal: Signal) -> float:
    """Microvolts for each of the file's units. Where nobody says, those are millivolts."""
    if request.respiration:
        return 1.0
    if is_in_counts(request, signal):
        return request.uv_per_count or 1.0
    scale = microvolts_per(request.units or signal.unit or "mV")
    if scale is None and request.units:
        raise InputError(f"the unit must be mV, uV, V or counts, not {request.units!r}")
    if scale is None:
        raise InputError(
            f"{request.path}: {signal.name} is in {signal.unit}, not in volts;"
            + " to play it all the same, give --units"
        )
    return scale


def check_size(request: Request, signal: Signal, samples_uv: NDArray, rate_hz: float) -> None:
    """Refuse values that cannot be an ECG in the unit that the file gives, or that we assume."""
    known_uv = samples_uv[np.isfinite(samples_uv)]
    swing_mv = survey.swing([known_uv], rate_hz) / 1000 if len(known_uv) else 0
    if request.units or not swing_mv:
        return
    low_mv, high_mv = (0, IMPOSSIBLE_MV) if signal.unit else USUAL_MV
    if not low_mv <= swing_mv <= high_mv:
        swing = swing_mv * 1000 / scale_uv(request, signal)
        cause = f"cannot be in {signal.unit}" if signal.unit else "has no unit and cannot be in mV"
        # Microvolts lie about zero, and a converter's counts about the middle of its range.
        is_centred = abs(np.median(known_uv)) < 500 * swing_mv and 300 < swing < 10_000
        likely = "V" if swing <= 1 else "uV" if is_centred else COUNTS
        raise InputError(
            f"{request.path}: {signal.name} {cause}: it swings by {swing:.3g}."
            + f" Give the unit with --units ({likely}?)"
            + "; for a converter's raw values, that is --units counts" * (likely != COUNTS)
        )


def settle_rate(request: Request, stated_hz: float) -> float:
    rate_hz = stated_hz if request.rate_hz is None else request.rate_hz
    lowest_hz = _LOWEST_BREATHING_HZ if request.respiration else LOWEST_RATE_HZ
    if not lowest_hz <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{request.path}: a sample rate of {rate_hz:g} Hz is outside {lowest_hz} to"
            + f" {HIGHEST_RATE_HZ} Hz; give the true one with --fs"
        )
    return rate_hz


def account(
    request: Request, signals: Sequence[Signal], chosen: Sequence[int], stated_hz: float | None
) -> list[str]:
    """Notes on what was left out, assumed or overruled."""
    notes = []
    playing = [signals[index] for index in chosen]
    others = [signal for index, signal in enumerate(signals) if index not in chosen]
    if others and not request.channels:
        breathing = [signal for signal in others if is_named_respiration(signal.name)][:1]
        note = f"the ECG is {_listed(playing)}"
        if others := [signal for signal in others if signal not in breathing]:
            note += f"; left out {_listed(others)}"
        if breathing:
            note += f"; {_listed(breathing)} is played only with respiration.enabled"
        notes.append(note)
    for name, signal in zip(request.channels, playing, strict=False):
        if name.strip().isdecimal() and signal.name not in (name, f"column {name.strip()}"):
            notes.append(f"--channel {name} counts the signals, not the columns: {signal.name}")
    if request.units:
        given = microvolts_per(request.units) or request.units
        if overruled := [
            s for s in playing if s.unit and (microvolts_per(s.unit) or s.unit) != given
        ]:
            notes.append(f"reading {_listed(overruled)} as {request.units}, as --units says")
    elif unitless := [signal for signal in playing if not signal.unit]:
        notes.append(f"no unit for {_listed(unitless)}: taken as mV; if not, give --units")
    if request.rate_hz and stated_hz and abs(request.rate_hz / stated_hz - 1) > 1e-3:
        notes.append(f"playing at {request.rate_hz:g} Hz as --fs says, not at {stated_hz:g} Hz")
    return [f"{request.path}: {note}" for note in notes]


def asked_for(request: Request, signals: Sequence[Signal]) -> list[int]:
    """The indexes of the signals that the user named, in that order."""
    chosen: list[int] = []
    # A number is what our messages call "column 7", if each that was given can be one.
    columns = {f"column {name.strip()}" for name in request.channels if name.strip().isdecimal()}
    by_column = columns <= {signal.name for signal in signals}
    for name in request.channels:
        wanted = name.strip().casefold()
        spellings = (
            [signal.name == name for signal in signals],
            [signal.name.casefold() == wanted for signal in signals],
            [f"{signal.name} ({signal.unit})".casefold() == wanted for signal in signals],
            [lead_name(signal.name).casefold() == wanted for signal in signals],
            [f"{signal.name}_{signal.unit}".casefold() == wanted for signal in signals],
            [by_column and signal.name == f"column {wanted}" for signal in signals],
            [str(index + 1) == wanted for index in range(len(signals))],
            [not wanted.isdecimal() and wanted in s.name.casefold().split() for s in signals],
        )
        matches = next((np.flatnonzero(hits).tolist() for hits in spellings if any(hits)), None)
        if not matches:
            raise InputError(f"{request.path} has no signal {name!r}; it has {_listed(signals)}")
        chosen += [index for index in matches if index not in chosen][:1]
    return chosen


def _respiration(request: Request, signals: Sequence[Signal]) -> int:
    named = [
        index
        for index, signal in enumerate(signals)
        if is_named_respiration(signal.name) and not _BREATHING_RATE.search(signal.unit.lower())
    ]
    if not named:
        raise NoRespiration(f"{request.path} has no signal named like respiration")
    return min(named, key=lambda index: not ohms_per(signals[index].unit))


def _listed(signals: Sequence[Signal], most: int = 16) -> str:
    names = [f"{s.name} ({s.unit})" if s.unit else s.name for s in signals[:most]]
    more = f" and {len(signals) - most} more" if len(signals) > most else ""
    return (", ".join(names) or "none") + more
