"""Formats of hospitals and laboratories, known by their first bytes.

Each reader is a module with `read(request) -> Contents`, imported only for a file of its format.
"""

import importlib
import re
import struct
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.inputs.channels import ChannelSource
from beatkeeper.inputs.damage import reading
from beatkeeper.inputs.signals import MOST_SIGNALS, Request

_NAMES = {
    "dicom": "DICOM",
    "aecg": "XML",
    "ishne": "ISHNE",
    "biopac": "AcqKnowledge",
    "matlab": "MATLAB",
    "hdf5": "HDF5",
    "numpy_file": "NumPy",
}
_CONVERT = "which cannot be read; convert it to EDF or CSV"
_REFUSED = (
    (16, b"SCPECG", "an SCP-ECG file, which cannot be read; BioSig's save2gdf converts it to EDF"),
    (0, b"ALIVE\0", f"a Kardia (AliveCor) ATC file, {_CONVERT}"),
    (0, b"@ MFR ", f"an MFER file, {_CONVERT}"),
    (0, b"GDF ", f"a GDF file, {_CONVERT}"),
    (8, b"WAVEfmt", f"a WAV file, {_CONVERT}"),
    (0, b"PAR1\x15", f"a Parquet file, {_CONVERT}"),
    (0, b"ANN  1.0", "an ISHNE annotation file; name the Holter's .ecg file"),
    (0, b"%PDF", "a PDF: export the samples as CSV"),
    (0, b"\x89PNG", "a picture: export the samples as CSV"),
    (0, b"\xff\xd8\xff", "a picture: export the samples as CSV"),
    (0, b"7z\xbc\xaf", "a 7-Zip archive: unpack it first"),
    (257, b"ustar", "a tar archive: unpack it first"),
)
_XML = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*<(?:\?xml|!|[\w:.-]+(?:\s+[\w:]+\s*=|>\s*<))")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_START_BYTES = 1024


def open_format(request: Request) -> ChannelSource | None:
    """None if the file is in none of these formats."""
    module = _reader_of(request.path)
    if module is None:
        return None
    reader = importlib.import_module(f"{__name__}.{module}")
    with reading(request.path, _NAMES[module]):
        contents = reader.read(request)
    return ChannelSource(request, contents, _NAMES[module])


def _reader_of(path: Path) -> str | None:
    with open(path, "rb") as file:
        start = file.read(_START_BYTES)
    size = path.stat().st_size
    if start[128:132] == b"DICM":
        return "dicom"
    if start.startswith(b"ISHNE1.0"):
        return "ishne"
    if start.startswith(b"\x93NUMPY") or (start.startswith(b"PK\3\4") and b".npy" in start):
        return "numpy_file"
    if _HDF5 in (start[:8], start[512:520]):  # MATLAB 7.3 puts its own header first
        return "hdf5"
    for offset, mark, what in _REFUSED:
        if start.startswith(mark, offset):
            raise InputError(f"{path} is {what}")
    if _XML.match(start.replace(b"\0", b"")):
        return "aecg"
    return _unmarked(path, start.ljust(_START_BYTES, b"\xff"), size)


def _unmarked(path: Path, start: bytes, size: int) -> str | None:
    """Formats that have no signature are known by numbers that make sense together."""
    if start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return "matlab"
    if _at(start, "<I2xH", 2) == (size, 0):  # its own length, and then section 0
        raise InputError(f"{path} is {_REFUSED[0][2]}")
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, imaginary, name_bytes = _at(start, order + "5I", 0)
        if 0 <= kind - machine <= 52 and rows and columns and imaginary < 2 and 1 < name_bytes < 65:
            return "matlab"
        version, header_bytes, channels = _at(start, order + "IIH", 2)
        if 30 <= version < 256 and 24 < header_bytes < 1 << 20 and 0 < channels <= MOST_SIGNALS:
            return "biopac"
    if start[:2] in (b"\2\0", b"\x08\0") and start[3] == 0:  # the tag of a bare data set
        return "dicom"
    if start[0] == 0x80 and 2 <= start[1] <= 5:
        raise InputError(f"{path} is a Python pickle, which could run code; use numpy.save")
    return None


def _at(start: bytes, layout: str, offset: int) -> tuple[int, ...]:
    return struct.unpack_from(layout, start, offset)
