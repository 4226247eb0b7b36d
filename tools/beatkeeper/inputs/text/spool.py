"""Rows of numbers in a temporary file, so that a long table takes no memory."""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CHUNK_ROWS = 1 << 16


class Spool:
    def __init__(self, width: int, dtype: DTypeLike) -> None:
        self.rows = 0
        self._width = width
        self._dtype = np.dtype(dtype)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: NDArray) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.write(rows.astype(self._dtype).tobytes())
        self.rows += len(rows)

    def read(self, first: int, end: int) -> NDArray:
        first, end = max(first, 0), min(end, self.rows)
        row_bytes = self._width * self._dtype.itemsize
        with self._lock:
            self._file.seek(first * row_bytes)
            data = self._file.read((end - first) * row_bytes)
        return np.frombuffer(data, self._dtype).reshape(-1, self._width)

    def chunks(self, overlap: int = 0) -> Iterator[tuple[int, NDArray]]:
        """Each with its first row's index, and with `overlap` rows of the next."""
        for first in range(0, self.rows - overlap, _CHUNK_ROWS):
            yield first, self.read(first, first + _CHUNK_ROWS + overlap)
