"""Shock advice against the rhythm labels: by window, by episode, and wherever it is false.

docs/shock.md states the rules.
"""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np
from scipy import signal

from beatkeeper.device.link import Event
from beatkeeper.evaluation.scoring.reference import Reference
from beatkeeper.evaluation.scoring.rhythms import Kind, Rhythms, read_rhythms, runs
from beatkeeper.inputs.source import Source

WINDOW_S = 8
COARSE_UV = 200  # peak to peak
RELEASE_S = 4  # advice is about the last seconds, so it may outlast its rhythm by this much

Span = tuple[float, float]
Score = dict[str, Any]

_COUNTS = (
    "tp", "fn", "tn", "fp", "episodes", "episodes_advised", "advices", "false_advices",
    "vf_s", "vf_advised_s", "outside_s", "false_s",
)  # fmt: skip


def score_record(reference: Reference, events: Sequence[Event], span_s: Span) -> Score | None:
    if not reference.labels:
        return None
    rhythms = read_rhythms(reference)
    judged = list(windows(reference.source, rhythms, span_s))
    advice = advice_spans(events, span_s[1])
    return score_advice(advice, judged, rhythms, reference.source.rate_hz, span_s)


def advice_spans(events: Sequence[Event], end_s: float) -> list[Span]:
    spans, since_s = [], None
    for event in events:
        if event["type"] != "shock":
            continue
        if event["advised"] and since_s is None:
            since_s = event["t"]
        elif not event["advised"] and since_s is not None:
            spans.append((since_s, event["t"]))
            since_s = None
    return spans if since_s is None else [*spans, (since_s, end_s)]


def windows(source: Source, rhythms: Rhythms, span_s: Span) -> Iterator[tuple[float, bool]]:
    """The end of each window that counts, and whether its rhythm is shockable."""
    rate_hz = source.rate_hz
    first_of_all = round(span_s[0] * rate_hz)
    primary_uv = source.read(first_of_all, min(round(span_s[1] * rate_hz), source.length))[0]
    length = round(WINDOW_S * rate_hz)
    band = signal.butter(2, (1, min(30, 0.4 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
    for offset in range(0, len(primary_uv) - length + 1, length):
        first, end = first_of_all + offset, first_of_all + offset + length
        kinds, samples_uv = rhythms.labelled[first:end], primary_uv[offset : offset + length]
        changes = (first < rhythms.changes) & (rhythms.changes < end)
        if changes.any() or np.any(kinds != kinds[0]) or np.isnan(samples_uv).any():
            continue
        if kinds[0] == Kind.OTHER:
            yield end / rate_hz, False
        elif kinds[0] == Kind.VF and np.ptp(signal.sosfiltfilt(band, samples_uv)) >= COARSE_UV:
            yield end / rate_hz, True


def score_advice(
    advice: Sequence[Span],
    judged: Sequence[tuple[float, bool]],
    rhythms: Rhythms,
    rate_hz: float,
    span_s: Span,
) -> Score:
    counts: Score = dict.fromkeys(_COUNTS, 0)
    for end_s, shockable in judged:
        said = any(on_s <= end_s <= off_s for on_s, off_s in advice)
        counts[("tp" if said else "fn") if shockable else ("fp" if said else "tn")] += 1

    first = round(span_s[0] * rate_hz)
    kinds = rhythms.underlying[first : round(span_s[1] * rate_hz)]
    vf = kinds == Kind.VF
    excused = kinds != Kind.OTHER
    for _, end in runs(excused):
        excused[end : end + round(RELEASE_S * rate_hz)] = True
    advised = np.zeros(len(kinds), bool)
    for on_s, off_s in advice:
        span = slice(max(round(on_s * rate_hz) - first, 0), round(off_s * rate_hz) - first)
        advised[span] = True
        counts["advices"] += 1
        counts["false_advices"] += not excused[span].any()
    found = [advised[onset:end] for onset, end in runs(vf) if advised[onset:end].any()]
    # Advice that stands at the onset, from the rhythm before, would flatter the median.
    delays_s = [round(float(span.argmax() / rate_hz), 2) for span in found if not span[0]]
    counts.update(episodes=len(runs(vf)), episodes_advised=len(found))
    for name, mask in (
        ("vf_s", vf),
        ("vf_advised_s", vf & advised),
        ("outside_s", ~excused),
        ("false_s", advised & ~excused),
    ):
        counts[name] = round(float(mask.sum() / rate_hz), 2)
    missed_s = [
        round(float((end - onset) / rate_hz), 2)
        for onset, end in runs(vf)
        if not advised[onset:end].any()
    ]
    return _with_ratios(counts, delays_s, missed_s)


def total(scores: Sequence[Score]) -> Score:
    return _with_ratios(
        {name: round(sum(score[name] for score in scores), 2) for name in _COUNTS},
        [delay_s for score in scores for delay_s in score["delays_s"]],
        [length_s for score in scores for length_s in score["missed_episodes_s"]],
    )


def table(scores_by_record: Mapping[str, Score], total: Score) -> list[str]:
    """A row for each record that has VF or advice."""
    shown = {name: s for name, s in scores_by_record.items() if s["episodes"] or s["advices"]}
    width = max(len(name) for name in (*shown, "record"))
    lines = [
        f"Shock advice: {WINDOW_S} s windows, then every episode of VF or flutter",
        f"{'record':<{width}}    TP    FN     TN    FP    Se %    Sp %   episodes  median s"
        "  false advice",
    ]
    for name, s in (*shown.items(), ("total", total)):
        lines.append(
            f"{name:<{width}} {s['tp']:5} {s['fn']:5} {s['tn']:6} {s['fp']:5}"
            f" {_shown(s['se']):>7} {_shown(s['sp']):>7}"
            f" {s['episodes_advised']:5} /{s['episodes']:3} {_shown(s['median_delay_s']):>9}"
            f" {s['false_advices']:4}, {s['false_s']:5.0f} s"
        )
    if total["missed_episodes_s"]:
        lines.append(f"The longest episode missed lasts {max(total['missed_episodes_s']):.1f} s.")
    return lines


def _with_ratios(counts: Score, delays_s: list[float], missed_s: list[float]) -> Score:
    def percent(part: float, whole: float) -> float | None:
        return round(100 * part / whole, 2) if whole else None

    return {
        **counts,
        "se": percent(counts["tp"], counts["tp"] + counts["fn"]),
        "sp": percent(counts["tn"], counts["tn"] + counts["fp"]),
        "duration_se": percent(counts["vf_advised_s"], counts["vf_s"]),
        "median_delay_s": round(median(delays_s), 2) if delays_s else None,
        "delays_s": delays_s,
        "missed_episodes_s": missed_s,
    }


def _shown(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"
