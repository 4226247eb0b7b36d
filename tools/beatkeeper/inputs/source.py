"""The seam between a file and the simulated chip."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.float32]


class Source(ABC):
    """ECG signals at one rate, read piece by piece so that a long file is never held whole."""

    names: list[str]
    rate_hz: float
    length: int
    notes: Sequence[str] = ()  # what the user should be told about how the file was read
    scale_is_guess = False  # the microvolts are made up, to give the signal an ordinary size
    open_impedance: "Callable[[], Source | None] | None" = None

    def impedance(self) -> "Source | None":
        """The input's breathing, if it has any: one row, in ohms about its usual level.

        It has a rate and length of its own. Each call opens it anew.
        """
        return self.open_impedance() if self.open_impedance else None

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    @abstractmethod
    def read(self, first: int, end: int) -> Samples:
        """Microvolts, a row for each signal, NaN where missing; 0 <= first < end <= length."""


class ArraySource(Source):
    """Signals that are already in memory."""

    def __init__(self, samples_uv: ArrayLike, rate_hz: float, names: Sequence[str] = ()) -> None:
        self._samples_uv = np.atleast_2d(np.asarray(samples_uv, dtype=np.float32))
        self.names = list(names) or [f"ECG{row + 1}" for row in range(len(self._samples_uv))]
        self.rate_hz = rate_hz
        self.length = self._samples_uv.shape[1]

    def read(self, first: int, end: int) -> Samples:
        return self._samples_uv[:, first:end]
