"""The report's figures: the summary and the counts by hour."""

from collections import Counter
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.report import intervals
from beatkeeper.report.markup import facts, table, tag
from beatkeeper.report.review import IN_FIBRILLATION, Floats, Review
from beatkeeper.report.timeline import Timeline

_NOTHING = "\N{EN DASH}"
_LABELS = {"N": "Normal", "V": "Ventricular", "P": "Paced", "Q": "Unknown"}
_SHORTEST_VARIABILITY_S = 240
_LEAST_USED_SHARE = 0.8
_HOURLY_TITLES = (
    *("From", "Minutes", "Beats", "Lowest", "Mean", "Highest"),
    *("V", "Couplets", "Runs", "Paced", "Pauses", "Alarms", "SDNN"),
)


def summary(review: Review, timeline: Timeline) -> Element:
    boxes = {
        "Beats": _beats(review),
        "Heart rate": _rate(review, timeline),
        "Ventricular ectopy": _ectopy(review),
        "Alarms and trigger": _alarms(review),
        "Heart-rate variability": _variability(review),
        "ST level, mV": _st(review),
    }
    sections = (tag("section", tag("h3", title), *parts) for title, parts in boxes.items())
    return tag("div", *sections, class_="summary")


def by_hour(review: Review, timeline: Timeline) -> Element:
    hours_s = timeline.multiples(3600, review.start_s + 1, review.end_s - 1)
    spans = [*pairwise([review.start_s, *hours_s, review.end_s])]
    titles = [timeline.label(start_s, seconds=not timeline.started) for start_s, _ in spans]
    if len(spans) > 1:
        spans.append((review.start_s, review.end_s))
        titles.append("All")
    firsts, sizes = intervals.ventricular_groups(review)
    beats_s = review.beats_s
    counted_s = (
        beats_s[review.labels == "V"],
        beats_s[firsts[sizes == 2]],
        beats_s[firsts[sizes >= intervals.SHORTEST_RUN_BEATS]],
        beats_s[review.labels == "P"],
        beats_s[intervals.pauses(review)],
        np.sort([alarm.start_s for alarm in review.alarms]),
    )
    intervals_ms = _normal_intervals_ms(review)
    rows = []
    for title, (start_s, end_s) in zip(titles, spans, strict=True):
        bounds_s = (start_s, end_s if end_s < review.end_s else np.inf)
        first, end = np.searchsorted(beats_s, bounds_s)
        bpm = review.rate_bpm.between(*bounds_s).values
        rates = [f"{f(bpm):.0f}" if len(bpm) else _NOTHING for f in (np.min, np.mean, np.max)]
        counts = [f"{np.ptp(np.searchsorted(times_s, bounds_s)):,}" for times_s in counted_s]
        variability = intervals.variability(intervals_ms[first:end])
        sdnn = f"{variability.sdnn_ms:.0f}" if variability else _NOTHING
        minutes = f"{review.seen_s(start_s, end_s) / 60:.1f}"
        rows.append([title, minutes, f"{end - first:,}", *rates, *counts, sdnn])
    return table(_HOURLY_TITLES, rows, "hours totalled" if len(spans) > 1 else "hours")


def _beats(review: Review) -> list[Element]:
    total = len(review.labels)
    rows = [("All", f"{total:,}")]
    for label, name in _LABELS.items():
        count = int((review.labels == label).sum())
        rows.append((f"{name} ({label})", f"{count:,} ({count / total:.1%})" if count else "0"))
    if count := int((review.labels == IN_FIBRILLATION).sum()):
        rows.append((f"During VF ({IN_FIBRILLATION})", f"{count:,} ({count / total:.1%})"))
    return [facts(rows)]


def _rate(review: Review, timeline: Timeline) -> list[Element]:
    rate = review.rate_bpm
    rows = [("Mean", f"{rate.values.mean():.0f} bpm" if len(rate.t) else "never known")]
    for name, pick in (("Lowest", np.argmin), ("Highest", np.argmax)) if len(rate.t) else ():
        at = pick(rate.values)
        rows.append((name, f"{rate.values[at]:.0f} at {timeline.label(rate.t[at])}"))
    pauses_s = review.intervals_s[intervals.pauses(review)]
    rows.append((f"Pauses of {intervals.PAUSE_S:g} s or more", f"{len(pauses_s):,}"))
    if review.unbroken.any():
        rows.append(("Longest RR", f"{review.intervals_s[review.unbroken].max():.2f} s"))
    return [facts(rows)]


def _ectopy(review: Review) -> list[Element]:
    _, sizes = intervals.ventricular_groups(review)
    runs = sizes[sizes >= intervals.SHORTEST_RUN_BEATS]
    hours = review.seen_s(review.start_s, review.end_s) / 3600
    rows = [
        ("Single", f"{(sizes == 1).sum():,}"),
        ("Couplets", f"{(sizes == 2).sum():,}"),
        (f"Runs of {intervals.SHORTEST_RUN_BEATS} or more", f"{len(runs):,}"),
        ("Longest run", f"{runs.max()} beats" if len(runs) else _NOTHING),
        ("In an hour of signal", f"{sizes.sum() / hours:,.0f}" if hours > 0.1 else _NOTHING),
    ]
    return [facts(rows)]


def _alarms(review: Review) -> list[Element]:
    counts = Counter(alarm.name for alarm in review.alarms)
    rows = [(alarm_words(name).title, f"{count:,}") for name, count in counts.most_common()]
    armed = any(settings.get("trigger.armed") for _, settings in review.settings)
    pulses = f"{len(review.triggers_s)}" if armed or review.triggers_s else "0, disarmed"
    more = [("Shock advised", f"{len(review.advice)}"), ("Trigger pulses", pulses)]
    return [facts([*(rows or [("Alarms", "none")]), *more])]


def _variability(review: Review) -> list[Element]:
    found = intervals.variability(_normal_intervals_ms(review))
    if not found:
        return [tag("p", "Too few normal beats in a row for SDNN, RMSSD and pNN50.")]
    rows = [
        ("SDNN", f"{found.sdnn_ms:.0f} ms"),
        ("RMSSD", f"{found.rmssd_ms:.0f} ms"),
        ("pNN50", f"{found.pnn50_percent:.1f}%"),
        ("Mean NN", f"{found.mean_ms:.0f} ms"),
        ("Intervals used", f"{found.used:,} of {len(review.intervals_s):,}"),
    ]
    parts = [facts(rows)]
    if found.used < _LEAST_USED_SHARE * len(review.intervals_s):
        parts.append(tag("p", "Unreliable: many left out.", class_="caution"))
    elif found.used * found.mean_ms < 1000 * _SHORTEST_VARIABILITY_S:
        parts.append(tag("p", "Too short to compare with norms.", class_="caution"))
    return parts


def _st(review: Review) -> list[Element]:
    rows = [
        (
            lead,
            "{:+.2f} ({:+.2f} to {:+.2f})".format(*np.percentile(st.values / 1000, (50, 0, 100))),
        )
        for lead, st in review.st_uv.items()
    ]
    return [facts([("Lead", "median (range)"), *rows]) if rows else tag("p", "Never measured.")]


def _normal_intervals_ms(review: Review) -> Floats:
    return intervals.normal_intervals_ms(review.beats_s, review.labels, review.unbroken)
