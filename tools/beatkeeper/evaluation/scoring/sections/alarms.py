"""How often each alarm is raised, and whether the lethal ones agree with the labels.

docs/alarms.md states the rules.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from beatkeeper.device.link import Event
from beatkeeper.evaluation.scoring.reference import Reference
from beatkeeper.evaluation.scoring.rhythms import Kind, read_rhythms, runs

Span = tuple[float, float]
Score = dict[str, Any]

_SHORTEST_EPISODE_S = 5
_GRACE_S = 4  # an alarm is about the last seconds, so it may come this long after its rhythm
# The records of the 2015 challenge each hold one alarm of a bedside monitor, judged true or false.
# One counts as raised if it, or a graver one of its kind, holds in this span, at these limits.
_MONITOR_SPAN_S = (286, 300)
_MONITOR_LIMITS = {"alarm.rate_low": 45, "alarm.rate_high": 135}
_MISS_COST = 5  # in the challenge's score, against a false alarm
_MONITOR_ALARMS = {
    "Asystole": ("asystole",),
    "Bradycardia": ("rate_low", "rate_very_low", "asystole"),
    "Tachycardia": ("rate_high", "rate_very_high", "vt", "vf"),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf",),
}
_VERDICTS = ("true", "true_raised", "false", "false_silent")
_COUNTS = ("hours", "episodes", "episodes_alarmed", "unfounded")


def alarm_spans(events: Sequence[Event], end_s: float) -> dict[str, list[Span]]:
    """For each alarm, when its condition held."""
    spans: dict[str, list[Span]] = defaultdict(list)
    since_s: dict[str, float] = {}
    for event in events:
        if event["type"] == "alarm" and event["on"]:
            since_s.setdefault(event["name"], event["t"])
        elif event["type"] == "alarm" and event["name"] in since_s:
            spans[event["name"]].append((since_s.pop(event["name"]), event["t"]))
    for name, on_s in since_s.items():
        spans[name].append((on_s, end_s))
    return dict(spans)


def settings_for(reference: Reference) -> dict[str, int]:
    """Those at which a record is to be played, unless the user says otherwise."""
    return _MONITOR_LIMITS if _monitor_alarm_of(reference) else {}


def score_record(reference: Reference, events: Sequence[Event], span_s: Span) -> Score | None:
    spans = alarm_spans(events, span_s[1])
    monitor = _judge_monitor_alarm(reference, spans, span_s)
    if not (reference.labels or monitor):
        return None
    return {
        "hours": (span_s[1] - span_s[0]) / 3600,
        "raised": {name: len(found) for name, found in sorted(spans.items())},
        **_judge_ventricular(reference, [*spans.get("vt", ()), *spans.get("vf", ())], span_s),
        "monitor_alarms": monitor,
    }


def total(scores: Sequence[Score]) -> Score:
    raised: Counter[str] = Counter()
    monitor: dict[str, Counter[str]] = defaultdict(Counter)
    for score in scores:
        raised.update(score["raised"])
        for kind, verdicts in score["monitor_alarms"].items():
            monitor[kind].update(verdicts)
    delays_s = [delay_s for score in scores for delay_s in score["delays_s"]]
    return {
        **{name: sum(score[name] for score in scores) for name in _COUNTS},
        "raised": dict(raised.most_common()),
        "median_delay_s": round(median(delays_s), 2) if delays_s else None,
        "monitor_alarms": {kind: dict(verdicts) for kind, verdicts in monitor.items()},
        "challenge": _challenge(sum(monitor.values(), Counter[str]())) if monitor else None,
    }


def table(scores_by_record: Mapping[str, Score], total: Score) -> list[str]:
    lines = [f"Alarms in {total['hours']:.2f} h", "alarm         raised  an hour"]
    lines += [f"{name:<13}{n:7}{n / total['hours']:9.1f}" for name, n in total["raised"].items()]
    if total["episodes"]:
        delay = total["median_delay_s"]
        lines.append(
            f"VT, flutter or VF of {_SHORTEST_EPISODE_S} s or more: {total['episodes_alarmed']} of"
            + f" {total['episodes']} raised vt or vf"
            + ("" if delay is None else f", after a median {delay:.1f} s")
        )
    if total["episodes"] or total["unfounded"]:
        lines.append(f"vt or vf with nothing in the labels to show for it: {total['unfounded']}")
    for kind, verdicts in total["monitor_alarms"].items():
        wrong = [
            name
            for name, score in scores_by_record.items()
            if (own := score["monitor_alarms"].get(kind))
            and not (own["true_raised"] or own["false_silent"])
        ]
        lines.append(
            f"A bedside monitor's {kind.replace('_', ' ')} alarms:"
            + f" {verdicts['true_raised']} of {verdicts['true']} true ones raised,"
            + f" {verdicts['false_silent']} of {verdicts['false']} false ones not"
            + (f"; wrong on {', '.join(wrong)}" if wrong else "")
        )
    if challenge := total["challenge"]:
        lines.append(
            f"All {challenge['alarms']} of them: the challenge's score {challenge['score']:.1f}"
            + f"; {challenge['true_raised']} of {challenge['true']} true ones raised"
        )
    return lines


def _challenge(verdicts: Counter[str]) -> Score:
    right = verdicts["true_raised"] + verdicts["false_silent"]
    missed = verdicts["true"] - verdicts["true_raised"]
    alarms = verdicts["true"] + verdicts["false"]
    return {
        **{name: verdicts[name] for name in _VERDICTS},
        "alarms": alarms,
        "score": round(100 * right / (alarms + (_MISS_COST - 1) * missed), 2),
    }


def _monitor_alarm_of(reference: Reference) -> str | None:
    return next((comment for comment in reference.comments if comment in _MONITOR_ALARMS), None)


def _judge_monitor_alarm(
    reference: Reference, spans: Mapping[str, list[Span]], span_s: Span
) -> dict[str, dict[str, int]]:
    kind = _monitor_alarm_of(reference)
    true = "True alarm" in reference.comments
    first_s, last_s = _MONITOR_SPAN_S
    played = span_s[0] <= first_s and last_s <= span_s[1]
    if not (kind and played and (true or "False alarm" in reference.comments)):
        return {}
    ours = [span for name in _MONITOR_ALARMS[kind] for span in spans.get(name, ())]
    raised = any(on_s <= last_s and first_s <= off_s for on_s, off_s in ours)
    counts = (true, true and raised, not true, not (true or raised))
    return {kind: dict(zip(_VERDICTS, map(int, counts), strict=True))}


def _judge_ventricular(reference: Reference, ours: list[Span], span_s: Span) -> Score:
    if not reference.labels:
        return {"episodes": 0, "episodes_alarmed": 0, "delays_s": [], "unfounded": 0}
    kinds = read_rhythms(reference).underlying

    def spans_s(mask: Any) -> list[list[float]]:  # noqa: ANN401
        return (runs(mask) / reference.source.rate_hz).tolist()

    def overlapping(spans: Sequence[Sequence[float]], first_s: float, end_s: float) -> list[float]:
        return [span[0] for span in spans if span[0] <= end_s and first_s <= span[1]]

    episodes = [
        (first_s, end_s)
        for first_s, end_s in spans_s(np.isin(kinds, (Kind.VT, Kind.VF)))
        if span_s[0] <= first_s <= min(end_s, span_s[1]) - _SHORTEST_EPISODE_S
    ]
    delays_s = [
        round(max(min(onsets_s) - first_s, 0), 2)
        for first_s, end_s in episodes
        if (onsets_s := overlapping(ours, first_s, end_s + _GRACE_S))
    ]
    suspect = spans_s(kinds != Kind.OTHER)
    return {
        "episodes": len(episodes),
        "episodes_alarmed": len(delays_s),
        "delays_s": delays_s,
        "unfounded": sum(not overlapping(suspect, on_s - _GRACE_S, off_s) for on_s, off_s in ours),
    }
