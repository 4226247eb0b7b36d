"""Time, in the three shapes that the report needs: episodes, series of values, and sets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Span = tuple[float, float]


@dataclass
class Episode:
    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Series:
    t: Floats
    values: Floats

    def between(self, start_s: float, end_s: float) -> "Series":
        first, end = np.searchsorted(self.t, (start_s, end_s))
        return Series(self.t[first:end], self.values[first:end])

    def where(self, mask: NDArray[np.bool_]) -> "Series":
        return Series(self.t[mask], self.values[mask])


class Spells:
    """Stretches of time, which may be given in any order and overlap."""

    def __init__(self, spells: ArrayLike) -> None:
        pairs = np.reshape(np.asarray(spells, float), (-1, 2))
        starts, ends = pairs[np.argsort(pairs[:, 0])].T
        ends = np.maximum.accumulate(ends)
        begins = starts > np.concatenate([[-np.inf], ends])[:-1]
        self.starts_s, self.ends_s = starts[begins], ends[np.roll(begins, -1)]
        self._totals_s = np.cumsum([0, *(self.ends_s - self.starts_s)])

    def __iter__(self) -> Iterator[Span]:
        return zip(self.starts_s.tolist(), self.ends_s.tolist(), strict=True)

    @property
    def total_s(self) -> float:
        return float(self._totals_s[-1])

    def within(self, start_s: ArrayLike, end_s: ArrayLike) -> Floats:
        """How many seconds of them lie between these times."""
        return self._before(end_s) - self._before(start_s)

    def holds(self, t: ArrayLike) -> NDArray[np.bool_]:
        """Their ends included."""
        return np.append(-np.inf, self.ends_s)[np.searchsorted(self.starts_s, t, "right")] >= t

    def around(self, t: float) -> Span | None:
        at = np.searchsorted(self.starts_s, t, "right") - 1
        return (float(self.starts_s[at]), float(self.ends_s[at])) if self.holds(t) else None

    def widened(self, before_s: float, after_s: float) -> "Spells":
        return Spells(np.transpose([self.starts_s - before_s, self.ends_s + after_s]))

    def rest(self, start_s: float, end_s: float) -> "Spells":
        """What they leave of this stretch."""
        pairs = np.transpose([[start_s, *self.ends_s], [*self.starts_s, end_s]])
        pairs = pairs.clip(start_s, end_s)
        return Spells(pairs[pairs[:, 1] > pairs[:, 0]])

    def _before(self, t: ArrayLike) -> Floats:
        begun = np.searchsorted(self.starts_s, t)
        return self._totals_s[begun] - np.maximum(np.append(-np.inf, self.ends_s)[begun] - t, 0)


def runs(mask: NDArray[np.bool_]) -> list[list[int]]:
    """The first index and the end of each stretch that is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
