"""The labelled recordings, at the detectors' rate."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.rhythms import Rhythms, read_rhythms
from beatkeeper.evaluation.scoring.sections.shock import windows
from fitting.shock.features import RATE_HZ

_SAME_PATIENT = {"202": "201"}


@dataclass(frozen=True)
class Record:
    database: str
    name: str
    leads_uv: NDArray[np.float32]  # missing samples bridged
    missing: NDArray[np.bool_]
    rhythms: Rhythms
    beats: NDArray[np.int64]
    symbols: NDArray[np.str_]
    windows: list[tuple[float, bool]]  # as `score` judges them

    @property
    def patient(self) -> str:
        name = self.name.partition("e")[0] if self.database == "nstdb" else self.name
        return _SAME_PATIENT.get(name, name)


def read_database(folder: Path) -> list[Record]:
    return [_read(header.with_suffix("")) for header in sorted(folder.glob("*.hea"))]


def _read(path: Path) -> Record:
    reference = read_reference(path)
    source = reference.source
    leads_uv = source.read(0, source.length)[:2].copy()
    missing = np.isnan(leads_uv)
    for lead, gaps in zip(leads_uv, missing, strict=True):
        lead[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), lead[~gaps])
    ratio = Fraction(RATE_HZ, round(source.rate_hz))
    leads_uv = signal.resample_poly(leads_uv, *ratio.as_integer_ratio(), axis=1, padtype="edge")
    nearest = (np.arange(leads_uv.shape[1]) / float(ratio)).astype(int).clip(0, source.length - 1)
    rhythms = read_rhythms(reference)
    beats = [label for label in reference.labels if label.symbol in "NLRaJASjeVEF/fQ"]
    return Record(
        path.parent.name,
        path.name,
        leads_uv.astype(np.float32),
        np.asarray(missing.any(axis=0))[nearest],
        Rhythms(rhythms.labelled[nearest], rhythms.underlying[nearest], rhythms.changes),
        np.array([round(beat.sample * float(ratio)) for beat in beats], np.int64),
        np.array([beat.symbol for beat in beats], np.str_),
        list(windows(source, rhythms, (0, source.duration_s))),
    )
