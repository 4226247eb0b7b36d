"""Lethal alarms and shock advice on handheld strips that are labelled normal or noisy.

The header of each strip of the 2017 challenge has its label. Any such alarm on these is false.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from beatkeeper.device.link import Event
from beatkeeper.evaluation.scoring.reference import Reference

Score = dict[str, Any]

_HARMLESS = ("label: N", "label: ~")
_LETHAL = ("vt", "vf", "asystole")


def score_record(
    reference: Reference, events: Sequence[Event], _span_s: tuple[float, float]
) -> Score | None:
    if not any(comment in _HARMLESS for comment in reference.comments):
        return None
    raised = {event["name"] for event in events if event["type"] == "alarm" and event["on"]}
    return {
        "lethal": [name for name in _LETHAL if name in raised],
        "advised": any(event["type"] == "shock" and event["advised"] for event in events),
    }


def total(scores: Sequence[Score]) -> Score:
    lethal = sum(bool(score["lethal"]) for score in scores)
    return {
        "strips": len(scores),
        "lethal": lethal,
        "lethal_percent": round(100 * lethal / len(scores), 2),
        "advised": sum(score["advised"] for score in scores),
    }


def table(scores_by_record: Mapping[str, Score], total: Score) -> list[str]:
    return [
        f"Normal or noisy strips: {total['strips']}",
        f"With vt, vf or asystole: {total['lethal']} ({total['lethal_percent']:.2f} %)",
        f"With shock advice: {total['advised']}",
        *(
            f"  {name}: {', '.join(score['lethal'] + ['advice'] * score['advised'])}"
            for name, score in scores_by_record.items()
            if score["lethal"] or score["advised"]
        ),
    ]
