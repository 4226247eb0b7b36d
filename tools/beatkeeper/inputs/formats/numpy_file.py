"""NumPy's .npy and .npz. An array of objects is a pickle, which could run code, and is not read."""

import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from beatkeeper.errors import InputError
from beatkeeper.inputs import packing
from beatkeeper.inputs.channels import Contents
from beatkeeper.inputs.damage import Damaged
from beatkeeper.inputs.formats.variables import Name, find_signals
from beatkeeper.inputs.signals import MOST_SIGNALS, Request


def read(request: Request) -> Contents:
    path = request.path
    arrays: dict[str, np.ndarray] = {}
    with open(path, "rb") as file:
        if file.read(len(packing.ZIP)) != packing.ZIP:
            pickled = _is_pickle(file, path.stat().st_size)
            if not pickled:
                arrays[""] = np.load(path, mmap_mode="r", allow_pickle=False)
        else:
            packing.check_zip(path)
            pickled = _read_archive(file, arrays)
    if pickled and all(array.size <= 1 for array in arrays.values()):
        raise InputError(
            f"{path} holds pickled Python objects, which could run code; save plain arrays"
        )
    variables = dict(pair for name, array in arrays.items() for pair in _flatten((name,), array))
    return find_signals(request, variables)


def _read_archive(file: IO[bytes], arrays: dict[str, np.ndarray]) -> bool:
    """Return whether a member was passed over as a pickle."""
    pickled = False
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as part:
                    if _is_pickle(part, member.file_size):
                        pickled = True
                    else:
                        name = member.filename.removesuffix(".npy")
                        arrays[name] = npy.read_array(part, allow_pickle=False)
    return pickled


def _is_pickle(file: IO[bytes], size: int) -> bool:
    file.seek(0)
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    file.seek(0)
    if not dtype.hasobject and np.prod(shape, dtype=object) * dtype.itemsize > size:
        raise Damaged("it is cut short")
    return dtype.hasobject


def _flatten(name: Name, array: np.ndarray) -> Iterator[tuple[Name, Any]]:
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _flatten((*name, field), array[field])
    elif array.dtype.kind in "US":
        texts = array.flat[: MOST_SIGNALS + 1].tolist()
        yield name, [text.decode("latin-1") if isinstance(text, bytes) else text for text in texts]
    else:
        yield name, array
