"""WFDB records, of one segment or many. The wfdb package parses and decodes them."""

import itertools
import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import NDArray

# `rdrecord` cannot read a part of a record whose header has no length, and misreads parts in
# format 8. The decoder beneath it can be told both the length and the value to start from.
from wfdb.io._signal import BYTES_PER_SAMPLE, INVALID_SAMPLE_VALUE, _rd_segment

from beatkeeper.errors import InputError
from beatkeeper.inputs import signals
from beatkeeper.inputs.pieces import FileSource, read_framed
from beatkeeper.inputs.signals import Request, Signal

NO_FILE = "~"
_LARGEST_HEADER_BYTES = 1 << 22
_MOST_PER_FRAME = 1 << 16
_DIFFERENCES = "8"
_STRIDE_FRAMES = 1 << 16


def read_header(record: Path) -> Any:  # noqa: ANN401
    path = record.with_name(record.name + ".hea")
    if not path.is_file():
        raise InputError(f"{path} does not exist")
    if path.stat().st_size > _LARGEST_HEADER_BYTES:
        raise InputError(f"{path} is not a WFDB header: it is over {_LARGEST_HEADER_BYTES} bytes")
    lines = [line.strip() for line in path.read_bytes().splitlines()]
    lines = [line for line in lines if line and not line.lstrip(b"\xef\xbb\xbf").startswith(b"#")]
    if not lines:
        raise InputError(f"{path} is not a WFDB header: it is empty")
    try:
        header: Any = wfdb.rdheader(str(record))
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        raise InputError(f"{path} is not a WFDB header: {error}") from error
    if isinstance(header, wfdb.Record):
        described = len(header.fmt or ())
        if not 0 < described == header.n_sig == len(lines) - 1:
            raise InputError(f"{path} announces {header.n_sig} signals and describes {described}")
        # wfdb drops what is not ASCII, which would make volts of microvolts.
        header.units = [
            "uV" if re.search(rb"/(\xc2?\xb5|\xce\xbc)V", line) else unit
            for line, unit in zip(lines[1:], header.units or (), strict=True)
        ]
    return header


class WfdbSource(FileSource):
    def __init__(self, request: Request, record: Path) -> None:
        header = read_header(record)
        self._request = request
        self._notes: list[str] = []
        if isinstance(header, wfdb.Record):
            segments: list[_Segment | None] = [_Segment(record, header)]
            spans = [header.sig_len]
        else:
            segments = [self._open_segment(record, name) for name in header.seg_name]
            spans = header.seg_len
        layout = next(filter(None, segments), None)
        if layout is None:
            raise InputError(f"{record}.hea: none of its segments can be read")

        chosen = signals.choose(request, layout.signals)
        self.names = [layout.signals[index].name for index in chosen]
        self._per_frame = max(layout.header.samps_per_frame[index] for index in chosen)
        stated_hz = header.fs * self._per_frame
        self.rate_hz = signals.settle_rate(request, stated_hz)
        for index in chosen:
            signals.scale_uv(request, layout.signals[index])

        self._pieces: list[tuple[_Segment, list[int | None]]] = []
        self._starts, self._lengths = starts, lengths = [], []
        start = 0
        for segment, span in zip(segments, spans, strict=True):
            if segment and (span or len(segments) == 1):
                columns = segment.find(layout, chosen)
                self._notes += segment.measure([c for c in columns if c is not None], span)
                if segment.frames:
                    self._pieces.append((segment, columns))
                    starts.append(start * self._per_frame)
                    lengths.append(segment.frames * self._per_frame)
            start += span or 0
        if not starts:
            raise InputError(self._notes[0] if self._notes else f"{record} holds no samples")
        self.length = starts[-1] + lengths[-1]
        if (self.length - sum(lengths)) / self.rate_hz > signals.LONGEST_GAP_S:
            raise InputError(f"{record}.hea: its gaps add up to more than a week")
        self._keep_account(request, layout.signals, chosen, stated_hz, self._notes)

    def _open_segment(self, record: Path, name: str) -> "_Segment | None":
        if name == NO_FILE:
            return None
        try:
            return _Segment(record.with_name(name), read_header(record.with_name(name)))
        except (InputError, ValueError) as error:
            self._notes.append(f"{error}; that segment plays as a gap")
            return None

    def _read_piece(self, piece: int, first: int, end: int) -> NDArray:
        segment, columns = self._pieces[piece]
        read = partial(segment.read_uv, self._request, columns)
        return read_framed(read, segment.frames, self._per_frame, first, end)


