"""The labelled recordings, at the detectors' rate. Those that are set aside are never read."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from beatkeeper.evaluation.scoring import split
from beatkeeper.evaluation.scoring.ec57 import CLASSES
from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.rhythms import Kind, read_rhythms
from fitting.features import RATE_HZ

ALARM_SPAN = slice(284 * RATE_HZ, 300 * RATE_HZ)  # of challenge2015: what its verdicts are about

_SAME_PATIENT = {"202": "201"}
_FLUTTER_WAVE = "!"


@dataclass(frozen=True)
class Record:
    database: str
    name: str
    leads_uv: NDArray[np.float32]  # up to two, with missing samples bridged
    missing: NDArray[np.bool_]
    kinds: NDArray[np.uint8]  # the labelled rhythm at each sample, as a `Kind`
    beats: NDArray[np.int64]  # with flutter waves
    symbols: NDArray[np.str_]
    comments: list[str]

    @property
    def patient(self) -> str:
        return _SAME_PATIENT.get(self.name, self.name)

    @property
    def classes(self) -> NDArray[np.str_]:
        """EC57's for each beat; a flutter wave is ventricular."""
        return np.array([CLASSES.get(symbol, "V") for symbol in self.symbols], np.str_)

    @property
    def heartbeats(self) -> NDArray[np.bool_]:
        return (self.symbols != _FLUTTER_WAVE) & (self.kinds[self.beats] != Kind.VF)


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


@cache
def read_database(folder: Path) -> list[Record]:
    paths = [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]
    return [read(path) for path in paths if split.part_of(path) != split.SET_ASIDE]


def strips(data: Path, label: str) -> list[Record]:
    """The handheld strips that are N for normal, A for AF, O for other rhythms, or ~ for noisy."""
    return [r for r in read_database(data / "challenge2017") if f"label: {label}" in r.comments]


def monitor_alarms(data: Path, verdict: bool, *kinds: str) -> list[Record]:
    """The intensive-care records whose alarm was true or false, and of one of these kinds."""
    return [
        record
        for record in read_database(data / "challenge2015")
        if f"{verdict} alarm" in record.comments and record.comments[0].startswith(kinds or "")
    ]


@cache
def read(path: Path) -> Record:
    reference = read_reference(path)
    source = reference.source
    leads_uv = source.read(0, source.length)[:2].copy()
    missing = np.isnan(leads_uv)
    for lead, gaps in zip(leads_uv, missing, strict=True):
        known = np.flatnonzero(~gaps)
        lead[gaps] = np.interp(np.flatnonzero(gaps), known, lead[known]) if len(known) else 0
    ratio = Fraction(RATE_HZ, round(source.rate_hz))
    leads_uv = signal.resample_poly(leads_uv, *ratio.as_integer_ratio(), axis=1, padtype="edge")
    nearest = (np.arange(leads_uv.shape[1]) / float(ratio)).astype(int).clip(0, source.length - 1)
    beats = [label for label in reference.labels if label.symbol in (*CLASSES, _FLUTTER_WAVE)]
    samples = np.array([round(beat.sample * float(ratio)) for beat in beats], np.int64)
    return Record(
        path.parent.name,
        path.name,
        leads_uv.astype(np.float32),
        np.asarray(missing.any(axis=0))[nearest],
        read_rhythms(reference).labelled[nearest],
        samples.clip(0, len(nearest) - 1),
        np.array([beat.symbol for beat in beats], np.str_),
        reference.comments,
    )
