"""Finds signals, their names, units and rate among named arrays, as people save them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beatkeeper.errors import InputError
from beatkeeper.inputs import signals
from beatkeeper.inputs.channels import Channel, Contents
from beatkeeper.inputs.signals import Request, Signal
from beatkeeper.inputs.text.layout import name_and_unit, seconds_per
from beatkeeper.inputs.text.spool import Spool
from beatkeeper.inputs.text.timing import UnusableTimes, find_timing

Name = tuple[str, ...]  # a variable, and the fields that lead to it
Variables = Mapping[Name, Any]  # arrays of numbers, or lists of texts

_FEWEST_SAMPLES = 32
_SURVEY_SAMPLES = 1 << 16
_RATE = re.compile(
    r"(?:e[ck]g)?(?:fs|sr|sf|hz|s?rate|s?freq\w*|fsample|sampl\w*(?:rate|freq)\w*)(?:hz|e[ck]g)?"
)
_INTERVAL = re.compile(r"dt|isi|interval|sampl\w*(?:interval|period)")
_LABELS = re.compile(r"(?:chan\w*|lead|sig\w*)(?:names?|labels?)|labels?|leads|channels|names")
_UNITS = re.compile(r"(?:sig\w*|e[ck]g|data)?units?")
_TIME = re.compile(r"t|tm|ts|time\w*|sec\w*", re.I)
_VAGUE = re.compile(r"data|val|values?|sig|signals?|p_signal|samples|raw|trial|arr_\d+|\d+|", re.I)
_WFDB_MISSING = -32768


@dataclass(frozen=True)
class _Line:
    """A row or column of a matrix, read only when it is sliced."""

    matrix: Any
    axis: int  # along which time runs
    at: int

    def __len__(self) -> int:
        return self.matrix.shape[self.axis]

    def __getitem__(self, part: slice) -> np.ndarray:
        across = (self.at if size > 1 else 0 for size in self.matrix.shape)
        return self.matrix[tuple(part if i == self.axis else at for i, at in enumerate(across))]


def find_signals(request: Request, variables: Variables) -> Contents:
    arrays = {name: value for name, value in variables.items() if _is_series(value)}
    if not arrays:
        raise InputError(
            f"{request.path} holds no vector or matrix of {_FEWEST_SAMPLES} or more real numbers"
        )
    short_names = Counter(map(_short, arrays))
    channels: list[Channel] = []
    times: list[Channel] = []
    for name, array in arrays.items():
        title = _short(name) if short_names[_short(name)] == 1 else ".".join(name)
        for channel in _lines(request, variables, name, title, array):
            if _is_time(channel):
                times.append(channel)
            else:
                channels.append(channel)
    remarks = []
    for time in times:
        length = len(time.values)
        unrated = [i for i, c in enumerate(channels) if len(c.values) == length and not c.rate_hz]
        if unrated and (rate_hz := _rate_from(time, remarks)):
            for index in unrated:
                channels[index] = replace(channels[index], rate_hz=rate_hz)
    return Contents(channels, remarks)


def _is_series(value: Any) -> bool:  # noqa: ANN401
    if isinstance(value, list) or value.dtype.kind not in "iuf":
        return False
    sizes = [size for size in value.shape if size != 1]
    return 0 < len(sizes) <= 2 and min(sizes) > 0 and max(sizes) >= _FEWEST_SAMPLES


def _short(name: Name) -> str:
    """The last part that says something: "ecg" for ecg.data."""
    return next((part for part in reversed(name) if not _VAGUE.fullmatch(part)), name[-1])


def _lines(
    request: Request,
    variables: Variables,
    name: Name,
    title: str,
    array: Any,  # noqa: ANN401
) -> Iterator[Channel]:
    axis = int(np.argmax(array.shape))
    count = int(np.prod(array.shape, dtype=object)) // array.shape[axis]
    if count > signals.MOST_SIGNALS:
        raise InputError(f"{request.path} has {count} signals; the limit is {signals.MOST_SIGNALS}")
    labels = _texts(variables, name, _LABELS, (count,))
    units = _texts(variables, name, _UNITS, (count, 1))
    rate_hz = _stated_rate(variables, name)
    missing = _WFDB_MISSING if name == ("val",) else None
    for at in range(count):
        own, unit = name_and_unit(labels[at] if labels else title or "signal")
        if count > 1 and not labels:
            own = f"{own} {at + 1}" if title else f"column {at + 1}"
        unit = unit or (units[at % len(units)] if units else "")
        yield Channel(Signal(own, unit), _Line(array, axis, at), rate_hz, missing=missing)


def _nearby(variables: Variables, name: Name, pattern: re.Pattern[str]) -> list[Any]:
    """The variables with such a name, those in the same struct as `name` first."""

    def kinship(other: Name) -> int:
        pairs = zip((*name, ""), (*other, None), strict=False)
        return next(depth for depth, (ours, theirs) in enumerate(pairs) if ours != theirs)

    found = [
        other for other in variables if pattern.fullmatch(re.sub("[_ ]", "", other[-1].lower()))
    ]
    return [variables[other] for other in sorted(found, key=kinship, reverse=True)]


def _texts(
    variables: Variables, name: Name, pattern: re.Pattern[str], counts: Sequence[int]
) -> list[str]:
    lists = (v for v in _nearby(variables, name, pattern) if isinstance(v, list))
    return next((texts for texts in lists if len(texts) in counts), [])


def _scalar(variables: Variables, name: Name, pattern: re.Pattern[str]) -> float | None:
    for value in _nearby(variables, name, pattern):
        if not isinstance(value, list) and value.dtype.kind in "iuf" and value.size == 1:
            number = float(np.asarray(value).item())
            if 0 < number < np.inf:
                return number
    return None


def _stated_rate(variables: Variables, name: Name) -> float | None:
    if rate_hz := _scalar(variables, name, _RATE):
        return rate_hz
    unit = _texts(variables, name, re.compile("isiunits"), (1,))  # as AcqKnowledge exports it
    interval_s = (_scalar(variables, name, _INTERVAL) or 0) * (seconds_per(*unit or "s") or 0)
    is_credible = 1 / signals.HIGHEST_RATE_HZ <= interval_s < 1
    return round(1 / interval_s, 6) if is_credible else None


def _is_time(channel: Channel) -> bool:
    """Or a counter: either way it only rises."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(channel.read(0, _SURVEY_SAMPLES))
    rises = bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.9)
    return rises or bool(_TIME.fullmatch(channel.signal.name) and np.mean(steps >= 0) > 0.9)


def _rate_from(time: Channel, remarks: list[str]) -> float | None:
    spool = Spool(1, np.float64)
    for first in range(0, len(time.values), _SURVEY_SAMPLES):
        spool.append(time.read(first, first + _SURVEY_SAMPLES) - time.read(0, 1))
    try:
        with np.errstate(all="ignore"):
            timing = find_timing(spool, seconds_per(time.signal.unit))
    except (UnusableTimes, ValueError, ArithmeticError):
        return None
    if gaps := len(timing.starts) - 1:
        remarks.append(f"its times have gaps ({gaps}), yet its samples play in turn")
    if timing.unit not in ("", "s"):
        remarks.append(f"its times, taken as {timing.unit}, suggest {timing.rate_hz:g} Hz")
    return timing.rate_hz
