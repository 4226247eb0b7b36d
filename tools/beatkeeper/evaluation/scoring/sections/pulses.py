"""The trigger's pulses against the rhythm labels: those that are wrong, and the VF that gets none.

docs/trigger.md states the rules.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from beatkeeper.device.link import Event
from beatkeeper.evaluation.scoring.reference import Reference
from beatkeeper.evaluation.scoring.rhythms import Kind, read_rhythms, runs

Score = dict[str, Any]

LONG_VF_S = 30
_COUNTS = ("pulses", "synchronised", "outside", "long_vf", "long_vf_pulsed")


def score_record(
    reference: Reference, events: Sequence[Event], span_s: tuple[float, float]
) -> Score | None:
    changes = [event for event in events if event["type"] == "trigger"]
    if not reference.labels or all(event["state"] == "disarmed" for event in changes):
        return None
    pulses = [event for event in changes if event["state"] == "firing"]
    rate_hz = reference.source.rate_hz
    kinds = read_rhythms(reference).underlying
    outside_s = [
        pulse["t"]
        for pulse in pulses
        if kinds[min(int(pulse["t"] * rate_hz), len(kinds) - 1)] == Kind.OTHER
    ]
    episodes_s = (runs(kinds == Kind.VF) / rate_hz).clip(*span_s).tolist()
    long_vf = [(first_s, end_s) for first_s, end_s in episodes_s if end_s - first_s >= LONG_VF_S]
    unpulsed_s = [
        round(first_s, 1)
        for first_s, end_s in long_vf
        if not any(first_s <= pulse["t"] <= end_s for pulse in pulses)
    ]
    return {
        "pulses": len(pulses),
        "synchronised": sum(pulse["why"] == "on_r_wave" for pulse in pulses),
        "outside": len(outside_s),
        "outside_s": outside_s,
        "long_vf": len(long_vf),
        "long_vf_pulsed": len(long_vf) - len(unpulsed_s),
        "unpulsed_s": unpulsed_s,
    }


def total(scores: Sequence[Score]) -> Score:
    return {name: sum(score[name] for score in scores) for name in _COUNTS}


def table(scores_by_record: Mapping[str, Score], total: Score) -> list[str]:
    def places(key: str) -> str:
        found = [f"{name} at {t:.0f} s" for name, s in scores_by_record.items() for t in s[key]]
        return ", ".join(found)

    lines = [
        f"Pulses of the armed trigger: {total['pulses']}, {total['synchronised']} on an R wave"
    ]
    if total["pulses"]:
        share = f"{total['outside']} ({100 * total['outside'] / total['pulses']:.1f} %)"
        lines.append(f"Outside a rhythm labelled shockable: {share} {places('outside_s')}".strip())
    if total["long_vf"]:
        lines.append(
            f"VF or flutter of {LONG_VF_S} s or more: {total['long_vf_pulsed']} of"
            + f" {total['long_vf']} got a pulse"
            + (f"; not {missed}" if (missed := places("unpulsed_s")) else "")
        )
    return lines
