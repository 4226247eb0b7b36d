"""Reads a recording piece by piece, whatever state it is in."""

import bisect
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device import firmware, link
from beatkeeper.device.summary import clock_time
from beatkeeper.errors import InputError
from beatkeeper.recording import downloads, layout
from beatkeeper.recording.index import CHUNK_BYTES, find_spans
from beatkeeper.recording.layout import OVERLAP_MS, SAMPLE_MS, Mark
from beatkeeper.recording.waves import decode_waves

_LONGEST_HEADER_BYTES = 1 << 16
_MOST_LEADS = 64
_SHORTEST_TIMING_S = 60  # over which the board's clock is compared with the host's

Samples = NDArray[np.float32]
Frame = tuple[int, int, bytes]


@dataclass(frozen=True)
class Block:
    """Sound frames that follow one mark. Times are from the start of the recording."""

    mark: Mark
    end_ms: float
    frames: list[Frame]
    damaged_bytes: int

    def signal(self) -> tuple[NDArray[np.int64], Samples]:
        """The rising indices of the samples, and a row of them for each of the mark's leads."""
        lead_count = len(self.mark.leads)
        payloads = [payload for kind, _, payload in self.frames if kind == layout.KIND_WAVE]
        waves = decode_waves(payloads, lead_count)
        indices = self.mark.place_ms(waves.time_ms) // SAMPLE_MS + waves.place
        samples_uv = waves.samples_uv.astype(np.float32)
        if waves.flags.any():
            spoils = (
                1 << np.arange(lead_count)[:, None]
            ) & firmware.history.UNUSABLE | firmware.history.LOST
            samples_uv[waves.flags & spoils != 0] = np.nan
        # Where time goes back, a run began that has lost all its marks and cannot be placed.
        back = np.flatnonzero(indices[1:] <= indices[:-1])
        rising = indices[: back[0] + 1] if len(back) else indices
        earliest_ms = max(self.mark.at_ms - OVERLAP_MS, 0)
        inside = slice(*np.searchsorted(rising, (earliest_ms / SAMPLE_MS, self.end_ms / SAMPLE_MS)))
        return indices[inside], samples_uv[:, inside]

    def events(self) -> Iterator[link.Event]:
        """As sent, so not quite in order of time. An answer is an event of type `text`."""
        last_wave = b""
        for kind, _, payload in self.frames:
            if kind == layout.KIND_WAVE:
                last_wave = payload
            elif kind == layout.KIND_TEXT:
                fields = layout.parse_object(payload)
                yield {"type": "text", "t": self._start_of(last_wave), "fields": fields}
            elif kind != layout.KIND_MARK and (event := self._event(kind, payload)):
                yield event

    def losses(self, expected: int | None) -> tuple[list[float], int | None]:
        """When frames are missing, by their sequence numbers; and the number to expect next."""
        times_s, last_wave = [], b""
        for kind, sequence, payload in self.frames:
            if kind >= layout.KIND_HOST_EVENT:
                continue
            if sequence != expected and expected is not None:
                times_s.append(self._start_of(last_wave))
            expected = (sequence + 1) & 0xFFFF
            if kind == layout.KIND_WAVE:
                last_wave = payload
        return times_s, expected

    def _start_of(self, wave: bytes) -> float:
        (time_ms,) = layout.leading_numbers(wave, 1) or (self.mark.time_ms,)
        return max(self._seconds(time_ms), 0)

    def _event(self, kind: int, payload: bytes) -> link.Event | None:
        if kind == layout.KIND_HOST_EVENT:
            match event := layout.parse_object(payload):
                case {"type": "pin", "t": int() | float(), "name": str(), "level": 0 | 1}:
                    return event
                case {"type": "mark", "t": int() | float(), "text": str()}:
                    return event
                case {"type": "trend", "t": int() | float()} if downloads.is_trend(event):
                    return event
            return None
        leads = distinct(self.mark.leads)
        try:
            return link.decode_event(
                kind, payload, seconds=self._seconds, leads=leads, electrodes=self.mark.electrodes
            )
        except ValueError:
            return None

    def _seconds(self, time_ms: int) -> float:
        return self.mark.place_ms(time_ms) / 1000


