"""The report's figures: the summary and the counts by hour."""

from collections import Counter
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.report import intervals
from beatkeeper.report.headlines import af_burden, knows_pacing, share
from beatkeeper.report.markup import facts, table, tag
from beatkeeper.report.review import IN_FIBRILLATION, Floats, Review
from beatkeeper.report.timeline import Timeline, length

_NOTHING = "\N{EN DASH}"
_NOT_ASSESSED = "not assessed"
_LABELS = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "P": "Paced",
    "Q": "Unknown",
}
_SHORTEST_VARIABILITY_S = 240
_LEAST_USED_SHARE = 0.8
_HOURLY_TITLES = (
    *("From", "Minutes", "Beats", "Lowest", "Mean", "Highest"),
    *("V", "Couplets", "Runs", "Paced", "Pauses", "Alarms", "SDNN", "S", "AF"),
)


def summary(review: Review, timeline: Timeline) -> Element:
    boxes = {
        "Beats": _beats(review),
        "Heart rate": _rate(review, timeline),
        "Ventricular ectopy": _ectopy(review),
        "Atrial rhythm": _atrial(review),
        "Heart-rate variability": _variability(review),
        "Alarms and trigger": _alarms(review),
        "ST level, mV": _st(review),
    }
    if len(review.breathing.t):
        boxes["Breaths a minute"] = _breathing(review)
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
        beats_s[firsts[sizes == 2]],
        beats_s[firsts[sizes >= intervals.SHORTEST_RUN_BEATS]],
        beats_s[review.labels == "P"] if knows_pacing(review) else None,
        beats_s[intervals.pauses(review)],
        np.sort([alarm.start_s for alarm in review.alarms]),
    )
    intervals_ms = _normal_intervals_ms(review)
    rows = []
    for title, (start_s, end_s) in zip(titles, spans, strict=True):
        bounds_s = (start_s, end_s if end_s < review.end_s else np.inf)
        seen_s = review.seen_s(start_s, end_s)
        bpm = review.rate_bpm.between(*bounds_s).values
        rates = (bpm.min(), review.mean_bpm(*bounds_s), bpm.max()) if len(bpm) else (None,) * 3
        counts = [
            None if times_s is None else np.ptp(np.searchsorted(times_s, bounds_s))
            for times_s in counted_s
        ]
        every, v, s = (review.counts(label, (start_s, end_s))[0] for label in ("", "V", "S"))
        if not every and seen_s < 1e-3:
            every = v = s = None
        if seen_s < 1e-3:  # where nothing was seen, none found is not the same as none
            counts = [count or None for count in counts]
        found = intervals.variability(intervals_ms[slice(*np.searchsorted(beats_s, bounds_s))])
        knows_af = review.knows_af and review.watched.within(start_s, end_s) > 0
        af_min = review.af.within(start_s, end_s) / 60 if knows_af else None
        s = s if review.knows_supraventricular else None
        figures = (every, *rates, v, *counts, found and found.sdnn_ms, s, af_min)
        cells = (_NOTHING if figure is None else f"{figure:,.0f}" for figure in figures)
        rows.append([title, f"{seen_s / 60:.1f}", *cells])
    return table(_HOURLY_TITLES, rows, "hours totalled" if len(spans) > 1 else "hours")


def _beats(review: Review) -> list[Element]:
    total = review.count()
    assessed = {"S": review.knows_supraventricular, "P": knows_pacing(review)}
    rows = [("All", f"{total:,}")]
    for label, name in _LABELS.items():
        if review.trend and label not in "SV":
            continue  # a stored trend does not tell these apart
        count = review.count(label)
        words = f"{count:,} ({share(count, total)})" if count else "0"
        rows.append((f"{name} ({label})", words if assessed.get(label, True) else _NOT_ASSESSED))
        if label == "N" and review.af.total_s:
            in_af = review.af.holds(review.beats_s[review.labels == "N"]).sum()
            rows.append(("\N{EM SPACE}of them in AF", f"{in_af:,}"))
    if waves := (review.labels == IN_FIBRILLATION).sum():
        rows.append((f"During VF ({IN_FIBRILLATION})", f"{waves:,} waves, left out"))
    return [facts(rows)]


def _rate(review: Review, timeline: Timeline) -> list[Element]:
    rate, mean_bpm = review.rate_bpm, review.mean_bpm(review.start_s, np.inf)
    rows = [("Mean", "never known" if mean_bpm is None else f"{mean_bpm:.0f} bpm")]
    for name, pick in (("Lowest", np.argmin), ("Highest", np.argmax)) if len(rate.t) else ():
        at = pick(rate.values)
        rows.append((name, f"{rate.values[at]:.0f} at {timeline.label(rate.t[at])}"))
    pauses = f"{len(intervals.pauses(review)):,}"
    still_s = [*review.intervals_s[review.unbroken], 0]
    asystoles_s = review.asystole.ends_s - review.asystole.starts_s
    longest = f"{max(still_s):.2f} s" if review.unbroken.any() else ""
    if unended := (~np.isin(review.asystole.ends_s, review.beats_s)).sum():
        pauses += f", and {unended} unended"
    if asystoles_s.max(initial=0) > max(still_s) + 0.01:
        longest = f"over {length(asystoles_s.max())}"
    rows.append((f"Pauses of {intervals.PAUSE_S:g} s or more", pauses if longest else _NOTHING))
    parts = [facts([*rows, ("Longest RR", longest or _NOTHING)])]
    if review.fibrillation.total_s:
        parts.append(tag("p", "Outside VF, which has no rate.", class_="aside"))
    return parts


