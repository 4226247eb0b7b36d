"""Scores a network on whole records, through the firmware's own kernels and verdict."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.sandbox import load
from beatkeeper.evaluation.scoring.rhythms import Rhythms
from beatkeeper.evaluation.scoring.sections import shock
from beatkeeper.evaluation.scoring.sections.shock import Score, Span
from fitting.shock import network
from fitting.shock.examples import Examples
from fitting.shock.features import FIRST_S, RATE_HZ, Rows, kernels, rate_bpm
from fitting.shock.records import Record

_stage = load("firmware.shock.stage")
_DEFAULTS = {setting.name: setting.default for setting in _stage.ShockStage.SETTINGS}
_FLOOR = load("firmware.shock.classifier").size_level(_DEFAULTS["trigger.floor_uv"])
_Verdict = load("firmware.shock.verdict").Verdict
_THINNING = 25  # a tenth of a second is fine enough for the labels

DOUBTS = {"the patent's tests always agree": 0, "they never do": _stage.DOUBT}


def advice(scores: NDArray[np.int64], rows: Rows, doubt: int) -> list[Span]:
    """Both arrays are by lead, then by second."""
    verdict = _Verdict(_DEFAULTS["trigger.rate"])
    leads = [
        zip(said.tolist(), rate_bpm(seen).tolist(), seen[:, kernels.SIZE].tolist(), strict=True)
        for said, seen in zip(scores, rows, strict=True)
    ]
    events = []
    for time_s, views in enumerate(zip(*leads, strict=True), FIRST_S):
        for lead, (said, bpm, size) in enumerate(views):
            verdict.vote(lead, said, int(bpm), size >= _FLOOR)
        verdict.count(doubt)
        events.append({"type": "shock", "t": time_s, "advised": verdict.holds})
    return shock.advice_spans(events, FIRST_S + len(events))


def score(record: Record, spans: Sequence[Span]) -> Score:
    full = record.rhythms
    rhythms = Rhythms(full.labelled[::_THINNING], full.underlying[::_THINNING], full.changes)
    span_s = (0, len(full.labelled) / RATE_HZ)
    return shock.score_advice(spans, record.windows, rhythms, RATE_HZ / _THINNING, span_s)


def held_out(
    examples: Examples, groups: Sequence[Sequence[Record]], rows: Mapping[str, Rows]
) -> Iterator[tuple[Record, NDArray[np.int64]]]:
    """Each group's scores, from a network fitted to no clip that holds any of its patients."""
    for group in groups:
        kept = ~np.isin(examples.patients, [record.patient for record in group]).any(axis=1)
        weights = network.fit(examples.rows[kept], examples.accepted[kept]).packed()
        for record in group:
            yield record, np.array([network.scores(weights, lead) for lead in rows[record.name]])
