"""HDF5, which is also what MATLAB 7.3 saves. Samples stay on the disk until they are played."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from beatkeeper.inputs import packing
from beatkeeper.inputs.channels import Contents
from beatkeeper.inputs.formats import opensignals
from beatkeeper.inputs.formats.variables import Name, find_signals
from beatkeeper.inputs.signals import MOST_SIGNALS, Request

_DEEPEST = 8
_MOST_VARIABLES = 10_000
_LONGEST_TEXT = 1 << 16

Found = Iterator[tuple[Name, Any]]


def read(request: Request) -> Contents:
    file = h5py.File(request.path, "r", locking=False)  # closed with the last of its datasets
    variables = dict(itertools.islice(_walk(request.path, (), file), _MOST_VARIABLES))
    return opensignals.find_signals(variables) or find_signals(request, variables)


def _walk(path: Path, name: Name, node: Any) -> Found:  # noqa: ANN401
    if len(name) > _DEEPEST:
        return
    if "MATLAB_class" not in node.attrs:
        for key in node.attrs:
            yield (*name, str(key)), _plain(np.asarray(node.attrs[key]))
    if isinstance(node, h5py.Group):
        for key in map(str, node):
            # Other links may lead to other files. MATLAB keeps what cells point to in #refs#.
            if key[:1] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _walk(path, (*name, key), node[key])
    elif isinstance(node, h5py.Dataset) and node.size and not (node.external or node.is_virtual):
        packing.check_expansion(path, path.stat().st_size, node.nbytes)
        yield from _dataset(path, name, node)


def _dataset(path: Path, name: Name, dataset: Any) -> Found:  # noqa: ANN401
    if dataset.attrs.get("MATLAB_empty"):
        return
    if dataset.attrs.get("MATLAB_class") == b"char":
        if dataset.size <= _LONGEST_TEXT:
            rows = np.atleast_2d(dataset[()].T).tolist()
            yield name, ["".join(map(chr, row)).strip() for row in rows]
    elif h5py.check_ref_dtype(dataset.dtype):
        yield from _cells(path, name, dataset)
    elif dataset.dtype.names:
        for field in dataset.dtype.names if "real" not in dataset.dtype.names else ():
            yield (*name, field), _plain(dataset[field])
    elif dataset.dtype.kind in "iuf":
        yield name, dataset
    elif dataset.size <= MOST_SIGNALS:
        yield name, _plain(np.asarray(dataset[()]))


def _cells(path: Path, name: Name, dataset: Any) -> Found:  # noqa: ANN401
    if dataset.size > MOST_SIGNALS:
        return
    inside = (
        pair
        for index, reference in enumerate(np.ravel(dataset[()]))
        for pair in _walk(path, (*name, str(index + 1)), dataset.file[reference])
    )
    found = list(itertools.islice(inside, MOST_SIGNALS))
    if all(isinstance(value, list) and len(at) == len(name) + 1 for at, value in found):
        yield name, ["".join(value) for _, value in found]
    else:
        yield from found


def _plain(array: np.ndarray) -> Any:  # noqa: ANN401
    if array.dtype.kind not in "USO":
        return array
    texts = array.flat[: MOST_SIGNALS + 1].tolist()
    return [
        text.decode(errors="replace") if isinstance(text, bytes) else str(text) for text in texts
    ]
