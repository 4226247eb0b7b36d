"""A source for formats whose reader hands over each signal as an array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatkeeper.errors import InputError
from beatkeeper.inputs import signals
from beatkeeper.inputs.damage import reading
from beatkeeper.inputs.pieces import FileSource
from beatkeeper.inputs.signals import Request, Signal

_ALL_OF_IT = 0.9  # of the longest signal's time: a lead with less would play as an electrode off
_LONGEST_JOIN_S = 60


@dataclass(frozen=True)
class Channel:
    signal: Signal
    values: Any  # has a length and can be sliced; it may still be on the disk
    rate_hz: float | None
    gain: float = 1.0  # with `offset`, from a value to the signal's unit
    offset: float = 0.0
    missing: float | None = None  # the value that stands for no sample
    start_s: float = 0.0

    def read(self, first: int, end: int) -> NDArray[np.float64]:
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.array(self.values[first:end], np.float64)
            if self.missing is not None:
                values[values == self.missing] = np.nan
            return values * self.gain + self.offset


@dataclass(frozen=True)
class Contents:
    channels: Sequence[Channel]
    remarks: Sequence[str] = field(default_factory=tuple)


class ChannelSource(FileSource):
    def __init__(self, request: Request, contents: Contents, kind: str) -> None:
        self._kind = kind
        channels = [channel for channel in contents.channels if len(channel.values)]
        if not channels:
            raise InputError(f"{request.path}: this {kind} file holds no signal")
        found = [_printable(channel.signal) for channel in channels]
        chosen = signals.choose(request, found)
        rates_hz = [channels[index].rate_hz for index in chosen]
        stated_hz = max((rate_hz for rate_hz in rates_hz if rate_hz), default=None)
        if stated_hz is None and request.rate_hz is None:
            raise InputError(
                f"{request.path}: this {kind} file has no sample rate: give it with --fs"
            )
        self.rate_hz = signals.settle_rate(request, stated_hz or 0)
        self._pace_hz = stated_hz or self.rate_hz  # at which the file's own times pass
        if not all(0 < (rate_hz or 1) <= signals.HIGHEST_RATE_HZ**2 for rate_hz in rates_hz):
            raise InputError(f"{request.path}: this {kind} file gives an impossible sample rate")

        if not request.channels:
            chosen = self._simultaneous(channels, chosen)
        self._channels = [channels[index] for index in chosen]
        self._scales_uv = [signals.scale_uv(request, found[index]) for index in chosen]
        self.names = [found[index].name for index in chosen]
        self._origin_s = min(channel.start_s for channel in self._channels)
        duration_s = max(map(self._end_s, self._channels)) - self._origin_s
        if not duration_s < 52 * signals.LONGEST_GAP_S:
            raise InputError(f"{request.path}: its signals span more than a year")
        self.length = max(round(duration_s * self._pace_hz), 1)
        self._starts, self._lengths = [0], [self.length]
        remarks = [f"{request.path}: {remark}" for remark in contents.remarks]
        self._keep_account(request, found, chosen, stated_hz, remarks)

    def _end_s(self, channel: Channel) -> float:
        return channel.start_s + len(channel.values) / (channel.rate_hz or self._pace_hz)

    def _simultaneous(self, channels: Sequence[Channel], chosen: Sequence[int]) -> list[int]:
        """Those that last as long as the longest, and run beside it."""
        spans = {index: (channels[index].start_s, self._end_s(channels[index])) for index in chosen}
        start_s, end_s = max(spans.values(), key=lambda span: round(span[1] - span[0], 6))
        return [
            index
            for index, (first_s, last_s) in spans.items()
            if not min(last_s, end_s) - max(first_s, start_s) < _ALL_OF_IT * (end_s - start_s)
        ]

    def _read_piece(self, piece: int, first: int, end: int) -> NDArray:
        with reading(self.request.path, self._kind):
            rows = [self._resampled(channel, first, end) for channel in self._channels]
        return np.array(rows) * np.array(self._scales_uv)[:, None]

    def _resampled(self, channel: Channel, first: int, end: int) -> NDArray:
        rate_hz, count = channel.rate_hz or self._pace_hz, len(channel.values)
        late = round((channel.start_s - self._origin_s) * rate_hz)
        places = np.arange(first, end) * (rate_hz / self._pace_hz) - late
        low, high = max(int(places[0]), 0), min(int(np.ceil(places[-1])) + 1, count)
        if low >= high:
            return np.full(end - first, np.nan)
        row = np.interp(places, np.arange(low, high), channel.read(low, high))
        row[(places < 0) | (places >= count)] = np.nan
        return row


def joined(parts: Iterable[Channel]) -> Contents:
    """A lead that comes in several parts is one signal if they follow closely; else the longest."""
    runs: dict[Signal, list[list[Channel]]] = {}
    for part in parts:
        runs.setdefault(part.signal, []).append([part])
    channels, left_out = [], 0
    for lead in runs.values():
        lead.sort(key=lambda run: run[0].start_s)
        for later in range(len(lead) - 1, 0, -1):
            if _follows(lead[later][0], lead[later - 1][0]):
                lead[later - 1] += lead.pop(later)
        longest = max(lead, key=lambda run: sum(len(c.values) / (c.rate_hz or 1) for c in run))
        channels.append(_join(longest))
        left_out = max(left_out, len(lead) - 1)
    remark = f"it holds {left_out + 1} separate recordings of a lead; playing the longest"
    return Contents(channels, [remark] if left_out else [])


def _follows(later: Channel, earlier: Channel) -> bool:
    if not earlier.rate_hz or later.rate_hz != earlier.rate_hz:
        return False
    gap_s = later.start_s - earlier.start_s - len(earlier.values) / earlier.rate_hz
    return earlier.rate_hz <= signals.HIGHEST_RATE_HZ and -0.01 < gap_s < _LONGEST_JOIN_S


def _join(run: Sequence[Channel]) -> Channel:
    if len(run) == 1:
        return run[0]
    starts = [round((part.start_s - run[0].start_s) * (part.rate_hz or 0)) for part in run]
    ends = [start + len(part.values) for start, part in zip(starts, run, strict=True)]
    values = np.full(max(ends), np.nan, np.float32)
    for start, end, part in zip(starts, ends, run, strict=True):
        values[start:end] = part.read(0, end - start)
    return Channel(run[0].signal, values, run[0].rate_hz, start_s=run[0].start_s)


def _printable(signal: Signal) -> Signal:
    name, unit = ("".join(filter(str.isprintable, t[:80])) for t in (signal.name, signal.unit))
    return replace(signal, name=name.strip() or "signal", unit=unit.strip())
