"""Adds known ST shifts to real beats."""

from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from beatkeeper.evaluation.scoring.ec57 import CLASSES
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.replay import Outcome

Beats = tuple[NDArray[np.float64], float, list[str], NDArray[np.float64]]

# The corners of each shift in ms after the R peak: it rises, holds, and falls again.
SHAPES = {
    "plateau": (30, 50, 220, 300),
    "step": (44, 46, 200, 202),
    "slow ramp": (20, 80, 200, 320),
    "late ramp": (50, 70, 200, 260),
}


def read_beats(path: Path, seconds: float) -> Beats:
    """A record's first seconds in microvolts, its rate, its signals' names and its R peaks."""
    header: Any = wfdb.rdheader(str(path))
    record: Any = wfdb.rdrecord(str(path), sampto=min(round(seconds * header.fs), header.sig_len))
    samples_uv = record.p_signal.T * 1000
    if path.with_suffix(".atr").is_file():
        marks: Any = wfdb.rdann(str(path), "atr")
        peaks = marks.sample[np.isin(marks.symbol, list(CLASSES))]
    else:
        band: Any = signal.butter(2, (5, 25), "bandpass", fs=header.fs)
        size = np.linalg.norm(signal.filtfilt(band[0], band[1], samples_uv), axis=0)
        peaks, _ = signal.find_peaks(size, 0.5 * np.percentile(size, 99.5), distance=header.fs / 3)
    return samples_uv, header.fs, record.sig_name, peaks / header.fs


def shifted(
    beats: Beats,
    shift_uv: ArrayLike,
    shape: str = "plateau",
    *,
    from_s: float = 0,
    added_uv: NDArray[np.float64] | float = 0,
) -> ArraySource:
    """`shift_uv` is one number, or one for each signal."""
    samples_uv, rate_hz, names, peaks_s = beats
    corners_s = (peaks_s[peaks_s >= from_s, None] + np.array(SHAPES[shape]) / 1000).ravel()
    heights = np.resize([0, 1, 1, 0], len(corners_s))
    time_s = np.arange(samples_uv.shape[1]) / rate_hz
    shift = np.reshape(shift_uv, (-1, 1)) * np.interp(time_s, corners_s, heights)
    return ArraySource(samples_uv + shift + added_uv, rate_hz, names)


def levels_uv(outcome: Outcome, from_s: float = 20) -> dict[str, float]:
    """The median level of each lead."""
    leads = dict.fromkeys(event["lead"] for event in outcome.of("st"))
    return {
        lead: float(np.median([e["uv"] for e in outcome.of("st", lead=lead) if e["t"] >= from_s]))
        for lead in leads
    }
