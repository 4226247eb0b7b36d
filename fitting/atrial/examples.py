"""Examples for the network that adds the P wave, with the firmware's own beats and measures."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.sandbox import load
from beatkeeper.evaluation.scoring.ec57 import WINDOW_S
from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.sections.af import reference_spans
from beatkeeper.evaluation.scoring.sections.supraventricular import SYMBOLS
from fitting import features, records
from fitting.ectopy.patients import Case, case_of
from fitting.features import RATE_HZ, Rows
from fitting.trainer import Examples, Floats
from fitting.weights_file import Layers, pack_layer

_LEAD = load("firmware.atrial.p_wave").LEAD_INPUTS
_CONTEXT = load("firmware.atrial.judge").CONTEXT_INPUTS
_ROW = features.row_type(intervals=(), early=(), leads=(2, _LEAD), context=_CONTEXT)
# The second network's verdicts do not feed back into its inputs, so any weights will do.
_BLANK_LAYERS = tuple(pack_layer(np.zeros((2, n)), (0, 0), 0) for n in (_LEAD, _CONTEXT + 2))
_FEWEST_INTERVALS = 5
_STRIP_BEATS = 30

# svdb has no rhythm labels. Model-labelled from plots: these have spells of fibrillation or
# flutter, in which some early beats are marked as ectopic and others like them are not.
_UNSURE = ("804", "845", "855", "867", "893")

# A case's label for each beat is its kind, then its rhythm.
ECTOPIC, PLAIN, UNKNOWN = "S", "N", "?"
AF = "A"


def holter(path: Path) -> Case:
    record = records.read(path)
    rhythms = reference_spans(read_reference(path))
    names = np.array(["(N", *(name for _, name in rhythms)])
    places = np.searchsorted([t for t, _ in rhythms], record.beats / RATE_HZ)
    rhythm = np.select([names == "(AFIB", names == "(AFL"], [AF, UNKNOWN], PLAIN)[places]
    ectopic = np.isin(record.symbols, list(SYMBOLS))
    kind = np.select([ectopic, record.classes == "Q"], [ECTOPIC, UNKNOWN], PLAIN)
    return Case(record.name, case_of(record).samples_uv, record.beats, np.char.add(kind, rhythm))


def is_sure(path: Path) -> bool:
    return path.stem not in _UNSURE


def from_holters(
    cases: Iterable[Case], rhythm_layers: Layers, usual_ectopics: int, weight: float = 1
) -> Examples:
    """A case with more than `usual_ectopics` has each of them count for less."""
    parts = []
    for case, rows in _play(cases, rhythm_layers):
        nearest = np.searchsorted((case.peaks[1:] + case.peaks[:-1]) / 2, rows["sample"])
        real = abs(case.peaks[nearest] - rows["sample"]) <= WINDOW_S * RATE_HZ
        labels = case.labels[nearest].astype(str)
        ectopic = real & np.char.startswith(labels, ECTOPIC)
        share = min(1, (usual_ectopics / max(ectopic.sum(), 1)) ** 0.5)
        beat_weights = np.where(ectopic, 2 * share, 1) * ~np.char.startswith(labels, UNKNOWN)
        rhythm_weights = 0.25 * ~np.char.endswith(labels, UNKNOWN)
        af = np.char.endswith(labels, AF)
        parts.append(
            _examples(rows, (ectopic, af), (weight * beat_weights, weight * rhythm_weights))
        )
    return Examples.join(parts)


def from_strips(cases: Iterable[Case], rhythm_layers: Layers, label: str) -> Examples:
    """Every beat has its strip's label. Only a strip of AF is sure to have no ectopic beat."""
    parts = []
    for _, rows in _play(cases, rhythm_layers):
        ones = np.ones(len(rows))
        af = label == AF
        weight = _STRIP_BEATS / max(len(rows), 20) * (0.5 if af else 1)
        weights = (ones * {"A": 0.3, "N": 0.1}.get(label, 0), ones * weight)
        parts.append(_examples(rows, (0 * ones, af * ones), weights))
    return Examples.join(parts)


def _play(cases: Iterable[Case], rhythm_layers: Layers) -> Iterator[tuple[Case, Rows]]:
    cases = list(cases)
    signals = (case.samples_uv for case in cases)
    tables = features.run_tap("atrial", signals, rhythm_layers + _BLANK_LAYERS)
    for case, table in zip(cases, tables, strict=True):
        rows = np.frombuffer(table, _ROW)
        yield case, rows[rows["intervals"] >= _FEWEST_INTERVALS]


def _examples(
    rows: Rows, targets: tuple[NDArray[np.generic], ...], weights: tuple[Floats, Floats]
) -> Examples:
    """Only an early beat can be called ectopic, so no other teaches that."""
    return Examples(
        rows["leads"],
        np.ones((len(rows), 2), np.uint8),
        rows["context"],
        np.stack(targets, axis=1).astype(np.float32),
        np.stack([weights[0] * rows["early"], weights[1]], axis=1),
    )