class _Segment:
    def __init__(self, record: Path, header: Any) -> None:  # noqa: ANN401
        if not isinstance(header, wfdb.Record):
            raise InputError(f"{record}.hea is a segment, yet has segments of its own")
        self.header: Any = header
        self.signals = [
            Signal((name or "").strip() or f"ECG{index + 1}", unit)
            for index, (name, unit) in enumerate(
                zip(self.header.sig_name, self.header.units, strict=True)
            )
        ]
        if not all(0 < count <= _MOST_PER_FRAME for count in self.header.samps_per_frame):
            raise InputError(f"{record}.hea gives an impossible number of samples in a frame")
        self.frames = 0
        self._record = record
        self._held: dict[int, int] = {}  # the frames that the file of each signal in use has
        self._levels: dict[int, list[int]] = {}  # in format 8, the value before each stride

    def find(self, layout: "_Segment", chosen: Sequence[int]) -> list[int | None]:
        """Where the layout's chosen signals are in this segment."""
        names = [signal.name for signal in self.signals]
        if names == [signal.name for signal in layout.signals]:
            return list(chosen)
        wanted = [layout.signals[index].name for index in chosen]
        return [names.index(name) if name in names else None for name in wanted]

    def measure(self, columns: Sequence[int], announced: int | None) -> list[str]:
        """Find how much there is to read; return notes on what is missing."""
        notes = {}
        for column in columns:
            path = self._record.parent / self.header.file_name[column]
            held = self._frames_in(path, column) if path.is_file() else 0
            self._held[column] = min(held, announced or held)
            if not path.is_file():
                notes[path] = f"{path}, which {self._record.name}.hea names, does not exist"
            elif held < (announced or 0):
                notes[path] = f"{path} is cut short: it has {held} of {announced} samples"
        self.frames = max(self._held.values(), default=0)
        return list(notes.values())

    def read_uv(
        self, request: Request, columns: Sequence[int | None], first: int, end: int
    ) -> list[NDArray]:
        header = self.header
        rows = [
            np.full((end - first) * (1 if c is None else header.samps_per_frame[c]), np.nan)
            for c in columns
        ]
        present = sorted({c for c in columns if c is not None and self._held[c] > first})
        for _, group in itertools.groupby(present, lambda column: header.file_name[column]):
            together = list(group)
            levels = {column: self._level_before(column, first) for column in together}
            digital = self._decode(levels, first, min(end, self._held[together[0]]))
            for column, values in zip(together, digital, strict=True):
                scale = signals.scale_uv(request, self.signals[column]) / header.adc_gain[column]
                values_uv = (values - float(header.baseline[column])) * scale
                values_uv[values == INVALID_SAMPLE_VALUE[header.fmt[column]]] = np.nan
                rows[columns.index(column)][: len(values)] = values_uv
        return rows

    def _frames_in(self, path: Path, column: int) -> int:
        header = self.header
        form = header.fmt[column]
        if form not in BYTES_PER_SAMPLE:
            raise InputError(f"{self._record}.hea: there is no WFDB format {form}")
        offset = header.byte_offset[column] or 0
        if not BYTES_PER_SAMPLE[form]:
            import soundfile

            try:
                return (
                    max(soundfile.info(path).frames - offset, 0) // header.samps_per_frame[column]
                )
            except soundfile.SoundFileError as error:
                raise InputError(f"{path} is not the FLAC file that its header says") from error
        sharing = zip(header.file_name, header.samps_per_frame, strict=True)
        per_frame = sum(count for name, count in sharing if name == header.file_name[column])
        samples = math.floor(max(path.stat().st_size - offset, 0) / BYTES_PER_SAMPLE[form] + 1e-3)
        return samples // per_frame

    def _level_before(self, column: int, frame: int) -> int:
        """Format 8 stores differences, so a sample depends on all those before it."""
        initial = self.header.init_value[column] or 0
        if self.header.fmt[column] != _DIFFERENCES:
            return initial
        levels = self._levels.setdefault(column, [initial])
        stride = frame // _STRIDE_FRAMES

        def level_at(index: int, end: int) -> int:
            return int(self._decode({column: levels[index]}, index * _STRIDE_FRAMES, end)[0][-1])

        while len(levels) <= stride:
            levels.append(level_at(len(levels) - 1, len(levels) * _STRIDE_FRAMES))
        return level_at(stride, frame) if frame % _STRIDE_FRAMES else levels[stride]

    def _decode(self, levels: dict[int, int], first: int, end: int) -> list[NDArray]:
        """The digital values of some signals of one file, given their values before `first`."""
        header = self.header
        column = next(iter(levels))
        try:
            return _rd_segment(  # pyright: ignore[reportReturnType]
                file_name=header.file_name,
                dir_name=str(self._record.parent.absolute()),
                pn_dir=None,
                fmt=header.fmt,
                n_sig=header.n_sig,
                sig_len=self._held[column],
                byte_offset=header.byte_offset,
                samps_per_frame=header.samps_per_frame,
                skew=header.skew,
                init_value=[levels.get(index, 0) for index in range(header.n_sig)],
                sampfrom=first,
                sampto=end,
                channels=list(levels),
                ignore_skew=False,
            )
        except (
            OSError,
            ValueError,
            RuntimeError,
            ArithmeticError,
            LookupError,
            TypeError,
        ) as error:
            path = self._record.parent / header.file_name[column]
            raise InputError(f"{path} is damaged after sample {first}: {error}") from error
