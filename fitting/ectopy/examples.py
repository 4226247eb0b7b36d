"""Turns cases into labelled inputs, with the firmware's own beat finder and measures."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.sandbox import load
from beatkeeper.evaluation.scoring.ec57 import WINDOW_S
from beatkeeper.evaluation.scoring.rhythms import Kind
from fitting import artefact, features, records
from fitting.ectopy.patients import Case
from fitting.features import RATE_HZ, Rows
from fitting.trainer import Examples, Floats
from fitting.weights_file import pack_layer

_INPUTS = len(load("firmware.ectopy.network").INPUTS)
_CONTEXT = load("firmware.ectopy.context").CONTEXT
_ROW = features.row_type(lead_count=(), usual=(), leads=(2, _INPUTS), context=_CONTEXT)
# No label feeds back into the features, so any weights of the right shape will do.
_BLANK_LAYERS = tuple(pack_layer(np.zeros((2, n)), (0, 0), 0) for n in (_INPUTS, _CONTEXT + 2))
_FAST = 0.6 * RATE_HZ
_ARTEFACT_WEIGHT = 0.3

# For each row: whether it is ventricular, and whether it is no beat. NaN is not known.
Truth = Callable[[Case, Rows], tuple[Floats, Floats]]


def gather(cases: Iterable[Case], truth: Truth, weights: tuple[float, float] = (1, 1)) -> Examples:
    """`weights` are those of the beats that are not ventricular, and of those that are."""
    kept: list[Case] = []

    def signals() -> Iterator[Floats]:
        for case in cases:
            kept.append(case)
            yield case.samples_uv

    tables = features.run_tap("ectopy", signals(), _BLANK_LAYERS)
    parts = []
    for case, table in zip(kept, tables, strict=True):
        rows = np.frombuffer(table, _ROW)
        targets = np.stack(truth(case, rows), axis=1).astype(np.float32)
        importance = np.where(targets[:, :1] == 1, *weights[::-1]) * (1, _ARTEFACT_WEIGHT)
        known = ~np.isnan(targets)
        live = (rows["lead_count"][:, None] > np.arange(2)).astype(np.uint8)
        examples = Examples(
            rows["leads"], live, rows["context"], np.nan_to_num(targets), importance * known
        )
        parts.append(examples[np.asarray(known.any(axis=1))])
    return Examples.join(parts)


def by_beat_labels(case: Case, rows: Rows) -> tuple[Floats, Floats]:
    """Fusion and unclassified beats are left out. A false beat is not ventricular."""
    nearest = np.searchsorted((case.peaks[1:] + case.peaks[:-1]) / 2, rows["sample"])
    real = abs(case.peaks[nearest] - rows["sample"]) <= WINDOW_S * RATE_HZ
    labels = np.where(real, case.labels[nearest], "N")
    return np.where(np.isin(labels, ["N", "V"]), labels == "V", np.nan), 1.0 - real


def by_rhythm_labels(case: Case, rows: Rows) -> tuple[Floats, Floats]:
    """What is found in VT, flutter or VF is ventricular. `labels` has each sample's Kind."""
    lethal = np.isin(case.labels[rows["sample"]], (Kind.VT, Kind.VF))
    return np.where(lethal, 1, np.nan), np.where(lethal, 0, np.nan)


def as_harmless(case: Case, rows: Rows) -> tuple[Floats, Floats]:
    """A strip that is normal or noisy. What is strange in a burst of artefact is no beat."""
    swamped = _swamped(case, rows) & (rows["usual"] == 0)
    return np.zeros(len(rows)), np.where(swamped, 1, np.nan)


def as_false_alarm(case: Case, rows: Rows) -> tuple[Floats, Floats]:
    """There was no VT, though there may be single ventricular beats."""
    doubted = (rows["usual"] == 1) | _swamped(case, rows) | _in_fast_run(rows, 4)
    return np.where(_in_alarm(rows) & doubted, 0, np.nan), np.full(len(rows), np.nan)


def as_true_alarm(_case: Case, rows: Rows) -> tuple[Floats, Floats]:
    """There was VT, and that is taken to be each fast run of strange beats."""
    run = _in_alarm(rows) & _in_fast_run(rows, 3)
    return np.where(run, 1, np.nan), np.where(run, 0, np.nan)


def _in_alarm(rows: Rows) -> NDArray[np.bool_]:
    return (records.ALARM_SPAN.start <= rows["sample"]) & (rows["sample"] < records.ALARM_SPAN.stop)


def _swamped(case: Case, rows: Rows) -> NDArray[np.bool_]:
    return np.any([artefact.swamped(lead)[rows["sample"]] for lead in case.samples_uv], axis=0)


def _in_fast_run(rows: Rows, count: int) -> NDArray[np.bool_]:
    strange = (rows["usual"] == 0) & (np.diff(rows["sample"], prepend=-RATE_HZ) < _FAST)
    if len(rows) < count:
        return np.zeros(len(rows), bool)
    starts = np.convolve(strange, np.ones(count), "valid") == count
    return np.convolve(starts, np.ones(count)) > 0
