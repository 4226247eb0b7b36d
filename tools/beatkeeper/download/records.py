"""Reads the recorder's files: what each boot of the board left, in that boot's own time."""

import struct
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from beatkeeper.device import firmware
from beatkeeper.errors import InputError

_layout = firmware.recorder_layout
_LAP_MS: int = 1 << _layout.LAP_SHIFT
_PADDING = b"\0"
_DAY_MS = 86_400_000
_CLOCK_VALUES = 4
_LATEST_DAY = 100_000

PAGE_MS = 1000


@dataclass(frozen=True, order=True)
class Record:
    at_ms: int  # signal time, counted on where it wraps
    kind: int
    values: tuple[int, ...]  # after the time


@dataclass
class Boot:
    """A power cut can store a record twice, and a strip's events are in the log too."""

    pages: dict[int, bytes] = field(default_factory=dict)  # whole records, by their time
    events: dict[Record, None] = field(default_factory=dict)  # in the order they were read
    trend: set[Record] = field(default_factory=set)
    clocks: dict[int, float] = field(default_factory=dict)  # seconds since 1970, by signal time

    def span_ms(self) -> tuple[int, int]:
        """From the first to the last moment that anything is known of."""
        times = [record.at_ms for record in (*self.events, *self.trend)]
        times += [r.at_ms - 1000 * r.values[_layout.SECONDS - 1] for r in self.trend]
        times += [at_ms + side for at_ms in self.pages for side in (0, PAGE_MS)]
        return max(min(times), 0), max(max(times), 0)


@dataclass
class Contents:
    boots: list[Boot]  # the oldest first
    damaged_bytes: int


def parse(files: Mapping[str, bytes]) -> Contents:
    boots: dict[int, Boot] = defaultdict(Boot)
    damaged_bytes = 0
    for name in sorted(files):
        boot, near_ms = None, 0
        damaged_bytes += len(files[name])
        for record in _records(files[name]):
            try:
                if record == _PADDING:
                    pass
                elif record[1] == _layout.KIND_STAMP:
                    number, near_ms = _read_stamp(name, record)
                    boot = boots[number]
                elif boot is None:
                    continue
                else:
                    _take(boot, record, near_ms)
            except (ValueError, struct.error):
                continue
            damaged_bytes -= len(record)
    kept = [boot for _, boot in sorted(boots.items()) if boot.pages or boot.events or boot.trend]
    return Contents(kept, damaged_bytes)


def dropped(names: list[str], shelf: str) -> int:
    """How many of a shelf's files have given way to others."""
    numbers = [int(n[-6:]) for n in names if n.startswith(shelf) and n[-6:].isdecimal()]
    return max(numbers, default=0) - len(numbers)


def _records(data: bytes) -> Iterator[bytes]:
    at = 0
    while at < len(data):
        end = at + (_layout.HEAD_BYTES + data[at] if data[at] else len(_PADDING))
        if end <= len(data):
            yield data[at:end]
        at = end


def _read_stamp(name: str, record: bytes) -> tuple[int, int]:
    """The count of boots, and a time near that of the records that follow."""
    version = record[_layout.HEAD_BYTES : _layout.HEAD_BYTES + 1]
    if len(record) >= _layout.STAMP_BYTES and version[0] > _layout.VERSION:
        raise InputError(
            f"the board's {name} has format {version[0]}, and this release reads up to "
            + f"{_layout.VERSION}; update Beatkeeper"
        )
    *_, boot, lap = struct.unpack("<BBBIB", record)
    return boot, _middle_ms(lap)


def _take(boot: Boot, record: bytes, near_ms: int) -> None:
    kind = record[1]
    if kind == _layout.KIND_PAGE:
        (time_ms,) = struct.unpack_from("<I", record, _layout.TIME_AT)
        if len(record) != _layout.PAGE_BYTES or time_ms % firmware.timebase.SAMPLE_MS:
            raise ValueError("not a page")
        boot.pages[_unwrapped(time_ms, near_ms)] = record
        return
    time_ms, *values = firmware.varints.unpack(record[_layout.HEAD_BYTES :])
    if kind == _layout.KIND_CLOCK:
        lap, days, day_ms = values[: _CLOCK_VALUES - 1]
        if not (0 <= lap <= 0xFF and 0 <= days < _LATEST_DAY and 0 <= day_ms < _DAY_MS):
            raise ValueError("not a time of day")
        boot.clocks[_unwrapped(time_ms, _middle_ms(lap))] = (days * _DAY_MS + day_ms) / 1000
    elif kind != _layout.KIND_TREND:
        boot.events[Record(_unwrapped(time_ms, near_ms), kind, tuple(values))] = None
    elif len(values) >= _layout.TREND_VALUES - 1 and min(values) >= 0:
        boot.trend.add(Record(_unwrapped(time_ms, near_ms), kind, tuple(values)))
    else:
        raise ValueError("not a trend")


def _middle_ms(lap: int) -> int:
    return lap * _LAP_MS + _LAP_MS // 2


def _unwrapped(time_ms: int, near_ms: int) -> int:
    timebase = firmware.timebase
    return near_ms + timebase.elapsed_ms(time_ms, near_ms & timebase.TIME_MASK)
