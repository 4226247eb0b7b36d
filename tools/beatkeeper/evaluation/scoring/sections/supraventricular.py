"""EC57 statistics of supraventricular ectopic beats."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from beatkeeper.device.link import Event
from beatkeeper.evaluation.scoring import ec57
from beatkeeper.evaluation.scoring.reference import Reference
from beatkeeper.evaluation.scoring.sections import beats

Score = dict[str, Any]

SYMBOLS = frozenset("AaJSjen")


def score_record(
    reference: Reference, events: Sequence[Event], span_s: tuple[float, float]
) -> Score | None:
    rate_hz = reference.source.rate_hz
    labels = [label for label in reference.labels if label.sample <= span_s[1] * rate_hz]
    # cudb calls every beat normal, and says nothing of the rhythm between its episodes.
    if not any(label.symbol in ec57.CLASSES for label in labels) or _only_marks_beats(reference):
        return None
    tests = [
        ec57.Beat(round(event["t"] * rate_hz), "S" if event.get("supraventricular") else "N")
        for event in events
        if event["type"] == "beat"
    ]
    ectopic = {label.sample for label in labels if label.symbol in SYMBOLS}
    pairs = ec57.compare(labels, tests, rate_hz, beats.scored_from_s(reference, span_s))
    counts = Counter(
        (bool(true and true.sample in ectopic), bool(test and test.label == "S"))
        for true, test in pairs
        if not (true and true.label == "Q")
    )
    return beats.gross(
        [{"tp": counts[True, True], "fn": counts[True, False], "fp": counts[False, True]}]
    )


def total(scores: Sequence[Score]) -> Score:
    return {"records": len(scores), **beats.gross(scores)}


def table(scores: Mapping[str, Score], total: Score) -> list[str]:
    rows = {name: score for name, score in scores.items() if score["f1"] is not None}
    if not rows:
        return ["Supraventricular beats: none is labelled, and none was found"]
    rows[f"all ({total['records']}), gross"] = total
    return [
        "Supraventricular beats, by EC57",
        f"{'record':24}{beats.COLUMNS}",
        *(f"{name:24}{beats.cells(score)}" for name, score in rows.items()),
    ]


def _only_marks_beats(reference: Reference) -> bool:
    symbols = {label.symbol for label in reference.labels}
    return "[" in symbols and symbols & ec57.CLASSES.keys() == {"N"}
