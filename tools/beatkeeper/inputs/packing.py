"""Compressed files and archives, unpacked only within a limit."""

import bz2
import gzip
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from beatkeeper.errors import InputError
from beatkeeper.inputs.damage import reading

WFDB_PARTS = (".hea", ".dat", ".mat", ".atr", ".xyz")
ZIP = b"PK\x03\x04"

_LARGEST_BYTES = 4 << 30
_FREE_BYTES = 16 << 20  # a flat line packs very well, so up to here any ratio will do
_LARGEST_RATIO = 200
_CHUNK_BYTES = 1 << 20
_MOST_MEMBERS = 1000
_COMPRESSORS = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh91AY": ("bzip2", bz2.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
}


def check_expansion(path: Path, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > min(max(_FREE_BYTES, _LARGEST_RATIO * packed_bytes), _LARGEST_BYTES):
        raise InputError(
            f"{path} expands past the limit, which is {_LARGEST_RATIO} times its size and"
            + f" {_LARGEST_BYTES >> 30} GB; if it is sound, unpack it or save it uncompressed"
        )


def check_zip(path: Path) -> None:
    """The stated sizes can be trusted, because `zipfile` reads no further."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    check_expansion(path, path.stat().st_size, sum(member.file_size for member in members))


def inflated(
    path: Path, data: bytes | memoryview, window_bits: int = zlib.MAX_WBITS, before_bytes: int = 0
) -> Iterator[bytes]:
    """A deflated stream within a file, in chunks. `before_bytes` came from its other streams."""
    inflater = zlib.decompressobj(window_bits)
    total, file_bytes = before_bytes, path.stat().st_size
    for first in range(0, len(data), _CHUNK_BYTES // 64):
        total += len(chunk := inflater.decompress(data[first : first + _CHUNK_BYTES // 64]))
        check_expansion(path, file_bytes, total)
        yield chunk


def is_compressed(start: bytes) -> bool:
    return _mark(start) in _COMPRESSORS


def decompress(path: Path, folder: Path) -> Path:
    """Into `folder`. A part of a WFDB record brings the others along, compressed or not."""
    name = path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name
    _decompress(path, folder / name)
    if Path(name).suffix.lower() in WFDB_PARTS:
        for part in (Path(name).with_suffix(suffix).name for suffix in WFDB_PARTS):
            if part != name and (packed := path.with_name(part + path.suffix)).is_file():
                _decompress(packed, folder / part)
            elif part != name and path.with_name(part).is_file():
                shutil.copyfile(path.with_name(part), folder / part)
    return folder / name


def unzip(path: Path, folder: Path) -> Path:
    """The one file, or the one WFDB record, that an archive holds."""
    with reading(path, "ZIP"), zipfile.ZipFile(path) as archive:
        check_zip(path)
        names = {PurePosixPath(m.filename).name: m for m in archive.infolist() if not m.is_dir()}
        members = {name: member for name, member in names.items() if name[:1] not in ("", ".")}
        playable = [name for name in members if name.endswith(".hea")] or list(members)
        if len(playable) != 1 or len(members) > _MOST_MEMBERS:
            raise InputError(
                f"{path} is a ZIP archive of {len(members)} files: unpack it, and name one of them"
            )
        if any(member.flag_bits & 1 for member in members.values()):
            raise InputError(f"{path} is a ZIP archive with a password: unpack it first")
        # A lone member's name is not the user's to see here: it may be the patient's.
        files = {name: folder / (name if len(members) > 1 else "member") for name in members}
        for name, member in members.items():
            if files[name].parent == folder:
                with archive.open(member) as packed, open(files[name], "wb") as file:
                    shutil.copyfileobj(packed, file)
        return files[playable[0]]


def _mark(start: bytes) -> bytes:
    if start.startswith(b"BZh") and start[4:7] == b"1AY":  # the digit between is the block size
        return b"BZh91AY"
    return next((mark for mark in _COMPRESSORS if start.startswith(mark)), b"")


def _decompress(path: Path, to: Path) -> None:
    with open(path, "rb") as packed, open(to, "wb") as file:
        kind, opener = _COMPRESSORS.get(_mark(packed.read(8))) or _COMPRESSORS[b"\x1f\x8b"]
        packed.seek(0)
        with reading(path, kind), opener(packed, "rb") as stream:
            _copy_within_limit(path, packed, stream, file)  # pyright: ignore[reportArgumentType]


def _copy_within_limit(path: Path, packed: IO[bytes], stream: IO[bytes], file: IO[bytes]) -> None:
    while chunk := stream.read(_CHUNK_BYTES):
        file.write(chunk)
        check_expansion(path, packed.tell(), file.tell())
