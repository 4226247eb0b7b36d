"""MATLAB files of versions 4 to 7, parsed by SciPy. Version 7.3 is HDF5."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from beatkeeper.inputs import packing
from beatkeeper.inputs.channels import Contents
from beatkeeper.inputs.damage import Damaged
from beatkeeper.inputs.formats import labchart
from beatkeeper.inputs.formats.variables import Name, find_signals
from beatkeeper.inputs.signals import MOST_SIGNALS, Request

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHARACTERS, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_COMPLEX = 0x800
_DEEPEST = 32


def read(request: Request) -> Contents:
    _check_structure(request.path)
    with open(request.path, "rb") as file:
        loaded = loadmat(file)
    variables = {
        name: value
        for key, top in loaded.items()
        if not key.startswith("__")
        for name, value in _flatten((key,), top)
    }
    return labchart.find_signals(variables) or find_signals(request, variables)


def _flatten(name: Name, value: object) -> Iterator[tuple[Name, Any]]:
    if not isinstance(value, np.ndarray):
        return
    items = value.flat[: MOST_SIGNALS + 1]
    if value.dtype.kind == "U":
        yield name, [text.strip() for text in items.tolist()]
    elif value.dtype.names or value.dtype.hasobject:
        if all(isinstance(item, np.ndarray) and item.dtype.kind == "U" for item in items):
            yield name, ["".join(item.flat).strip() for item in items]
            return
        for index, item in enumerate(items):
            place = (*name, str(index + 1)) if value.size > 1 else name
            for field in value.dtype.names or ():
                yield from _flatten((*place, field), item[field])
            if not value.dtype.names:
                yield from _flatten(place, item)
    else:
        yield name, value


def _check_structure(path: Path) -> None:
    """SciPy trusts the types and sizes in a version 5 file, and can crash on wrong ones."""
    data = memoryview(path.read_bytes())
    if 0 in data[:4]:  # version 4, which it reads in Python
        return
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    total = 0
    for kind, body in _elements(data[_HEADER_BYTES:], order):
        elements = [(kind, body)]
        if kind == _COMPRESSED:
            plain = b"".join(packing.inflated(path, body, before_bytes=total))
            total += len(plain)
            elements = _elements(memoryview(plain), order)
        for inner_kind, inner in elements:
            if inner_kind == _MATRIX:
                _check_matrix(inner, order, 0)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise Damaged("it is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(data: memoryview, order: str, depth: int) -> None:
    if not data:
        return
    parts = list(_elements(data, order))
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    kind = flags & 0xFF
    is_sound = depth < _DEEPEST and len(parts[0][1]) == 8
    if _CHARACTERS <= kind <= _LAST_NUMERIC:
        expected = 4 + bool(flags & _COMPLEX) + 2 * (kind == _SPARSE)
        is_sound &= len(parts) == expected and all(part in _NUMBER_TYPES for part, _ in parts)
    if kind in (_CELL, _STRUCT, _OBJECT, _CHARACTERS):
        sizes = np.frombuffer(parts[1][1], order + "u4").tolist()
        is_sound &= len(sizes) > 1 and math.prod(sizes) <= len(data)
    if not is_sound:
        raise Damaged("a variable is not laid out as its class requires")
    for part, body in parts:
        if part == _MATRIX:
            _check_matrix(body, order, depth + 1)
