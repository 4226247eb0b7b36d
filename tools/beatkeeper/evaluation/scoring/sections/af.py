"""Atrial fibrillation: by duration and episode in long records, and by strip in labelled strips."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from beatkeeper.device.af_episodes import AfEpisodes
from beatkeeper.device.link import Event
from beatkeeper.evaluation.scoring.ratios import cell, percent
from beatkeeper.evaluation.scoring.reference import Reference
from beatkeeper.evaluation.scoring.rhythms import runs

Score = dict[str, Any]

_STRIP_LABEL = re.compile(r"label:\s*([NAO~])\s*$")
_CHALLENGE_NAME = re.compile(r"A(\d{5})$")
_GRID_HZ = 10
_SUMS = ("af_s", "found_s", "other_s", "false_s", "episodes", "found_episodes", "false_episodes")


def score_record(
    reference: Reference, events: Sequence[Event], span_s: tuple[float, float]
) -> Score | None:
    episodes = AfEpisodes()
    for event in events:
        episodes.add(event)
    spans_s = episodes.spans(span_s[1])
    for comment in reference.comments:
        if label := _STRIP_LABEL.match(comment):
            number = _CHALLENGE_NAME.match(reference.path.name)
            fair = not number or int(number[1]) % 4 == 1
            return {"label": label[1], "on": bool(spans_s), "every_fourth": fair}
    # svdb has no rhythm labels, but its supraventricular beats show that the atria were judged.
    symbols = {label.symbol for label in reference.labels}
    if "S" in symbols or ("+" in symbols and "[" not in symbols) or {"+", "V"} <= symbols:
        return score_spans(reference_spans(reference), spans_s, span_s)
    return None


def reference_spans(reference: Reference) -> list[tuple[float, str]]:
    """When each rhythm begins, and its label."""
    rate_hz = reference.source.rate_hz
    rhythms = (label for label in reference.labels if label.symbol == "+")
    return [(label.sample / rate_hz, label.note) for label in rhythms if label.note.startswith("(")]


def score_spans(
    rhythms: Sequence[tuple[float, str]],
    spans_s: Sequence[tuple[float, float]],
    played_s: tuple[float, float],
) -> Score:
    """As EC57 has it, flutter counts neither way; nor does what the labels call noise."""
    times_s = np.arange(*played_s, 1 / _GRID_HZ)
    names = np.array(["", *(name for _, name in rhythms)])
    places = np.searchsorted([t for t, _ in rhythms], times_s, side="right")
    af = (names == "(AFIB")[places]
    other = ~np.isin(names, ("(AFIB", "(AFL", "(NOISE"))[places]
    on = np.searchsorted(np.ravel(spans_s), times_s, side="right") % 2 == 1
    return _with_ratios(
        {
            "af_s": int(af.sum()) / _GRID_HZ,
            "found_s": int((af & on).sum()) / _GRID_HZ,
            "other_s": int(other.sum()) / _GRID_HZ,
            "false_s": int((other & on).sum()) / _GRID_HZ,
            "episodes": len(runs(af)),
            "found_episodes": sum(bool(on[first:end].any()) for first, end in runs(af)),
            "false_episodes": sum(bool(other[first:end].all()) for first, end in runs(on)),
        }
    )


def total(scores: Sequence[Score]) -> Score:
    result: Score = {}
    if long := [score for score in scores if "label" not in score]:
        sums = {key: round(sum(score[key] for score in long), 1) for key in _SUMS}
        result |= {"records": len(long), **_with_ratios(sums)}
    if strips := [score for score in scores if "label" in score]:
        result["strips"] = _strips(strips)
        if 0 < len(fair := [strip for strip in strips if strip["every_fourth"]]) < len(strips):
            result["every_fourth_strip"] = _strips(fair)
    return result


def table(scores: Mapping[str, Score], total: Score) -> list[str]:
    lines = []
    if "records" in total:
        lines += [
            "Atrial fibrillation, by duration and by episode",
            f"{'record':24}{'AF, min':>8}{'other':>8}{'Se %':>8}{'Sp %':>8}{'+P %':>8}"
            + f"{'episodes':>10}{'found':>7}{'false':>7}",
        ]
        rows = {name: s for name, s in scores.items() if s.get("af_s") or s.get("false_s")}
        rows[f"all ({total['records']}), gross"] = total
        lines += [_row(name, score) for name, score in rows.items()]
    if "strips" in total:
        lines += [
            "Atrial fibrillation, by strip: one counts if `af` comes on",
            f"{'':24}{'strips':>8}{'AF':>8}{'Se %':>8}{'+P %':>8}{'F1':>8}  false, by label",
        ]
        groups = {"all": "strips", "numbered 1 modulo 4": "every_fourth_strip"}
        lines += [_strip_row(name, total[key]) for name, key in groups.items() if key in total]
    return lines


def _with_ratios(sums: Score) -> Score:
    return {
        **sums,
        "se": percent(sums["found_s"], sums["af_s"]),
        "sp": percent(sums["other_s"] - sums["false_s"], sums["other_s"]),
        "ppv": percent(sums["found_s"], sums["found_s"] + sums["false_s"]),
    }


def _strips(strips: Sequence[Score]) -> Score:
    af = sum(strip["label"] == "A" for strip in strips)
    on = Counter(strip["label"] for strip in strips if strip["on"])
    true, called = on["A"], on.total()
    return {
        "count": len(strips),
        "af": af,
        "se": percent(true, af),
        "ppv": percent(true, called),
        "f1": round(2 * true / (af + called), 3) if af + called else None,
        "false": {label: on[label] for label in "NO~"},
    }


def _row(name: str, score: Score) -> str:
    minutes = cell(score["af_s"] / 60, 1) + cell(score["other_s"] / 60, 1)
    ratios = "".join(cell(score[key]) for key in ("se", "sp", "ppv"))
    counts = f"{score['episodes']:10}{score['found_episodes']:7}{score['false_episodes']:7}"
    return f"{name:24}{minutes}{ratios}{counts}"


def _strip_row(name: str, score: Score) -> str:
    ratios = cell(score["se"]) + cell(score["ppv"]) + cell(score["f1"], 3)
    false = ", ".join(f"{label} {count}" for label, count in score["false"].items())
    return f"{name:24}{score['count']:8}{score['af']:8}{ratios}  {false}"
