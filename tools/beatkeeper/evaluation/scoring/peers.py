"""Other open detectors, run offline on a record's first lead and scored by the same rules."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatkeeper.evaluation.scoring.reference import Reference
from beatkeeper.evaluation.scoring.sections import beats


def _xqrs(signal_mv: NDArray[np.float64], rate_hz: float) -> NDArray[np.integer]:
    return importlib.import_module("wfdb.processing").xqrs_detect(signal_mv, rate_hz, verbose=False)


def _sleepecg(signal_mv: NDArray[np.float64], rate_hz: float) -> NDArray[np.integer]:
    return importlib.import_module("sleepecg").detect_heartbeats(signal_mv, rate_hz)


_DETECTORS = {"xqrs": _xqrs, "sleepecg": _sleepecg}


def available(tell: Callable[[str], None]) -> tuple[str, ...]:
    if importlib.util.find_spec("sleepecg"):
        return tuple(_DETECTORS)
    tell("sleepecg is not installed, so only XQRS is compared: pip install sleepecg")
    return ("xqrs",)


def score_record(
    reference: Reference, names: Sequence[str], span_s: tuple[float, float]
) -> dict[str, Any]:
    """For each peer, its counts of all beats."""
    rate_hz = reference.source.rate_hz
    first, end = (round(time_s * rate_hz) for time_s in span_s)
    signal_uv = reference.source.read(first, end)[0].astype(np.float64)
    signal_mv = np.nan_to_num(signal_uv - np.nanmedian(signal_uv)) / 1000
    scores = {}
    for name in names:
        try:
            times_s = ((first + _DETECTORS[name](signal_mv, rate_hz)) / rate_hz).tolist()
        except ValueError:  # a signal too short or too flat for it
            times_s = []
        events = [{"type": "beat", "t": t, "at": t, "label": "N"} for t in times_s]
        scores[name] = (beats.score_record(reference, events, span_s) or {})["qrs"]
    return scores


def total(scores: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {name: beats.gross([score[name] for score in scores]) for name in scores[0]}


def table(ours: Mapping[str, Any], total: Mapping[str, Any]) -> list[str]:
    return [
        "Side by side, gross (the peers see the first lead, and the whole record at once)",
        f"{'detector':24}{beats.COLUMNS}",
        *(f"{name:24}{beats.cells(part)}" for name, part in {"beatkeeper": ours, **total}.items()),
    ]
