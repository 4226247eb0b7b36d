"""Figures that follow from the device's beats: pauses, ventricular patterns and variability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from beatkeeper.report.review import Floats, Review

PAUSE_S = 2.0
SHORTEST_RUN_BEATS = 3
NN_TOLERANCE_PERCENT = 20

_NN_RANGE_MS = (300, 2000)
_NN_NEIGHBOURS = 11
_FEWEST_DIFFERENCES = 10

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Variability:
    mean_ms: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float
    used: int  # intervals,
    offered: int  # of those between two normal beats


def pauses(review: Review) -> Indices:
    """The beat before each."""
    return np.flatnonzero(review.unbroken & (review.intervals_s >= PAUSE_S - 1e-6))


def groups(review: Review, label: str) -> tuple[Indices, Indices]:
    """The first beat and the size of each group of such beats in a row, where there is signal."""
    alike = (review.labels == label) & ~review.blind.holds(review.beats_s)
    joined = alike[:-1] & alike[1:] & review.unbroken & (review.intervals_s < PAUSE_S)
    firsts = np.flatnonzero(alike & ~np.append(False, joined))
    lasts = np.flatnonzero(alike & ~np.append(joined, False))
    return firsts, lasts - firsts + 1


def ventricular_groups(review: Review) -> tuple[Indices, Indices]:
    return groups(review, "V")


def in_tachycardia(review: Review, firsts: Indices, sizes: Indices) -> NDArray[np.bool_]:
    """For each group, whether it is part of an episode of VT."""
    beats_s = review.beats_s
    return review.tachycardia.within(beats_s[firsts], beats_s[firsts + sizes - 1]) > 0


def longest_bigeminy(review: Review) -> tuple[int, int]:
    """The first and the number of the most single ventricular beats at every second beat."""
    firsts, sizes = ventricular_groups(review)
    singles = firsts[sizes == 1]
    breaks = np.append(0, np.cumsum(~review.unbroken))[singles]
    trains = np.split(singles, np.flatnonzero((np.diff(singles) != 2) | (np.diff(breaks) > 0)) + 1)
    longest = max(trains, key=len)
    return (int(longest[0]) if len(longest) else 0), len(longest)


def normal_intervals_ms(
    beats_s: Floats, labels: NDArray[np.str_], unbroken: NDArray[np.bool_]
) -> Floats:
    """NaN for each interval that is not between two normal beats."""
    normal = labels == "N"
    return np.where(normal[:-1] & normal[1:] & unbroken, np.rint(1000 * np.diff(beats_s)), np.nan)


def variability(intervals_ms: Floats) -> Variability | None:
    """An early beat may pass for normal, so an interval unlike its neighbours is left out."""
    offered = np.flatnonzero(np.isfinite(intervals_ms))
    if len(offered) <= _FEWEST_DIFFERENCES:
        return None
    values_ms = intervals_ms[offered]
    typical_ms = median_filter(values_ms, _NN_NEIGHBOURS, mode="mirror")
    tolerance_ms = typical_ms * NN_TOLERANCE_PERCENT / 100
    odd = np.abs(values_ms - typical_ms) > tolerance_ms
    odd |= (values_ms < _NN_RANGE_MS[0]) | (values_ms > _NN_RANGE_MS[1])
    # The interval after an early beat is not a normal one either, however long it is.
    odd[1:] |= (values_ms < typical_ms - tolerance_ms)[:-1] & (np.diff(offered) == 1)
    kept_ms = intervals_ms.copy()
    kept_ms[offered[odd]] = np.nan
    differences_ms = np.diff(kept_ms)
    differences_ms = differences_ms[np.isfinite(differences_ms)]
    if len(differences_ms) < _FEWEST_DIFFERENCES:
        return None
    return Variability(
        mean_ms=float(np.nanmean(kept_ms)),
        sdnn_ms=float(np.nanstd(kept_ms, ddof=1)),
        rmssd_ms=float(np.sqrt(np.mean(differences_ms**2))),
        pnn50_percent=float(100 * np.mean(np.abs(differences_ms) > 50)),
        used=int((~odd).sum()),
        offered=len(offered),
    )