class Recording:
    """The file as it was when opened. Time 0 is its first sample."""

    rate_hz = link.WAVE_HZ

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with open(path, "rb") as file:
            self.header = self._read_header(file)
            self._spans = find_spans(file, file.tell(), self.path.stat().st_size)
        self._damage: list[tuple[int, int]] | None = None  # a block's time, and its bad bytes
        self.marks = [span.mark for span in self._spans]
        self.leads = list(dict.fromkeys(n for mark in self.marks for n in distinct(mark.leads)))
        self.closed = bool(self.marks) and self.marks[-1].role == "close"
        self.length = self._measure() if self.leads else 0
        if not self.length:
            raise InputError(f"the recording {path} holds no signal")
        if len(self.leads) > _MOST_LEADS:
            raise InputError(f"the recording {path} has more than {_MOST_LEADS} leads")

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    @property
    def is_live(self) -> bool:
        """Whether it was made from a port, rather than by playing an input."""
        if downloads.account(self.header):
            return self.header.get("input") is None
        return self.marks[0].utc_s is not None

    @property
    def restarts_s(self) -> list[float]:
        return [mark.at_ms / 1000 for mark in self.marks[1:] if mark.role == "open"]

    @cached_property
    def measured_rate_hz(self) -> float | None:
        """By the host's clock, if the recording is live and long enough to tell."""
        signal_s = clock_s = 0.0
        for _, run in groupby(self.marks, lambda mark: mark.run):
            # The mark that opens a run may stand before frames that had long been queued.
            timed = [(m.at_ms / 1000, m.utc_s) for m in run if m.utc_s and m.role != "open"]
            if timed:
                signal_s += timed[-1][0] - timed[0][0]
                clock_s += timed[-1][1] - timed[0][1]
        return self.rate_hz * signal_s / clock_s if clock_s >= _SHORTEST_TIMING_S else None

    def clock_at(self, t: float) -> datetime | None:
        """The time of day where the recording was made, if known. It follows the host's clock."""
        try:
            downloaded = downloads.account(self.header).get("made")
            started = datetime.fromisoformat(downloaded or self.header["started"])
            mark = self.marks[self._span_at(1000 * t)]
            if mark.utc_s is None:
                return None if downloaded else started + timedelta(seconds=t)
            return datetime.fromtimestamp(mark.utc_s + t - mark.at_ms / 1000, started.tzinfo)
        except (KeyError, TypeError, ValueError, OverflowError):
            return None

    def stretch(self, start_s: float, duration_s: float | None) -> tuple[int, int]:
        """The first sample and the end of what `--start` and `--duration` select."""
        if not 0 <= start_s < self.duration_s:
            raise InputError(
                f"the start, {start_s:g} s, is outside the recording's {self.duration_s:g} s"
            )
        if duration_s is not None and not duration_s > 0:
            raise InputError(f"the duration must be more than 0 s, not {duration_s:g}")
        first = min(round(start_s * self.rate_hz), self.length - 1)
        end_s = min(start_s + (duration_s or math.inf), self.duration_s)
        return first, max(round(end_s * self.rate_hz), first + 1)

    def blocks(self, first_ms: float = 0, end_ms: float = math.inf) -> Iterator[Block]:
        """Every block that may hold samples of this stretch."""
        spans = range(self._span_at(first_ms - 1), self._span_at(end_ms + OVERLAP_MS) + 1)
        damage = []
        with open(self.path, "rb") as file:
            for block in (block for index in spans for block in self._blocks_of(file, index)):
                if block.damaged_bytes:
                    damage.append((block.mark.at_ms, block.damaged_bytes))
                yield block
        if len(spans) == len(self._spans):
            self._damage = damage

    def read(self, first: int, end: int) -> Samples:
        """Microvolts, a row for each lead; NaN in gaps and where a lead was off or saturated."""
        samples_uv = np.full((len(self.leads), end - first), np.nan, np.float32)
        for block in self.blocks(first * SAMPLE_MS, end * SAMPLE_MS):
            indices, values_uv = block.signal()
            wanted = slice(*np.searchsorted(indices, (first, end)))
            for row, lead_uv in zip(self.rows_of(block), values_uv, strict=True):
                samples_uv[row, indices[wanted] - first] = lead_uv[wanted]
        return samples_uv

    def rows_of(self, block: Block) -> list[int]:
        return [self.leads.index(name) for name in distinct(block.mark.leads)]

    def events(self) -> Iterator[link.Event]:
        """See `Block.events`."""
        for block in self.blocks():
            yield from (event for event in block.events() if 0 <= event["t"] <= self.duration_s)

    @cached_property
    def notes(self) -> list[str]:
        """What is amiss with the file. This reads all of it, unless that has been done."""
        notes = [] if self.header else ["its header is damaged; board and start time are unknown"]
        if self._damage is None:
            deque(self.blocks(), maxlen=0)
        if damage := self._damage:
            first_ms, last_ms = damage[0][0], damage[-1][0]
            next_span = self._span_at(last_ms) + 1
            end_s = self.duration_s
            if next_span < len(self.marks):
                end_s = self.marks[next_span].at_ms / 1000
            where = f"between {clock_time(first_ms / 1000)} and {clock_time(end_s)}"
            if first_ms / 1000 >= end_s:
                where = "after its end"
            total = sum(count for _, count in damage)
            notes.append(f"skipped {total} damaged bytes {where}; every whole frame is kept")
        notes += downloads.notes(self.header, self.marks)
        if not self.closed:
            notes.append(
                "it was not closed (cut short, or still being written): "
                + f"it ends at {clock_time(self.duration_s)}, and its last second may be lost"
            )
        return [f"{self.path.name}: {note}" for note in notes]

    def _read_header(self, file: BinaryIO) -> dict[str, Any]:
        line = file.readline(len(layout.MAGIC) + 8)
        if not line.startswith(layout.MAGIC):
            raise InputError(f"{self.path} is not a recording; 'replay --record' makes one")
        version = line.removeprefix(layout.MAGIC).strip()
        if version.isdigit() and int(version) > layout.VERSION:
            raise InputError(
                f"{self.path} is a recording of format {int(version)}, and this release reads "
                + f"up to {layout.VERSION}; update Beatkeeper"
            )
        header = layout.parse_object(file.readline(_LONGEST_HEADER_BYTES))
        if not header:
            file.seek(len(line))
        return header

    def _span_at(self, at_ms: float) -> int:
        return max(bisect.bisect(self.marks, at_ms, key=lambda mark: mark.at_ms) - 1, 0)

    def _blocks_of(self, file: BinaryIO, index: int) -> Iterator[Block]:
        span = self._spans[index]
        following = self.marks[index + 1 : index + 2] or self.marks[-1:] * self.closed
        end_ms = following[0].at_ms + OVERLAP_MS if following else math.inf
        deframer = layout.new_deframer()
        for start in range(span.first, span.end, CHUNK_BYTES):
            file.seek(start)
            data = file.read(min(CHUNK_BYTES, span.end - start))
            deframer.damaged_bytes = 0
            frames = deframer.feed(data + layout.FLAG * (start + CHUNK_BYTES >= span.end))
            yield Block(span.mark, end_ms, frames, deframer.damaged_bytes)

    def _measure(self) -> int:
        length = self.marks[-1].at_ms // SAMPLE_MS
        if not self.closed:
            for block in self.blocks(self.marks[-1].at_ms):
                length = max(length, int(block.signal()[0].max(initial=-1)) + 1)
        return length


@lru_cache
def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Some files give two signals one name. The second "ECG" becomes "ECG 2"."""
    taken: list[str] = []
    for name in names:
        candidates = (name, *(f"{name} {number}" for number in range(2, len(names) + 2)))
        taken.append(next(candidate for candidate in candidates if candidate not in taken))
    return tuple(taken)
