"""A stretch of ECG with its truth, and the front end's filters."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal

from beatkeeper.evaluation.scoring.ec57 import CLASSES

RATE_HZ = 250
Floats = NDArray[np.floating]


@dataclass
class Episode:
    signal_uv: Floats  # a row for each lead
    beats: Floats  # in samples
    ventricular: NDArray[np.bool_]  # for each beat
    # Where waves follow each other with no R peak to mark: (first, end) in samples.
    flutter: list[tuple[float, float]] = field(default_factory=list)
    period: float = 0.0  # of those waves, if it is known
    noise_db: Floats | None = None  # for each sample, noise over signal in the best lead


@cache
def read(path: Path) -> Episode:
    record: Any = wfdb.rdrecord(str(path))
    ratio = Fraction(RATE_HZ, round(record.fs))
    volts = record.p_signal[:, :2].T * 1000
    for row in volts:
        known = np.isfinite(row)
        row[:] = np.interp(np.arange(len(row)), np.flatnonzero(known), row[known])
    volts = signal.resample_poly(volts, ratio.numerator, ratio.denominator, 1, padtype="line")
    marks: list[tuple[float, str]] = []
    if path.with_suffix(".atr").is_file():
        labels: Any = wfdb.rdann(str(path), "atr")
        marks = list(zip(labels.sample * float(ratio), labels.symbol, strict=True))
    beats = [(sample, CLASSES[symbol]) for sample, symbol in marks if symbol in CLASSES]
    ends = [sample for sample, symbol in marks if symbol == "]"] + [volts.shape[1]]
    return Episode(
        volts.astype(np.float32),
        np.array([sample for sample, _ in beats]),
        np.array([name == "V" for _, name in beats], bool),
        [(at, min(end for end in ends if end >= at)) for at, symbol in marks if symbol == "["],
    )


def cut(episode: Episode, first: float, length: int, speed: float) -> Episode:
    """`length` samples from `first` on, played at `speed`."""
    low = int(first)
    part = episode.signal_uv[:, low : low + int(length * speed) + 2]
    fine = signal.resample_poly(part, 3, 1, 1, padtype="line")
    where = 3 * (first - low + speed * np.arange(length))
    beats = (episode.beats - first) / speed
    inside = (beats >= 0) & (beats < length)
    flutter = [((start - first) / speed, (end - first) / speed) for start, end in episode.flutter]
    return Episode(
        np.array([np.interp(where, np.arange(len(row)), row) for row in fine]),
        beats[inside],
        episode.ventricular[inside],
        [(start, end) for start, end in flutter if start < length and end > 0],
    )


def condition(signal_uv: Floats) -> NDArray[np.uint16]:
    """`History.clean`, in floating point: the chip's filter, the high-pass and both notches."""
    sections = [[0.1, 0.8, 0.1, 1, 0, 0], [1, -1, 0, 1, -63 / 64, 0]]
    for frequency_hz, radius in ((50, 0.90), (60, 0.96)):
        twice_cos = 2 * np.cos(2 * np.pi * frequency_hz / RATE_HZ)
        gain = (1 - radius * twice_cos + radius**2) / (2 - twice_cos)
        sections.append([gain, -gain * twice_cos, gain, 1, -radius * twice_cos, radius**2])
    clean = np.asarray(signal.sosfilt(sections, signal_uv - signal_uv[:, :1]))
    return (np.rint(clean[:, 1:].clip(-16383, 16383)) + 32768).astype(np.uint16)
