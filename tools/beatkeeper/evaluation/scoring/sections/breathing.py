"""The breathing rate against breaths that were marked by hand, a minute at a time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import wfdb
from numpy.typing import NDArray

from beatkeeper.device.link import Event
from beatkeeper.errors import InputError
from beatkeeper.evaluation.scoring.ratios import cell, percent
from beatkeeper.evaluation.scoring.reference import Reference

Score = dict[str, Any]

_WINDOW_S = 60


def has_labels(record: Path) -> bool:
    return record.with_name(record.name + ".breath").is_file()


def score_record(
    reference: Reference, events: Sequence[Event], span_s: tuple[float, float]
) -> Score | None:
    """In each minute: the mean of the rates shown, less the mean of the annotators' rates."""
    rates = [(e["t"], e["per_minute"]) for e in events if e["type"] == "respiration"]
    if not (rates and has_labels(reference.path)):
        return None
    annotators = _read_breaths(reference)
    errors = []
    for start_s in np.arange(span_s[0], span_s[1] - _WINDOW_S + 0.5, _WINDOW_S):
        inside = [s[(start_s <= s) & (s < start_s + _WINDOW_S)] for s in annotators]
        if true := [60 / np.diff(breaths_s).mean() for breaths_s in inside if len(breaths_s) > 1]:
            window = [rate for t, rate in rates if start_s <= t < start_s + _WINDOW_S]
            shown = [rate for rate in window if rate is not None]
            enough = 2 * len(shown) > len(window)
            errors.append(round(fmean(shown) - fmean(true), 3) if enough else None)
    apnoeas = [e for e in events if e["type"] == "alarm" and e["name"] == "apnoea" and e["on"]]
    return {"errors": errors, **_summary(errors), "apnoea_alarms": len(apnoeas)}


def total(scores: Sequence[Score]) -> Score:
    errors = [error for score in scores for error in score["errors"]]
    alarms = sum(score["apnoea_alarms"] for score in scores)
    return {"records": len(scores), **_summary(errors), "apnoea_alarms": alarms}


def table(scores: Mapping[str, Score], total: Score) -> list[str]:
    rows = {**scores, f"all ({total['records']})": total}
    return [
        "Breathing rate, in windows of a minute; errors in breaths a minute",
        f"{'record':24}{'windows':>8}{'shown %':>8}{'error':>8}{'bias':>8}{'apnoea alarms':>15}",
        *(
            f"{name:24}{score['windows']:8}{cell(score['shown_percent'], 1)}"
            + f"{cell(score['mean_error'])}{cell(score['bias'])}{score['apnoea_alarms']:15}"
            for name, score in rows.items()
        ),
    ]


def _summary(errors: Sequence[float | None]) -> Score:
    known = [error for error in errors if error is not None]
    return {
        "windows": len(errors),
        "shown_percent": percent(len(known), len(errors)),
        "mean_error": round(fmean(map(abs, known)), 3) if known else None,
        "bias": round(fmean(known), 3) if known else None,
    }


def _read_breaths(reference: Reference) -> list[NDArray[np.float64]]:
    """The times of each annotator's marks; the note says whose a mark is."""
    try:
        marks: Any = wfdb.rdann(str(reference.path), "breath")
    except (ValueError, IndexError) as error:
        message = f"{reference.path}.breath is not a WFDB annotation file: {error}"
        raise InputError(message) from error
    times_s = marks.sample / (marks.fs or reference.source.rate_hz)
    notes = np.array(marks.aux_note)
    return [times_s[notes == note] for note in np.unique(notes)]