def _ectopy(review: Review) -> list[Element]:
    _, sizes = intervals.ventricular_groups(review)
    runs = sizes[sizes >= intervals.SHORTEST_RUN_BEATS]
    hours = (review.seen_s(review.start_s, review.end_s) - review.fibrillation.total_s) / 3600
    count = sizes.sum()
    if review.trend:  # its strips were kept for what is abnormal in them, and are no fair sample
        hours, count = review.trend.spells.total_s / 3600, review.trend.counts("V").values.sum()
    rows = [
        ("Single", f"{(sizes == 1).sum():,}"),
        ("Couplets", f"{(sizes == 2).sum():,}"),
        (f"Runs of {intervals.SHORTEST_RUN_BEATS} or more", f"{len(runs):,}"),
        ("Longest run", f"{runs.max()} beats" if len(runs) else _NOTHING),
        ("In an hour of signal", f"{count / hours:,.0f}" if hours > 0.1 else _NOTHING),
    ]
    return [facts(rows)]


def _atrial(review: Review) -> list[Element]:
    rows = [("AF burden", af_burden(review) if review.knows_af else _NOT_ASSESSED)]
    if len(lengths_s := review.af.ends_s - review.af.starts_s):
        rows += [("AF episodes", f"{len(lengths_s):,}"), ("Longest AF", length(lengths_s.max()))]
    _, sizes = intervals.groups(review, "S")
    runs = sizes[sizes >= intervals.SHORTEST_RUN_BEATS]
    counted = f"{len(runs):,}" if review.knows_supraventricular else _NOT_ASSESSED
    rows.append(("Supraventricular runs", counted))
    if len(runs):
        rows.append(("Longest of them", f"{runs.max()} beats"))
    return [facts(rows)]


def _breathing(review: Review) -> list[Element]:
    per_minute = review.breathing.values
    rows = [
        ("Median", f"{np.median(per_minute):.0f}"),
        ("Range", f"{per_minute.min():.0f} to {per_minute.max():.0f}"),
        ("Apnoeas", f"{len(review.alarm_spells('apnoea').starts_s):,}"),
    ]
    return [facts(rows)]


def _alarms(review: Review) -> list[Element]:
    counts = Counter(alarm.name for alarm in review.alarms)
    rows = [(alarm_words(name).title, f"{count:,}") for name, count in counts.most_common()]
    armed = review.ever_set("trigger.armed")
    pulses = f"{len(review.triggers_s)}" if armed or review.triggers_s else "0, disarmed"
    more = [("Shock advised", f"{len(review.advice)}"), ("Trigger pulses", pulses)]
    return [facts([*(rows or [("Alarms", "none")]), *more])]


def _variability(review: Review) -> list[Element]:
    found = intervals.variability(_normal_intervals_ms(review))
    if not found:
        return [tag("p", "Not assessed: too few sinus beats in a row.")]
    rows = [
        ("SDNN", f"{found.sdnn_ms:.0f} ms"),
        ("RMSSD", f"{found.rmssd_ms:.0f} ms"),
        ("pNN50", f"{found.pnn50_percent:.1f}%"),
        ("Mean NN", f"{found.mean_ms:.0f} ms"),
        ("Intervals used", f"{found.used:,} of {review.unbroken.sum():,}"),
    ]
    parts = [facts(rows)]
    if found.used < _LEAST_USED_SHARE * review.unbroken.sum():
        parts.append(tag("p", "Unreliable: many left out.", class_="aside"))
    elif found.used * found.mean_ms < 1000 * _SHORTEST_VARIABILITY_S:
        parts.append(tag("p", "Too short to compare with norms.", class_="aside"))
    return parts


def _st(review: Review) -> list[Element]:
    rows = dict.fromkeys(review.doubtful_st_uv, "unreliable")
    for lead, st in review.st_uv.items():
        levels_mv = np.percentile(st.values / 1000, (50, 0, 100)).round(2) + 0.0  # no -0.00
        rows[lead] = "{:+.2f} ({:+.2f} to {:+.2f})".format(*levels_mv)
    if not rows:
        return [facts([("Every lead", _NOT_ASSESSED)])]
    return [facts([("Lead", "median (range)"), *rows.items()])]


def _normal_intervals_ms(review: Review) -> Floats:
    """Variability is the sinus node's, which has no say in AF."""
    sinus = review.unbroken & (review.af.within(review.beats_s[:-1], review.beats_s[1:]) < 1e-4)
    return intervals.normal_intervals_ms(review.beats_s, review.labels, sinus)
