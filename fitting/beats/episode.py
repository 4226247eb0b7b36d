"""A stretch of ECG with its truth."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from beatkeeper.evaluation.scoring.rhythms import Kind, runs
from fitting import records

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
    labelled: bool = True  # if not, the episode teaches only what is noise

    @property
    def has_heart(self) -> bool:
        return bool(len(self.beats) or self.flutter or not self.labelled)


@cache
def read(path: Path) -> Episode:
    record = records.read(path)
    beats = record.heartbeats
    return Episode(
        record.leads_uv,
        record.beats[beats].astype(float),
        record.classes[beats] == "V",
        [(first, end) for first, end in runs(record.kinds == Kind.VF).tolist()],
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
