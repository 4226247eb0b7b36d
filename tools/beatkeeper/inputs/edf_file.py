"""EDF, EDF+ and BDF, a few data records at a time. (edfio would hold a BDF file whole.)"""

import math
import re
from array import array
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from beatkeeper.errors import InputError
from beatkeeper.inputs import signals
from beatkeeper.inputs.pieces import FileSource, read_framed
from beatkeeper.inputs.signals import Request, Signal

_SAMPLE_BYTES = {b"0       ": 2, b"\xffBIOSEMI": 3}
_BLOCK_BYTES = 256
_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "number of samples": 8,
}
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_OURS = b"Beatkeeper"  # as the equipment: then the digital minimum stands for a missing sample


def is_edf(path: Path) -> bool:
    with open(path, "rb") as file:
        start = file.read(_BLOCK_BYTES)
    return start[:8] in _SAMPLE_BYTES and b"\n" not in start


class EdfSource(FileSource):
    def __init__(self, request: Request) -> None:
        self._path = request.path
        with open(self._path, "rb") as file:
            start = file.read(_BLOCK_BYTES)
            self._read_signal_fields(file, start)
        labels = self._fields["label"]
        self._ours = _OURS in start[88:168].split()
        ordinary = [index for index, label in enumerate(labels) if label not in _ANNOTATIONS]
        found = [Signal(labels[i] or f"signal {i + 1}", self._fields["unit"][i]) for i in ordinary]
        chosen = signals.choose(request, found)
        self._columns = [ordinary[index] for index in chosen]
        self.names = [found[index].name for index in chosen]
        self._calibrations = [
            self._calibrate(ordinary[index], signals.scale_uv(request, found[index]))
            for index in chosen
        ]

        record_s = self._number(start[244:252].decode("latin-1"), "duration of a data record")
        if record_s <= 0:
            raise InputError(f"{self._path}: its data records last {record_s:g} s")
        self._per_record = max(self._counts[column] for column in self._columns)
        stated_hz = round(self._per_record / record_s, 9)
        self.rate_hz = signals.settle_rate(request, stated_hz)
        notes: list[str] = []

        records = self._count_records(start[236:244], notes)
        self._first_records = array("q", [0])
        self._starts = starts = array("q", [0])
        if start[193:197] == b"DF+D":
            self._find_pieces(starts, records, stated_hz, notes)
        self._lengths = (np.diff([*self._first_records, records]) * self._per_record).tolist()
        self.length = self._starts[-1] + self._lengths[-1]
        if self._ours:
            last_uv = self.read(self.length - self._per_record, self.length)
            self.length -= int(np.argmax(np.isfinite(last_uv[:, ::-1]).any(axis=0)))
        self._keep_account(request, found, chosen, stated_hz, notes)

    def _read_signal_fields(self, file: BinaryIO, start: bytes) -> None:
        if len(start) < _BLOCK_BYTES:
            raise InputError(f"{self._path} ends inside its EDF header")
        self._sample_bytes = _SAMPLE_BYTES[start[:8]]
        count = int(self._number(start[252:].decode("latin-1"), "number of signals"))
        if not 0 < count <= signals.MOST_SIGNALS:
            raise InputError(f"{self._path} has {count} signals, not 1 to {signals.MOST_SIGNALS}")
        self._header_bytes = _BLOCK_BYTES * (1 + count)
        if self._path.stat().st_size < self._header_bytes:
            raise InputError(f"{self._path} ends inside its EDF header")
        self._fields = {
            name: [_text(file.read(size)) for _ in range(count)]
            for name, size in _FIELD_BYTES.items()
        }
        self._counts = [int(self._field("number of samples", index)) for index in range(count)]
        if min(self._counts) < 1:
            raise InputError(f"{self._path}: a signal has {min(self._counts)} samples in a record")
        self._offsets = [
            self._sample_bytes * n for n in np.cumsum([0, *self._counts], dtype=object)
        ]

    def _field(self, name: str, column: int) -> float:
        return self._number(
            self._fields[name][column], f"{name} of {self._fields['label'][column]}"
        )

    def _number(self, text: str, meaning: str) -> float:
        try:
            if math.isfinite(value := float(text.strip("\0 ").replace(",", "."))):
                return value
        except ValueError:
            pass
        raise InputError(f"{self._path} has a damaged header: the {meaning} is {text.strip()!r}")

    def _calibrate(self, column: int, scale_uv: float) -> tuple[float, float, float]:
        """The digital minimum, what it is in microvolts, and the microvolts of a step."""
        low, high, digital_low, digital_high = (
            self._field(f"{kind} {end}", column)
            for kind in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        if low == high or digital_low >= digital_high:
            label = self._fields["label"][column]
            raise InputError(f"{self._path} has a damaged header: the range of {label} is empty")
        return digital_low, low * scale_uv, (high - low) * scale_uv / (digital_high - digital_low)

    def _count_records(self, field: bytes, notes: list[str]) -> int:
        announced = int(self._number(field.decode("latin-1"), "number of data records"))
        held, spare = divmod(self._path.stat().st_size - self._header_bytes, self._offsets[-1])
        if not held:
            raise InputError(f"{self._path} is cut short: it has no whole data record")
        if held < announced:
            notes.append(f"{self._path} is cut short: it has {held} of {announced} data records")
        elif announced > 0:  # a recorder that was interrupted leaves -1 or 0
            spare += (held - announced) * self._offsets[-1]
            held = announced
        if spare and held >= announced:
            notes.append(f"{self._path}: skipped {spare} bytes after the last data record")
        return held

    def _find_pieces(self, starts: array, records: int, rate_hz: float, notes: list[str]) -> None:
        """In a discontinuous file, each record's first annotation says when it starts."""
        labels = self._fields["label"]
        column = next((i for i, label in enumerate(labels) if label in _ANNOTATIONS), None)
        if column is None:
            raise InputError(f"{self._path} is discontinuous, but has no annotations to time it")
        origin_s = None
        untimed = 0
        with open(self._path, "rb", buffering=0) as file:
            for record in range(records):
                file.seek(self._header_bytes + record * self._offsets[-1] + self._offsets[column])
                onset = re.match(rb"[+-]\d{1,12}(\.\d*)?(?=\x14)", file.read(40))
                follows = starts[-1] + (record - self._first_records[-1]) * self._per_record
                if onset and origin_s is None:
                    origin_s = float(onset[0]) - follows / rate_hz
                start = round((float(onset[0]) - (origin_s or 0)) * rate_hz) if onset else -2
                if not follows - 1 <= start <= follows + signals.LONGEST_GAP_S * rate_hz:
                    untimed += 1
                elif start > follows + 1:
                    self._first_records.append(record)
                    starts.append(start)
        if untimed:
            notes.append(
                f"{self._path}: {untimed} data records have a damaged time; played in turn"
            )
        if len(starts) > 1:
            notes.append(f"{self._path}: gaps between its data records: {len(starts) - 1}")

    def _read_piece(self, piece: int, first: int, end: int) -> NDArray:
        base = self._first_records[piece]

        def read_records(low: int, high: int) -> list[NDArray]:
            with open(self._path, "rb", buffering=0) as file:
                return [
                    self._read_signal(file, row, range(base + low, base + high))
                    for row in range(len(self._columns))
                ]

        records = self._lengths[piece] // self._per_record
        return read_framed(read_records, records, self._per_record, first, end)

    def _read_signal(self, file: BinaryIO, row: int, records: range) -> NDArray:
        column = self._columns[row]
        size = self._sample_bytes * self._counts[column]
        data = bytearray()
        for record in records:
            file.seek(self._header_bytes + record * self._offsets[-1] + self._offsets[column])
            data += file.read(size)
        if len(data) < size * len(records):
            raise InputError(f"{self._path} became shorter while it was being read")
        words = np.zeros((len(data) // self._sample_bytes, 4), np.uint8)
        words[:, -self._sample_bytes :] = np.frombuffer(data, np.uint8).reshape(len(words), -1)
        digital = words.view("<i4")[:, 0] >> 8 * (4 - self._sample_bytes)
        digital_low, low_uv, step_uv = self._calibrations[row]
        samples_uv = (digital - digital_low) * step_uv + low_uv
        if self._ours:
            samples_uv[digital == digital_low] = np.nan
        return samples_uv


def _text(field: bytes) -> str:
    """The standard asks for ASCII, but a micro sign comes in either of two encodings."""
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return "".join(filter(str.isprintable, text)).strip()
