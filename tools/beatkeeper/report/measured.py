"""Findings that the report works out for itself, from the device's beats, rates and ST levels."""

import math
from collections.abc import Iterator

import numpy as np

from beatkeeper.report import intervals
from beatkeeper.report.review import Review
from beatkeeper.report.spells import Floats, Series, Spells, runs
from beatkeeper.report.timeline import length
from beatkeeper.report.topics import Finding, topic_title
from beatkeeper.report.waveform import shown_mv

ST_SHOWN_UV = 100

_KINDS = {"V": "ectopy", "S": "atrial", "P": "paced"}
_LONGEST_RUNS_SHOWN = 3
_SHORTEST_BIGEMINY = 3
_CLUSTER_S = 4.8  # of ectopic beats that fit a strip, with a beat either side
_AVERAGED_S = 5.5  # before a rate or an ST level, which is what a strip of it shows
_ST_SUSTAINED_S = 30.0
_ST_LEARNING_S = 12.0  # until the first reliable level
_ST_HOLE_S = 20.0
_UNUSUAL_BPM = 10  # from the median, for an extreme to be worth a strip
_CLEAR_S = 7.0
_USUAL_TRIED = 12


def findings(review: Review) -> Iterator[Finding]:
    yield from _pauses(review)
    yield from _ventricular_runs(review)
    yield from _ventricular_beats(review)
    yield from _atrial(review)
    yield from _busiest_minute(review, "P", "paced", "Most paced beats")
    yield from _rates(review)
    yield from _st_extremes(review)


def ectopy_by_minute(review: Review, label: str = "V") -> tuple[np.ndarray, np.ndarray]:
    """The edges of the minutes, and the beats of this label in each."""
    edges_s = np.append(np.arange(review.start_s, review.end_s, 60), review.end_s)
    return edges_s, review.counts(label, edges_s)


def st_deviations(review: Review, sign: int) -> dict[str, Spells]:
    """When each lead that did so stayed beyond ST_SHOWN_UV: for 30 s, or half of a short record."""
    least_s = min(_ST_SUSTAINED_S, (review.end_s - review.start_s - _ST_LEARNING_S) / 2)
    deviations = {}
    for lead, st in review.st_uv.items():
        breaks = np.flatnonzero(np.diff(st.t) > _ST_HOLE_S) + 1
        spans = [
            (t[first], t[end - 1])
            for t, uv in zip(np.split(st.t, breaks), np.split(st.values, breaks), strict=True)
            for first, end in runs(sign * uv >= ST_SHOWN_UV)
            if t[end - 1] - t[first] >= least_s
        ]
        if spans:
            deviations[lead] = Spells(spans)
    return deviations


def _pauses(review: Review) -> Iterator[Finding]:
    for beat in intervals.pauses(review).tolist():
        t, pause_s = float(review.beats_s[beat]), float(review.intervals_s[beat])
        shows_s, span_s = (t - 0.8, t + pause_s + 0.5), (t, t + pause_s)
        yield Finding(
            *("pause", "Pause", f"{pause_s:.2f} s", t, shows_s, pause_s),
            topic="pause",
            span_s=span_s,
            badness=pause_s,
        )


def _of_beats(
    review: Review, topic: str, title: str, detail: str, first: int, last: int
) -> Finding:
    t, end_s = float(review.beats_s[first]), float(review.beats_s[last])
    label = review.labels[first]
    minute_s = t - (t - review.start_s) % 60
    minute = slice(*review.beats_s.searchsorted((minute_s, minute_s + 60)))
    return Finding(
        *(_KINDS[label], title, detail, t, (t - 1.2, end_s + 1)),
        value=int((review.labels[minute] == label).sum()),
        topic=topic,
        span_s=(t, end_s),
        more=detail,
        badness=last - first + 1 / (1 + end_s - t),  # the longest, and of those the fastest
    )


def _group(review: Review, topic: str, title: str, first: int, size: int) -> Finding:
    (bpm,) = _rates_bpm(review, np.array([first]), np.array([size]))
    return _of_beats(
        review, topic, title, f"{size} beats at {bpm:.0f} bpm", first, first + size - 1
    )


def _rates_bpm(review: Review, firsts: intervals.Indices, sizes: intervals.Indices) -> Floats:
    lasts_s = review.beats_s[firsts + sizes - 1] - review.beats_s[firsts]
    return 60 * (sizes - 1) / np.maximum(lasts_s, 0.001)


def _ventricular_runs(review: Review) -> Iterator[Finding]:
    firsts, sizes = intervals.ventricular_groups(review)
    rates_bpm = _rates_bpm(review, firsts, sizes)
    worst_first = np.lexsort((-rates_bpm, -sizes))
    apart = worst_first[~intervals.in_tachycardia(review, firsts, sizes)[worst_first]]
    every = worst_first[sizes[worst_first] >= intervals.SHORTEST_RUN_BEATS]
    shown = [*every[:_LONGEST_RUNS_SHOWN], *apart[sizes[apart] >= intervals.SHORTEST_RUN_BEATS][:1]]
    titles = dict.fromkeys(shown, "Ventricular run")
    if len(every) > 1:
        titles[every[rates_bpm[every].argmax()]] = "Fastest ventricular run"
        titles[every[0]] = "Longest ventricular run"
    for run, title in titles.items():
        yield _group(review, "v_run", title, int(firsts[run]), int(sizes[run]))
    for pair in apart[sizes[apart] == 2][:1]:
        yield _group(review, "couplet", "Fastest ventricular couplet", int(firsts[pair]), 2)


def _ventricular_beats(review: Review) -> Iterator[Finding]:
    first, cycles = intervals.longest_bigeminy(review)
    if cycles >= _SHORTEST_BIGEMINY:
        last = first + 2 * cycles - 2
        yield _of_beats(review, "bigeminy", "Longest bigeminy", f"{cycles} cycles", first, last)
    yield from _busiest_minute(review, "V", "ectopy", "Most ectopy")


def _busiest_minute(review: Review, label: str, topic: str, title: str) -> Iterator[Finding]:
    """Shown where the beats come closest together. A tachycardia is a finding of its own."""
    stored = review.trend.counts(label)
    stored = stored.where(review.tachycardia.within(stored.t - 30, stored.t + 30) == 0)
    if most := int(stored.values.max(initial=0)):
        t, words = float(stored.t[stored.values.argmax()]), f"{most} in that minute"
        shows_s = (t - 3, t + 3)
        yield Finding(_KINDS[label], title, words, t, shows_s, value=most, topic=topic, more=words)
        return
    beats = np.flatnonzero((review.labels == label) & ~review.tachycardia.holds(review.beats_s))
    if not len(beats):
        return
    minutes = (review.beats_s[beats] - review.start_s) // 60
    beats = beats[minutes == np.bincount(minutes.astype(int)).argmax()]
    times_s = review.beats_s[beats]
    ends = np.searchsorted(times_s, times_s + _CLUSTER_S)
    densest = (ends - np.arange(len(ends))).argmax()
    first, last = beats[[densest, ends[densest] - 1]].tolist()
    finding = _of_beats(review, topic, title, f"{len(beats)} in that minute", first, last)
    finding.span_s = None
    yield finding


def _atrial(review: Review) -> Iterator[Finding]:
    for start_s, end_s in review.af:
        lasts_s, bpm = end_s - start_s, review.mean_bpm(start_s, end_s)
        more = f"at {bpm:.0f} bpm on average" if bpm else ""
        # The onset is an estimate, so the strip is from well inside.
        inside_s = start_s + min(lasts_s / 2, 20)
        yield Finding(
            *("atrial", topic_title("af"), f"for {length(lasts_s)} {more}".strip(), start_s),
            shows_s=(inside_s - 3, inside_s + 3),
            lasts_s=lasts_s,
            topic="af",
            span_s=(start_s, end_s),
            more=more + ", still on at the end" * (end_s >= review.end_s and bool(more)),
            badness=lasts_s,
        )
    firsts, sizes = intervals.groups(review, "S")
    for run in np.lexsort((-_rates_bpm(review, firsts, sizes), -sizes))[:1]:
        if sizes[run] >= intervals.SHORTEST_RUN_BEATS:
            title = "Longest supraventricular run"
            yield _group(review, "sv_run", title, int(firsts[run]), int(sizes[run]))
    yield from _busiest_minute(review, "S", "sv_ectopy", "Most supraventricular ectopy")


def _rates(review: Review) -> Iterator[Finding]:
    rate = review.rate_bpm

    def finding(topic: str, series: Series, at: int | np.intp) -> Finding:
        t, bpm = float(series.t[at]), series.values[at]
        words, shows_s = f"{bpm:.0f} bpm", (t - _AVERAGED_S, t)
        return Finding(
            "rate", topic_title(topic), words, t, shows_s, value=bpm, topic=topic, more=words
        )

    beating = rate.where(rate.values > 0)
    if not len(beating.t):
        return
    usual_bpm = np.median(beating.values)
    for topic, at in (("lowest", rate.values.argmin()), ("highest", rate.values.argmax())):
        if abs(rate.values[at] - usual_bpm) >= _UNUSUAL_BPM:
            yield finding(topic, rate, at)
    yield finding("usual", beating, _most_usual(review, beating))


def _most_usual(review: Review, rate: Series) -> int:
    """A moment with the usual rate and ectopy, no alarm, and among such, a quiet signal."""
    odd_s = review.beats_s[~np.isin(review.labels, ("N", "P"))]
    odd = np.diff(np.searchsorted(odd_s, [rate.t - _CLEAR_S, rate.t + 1]), axis=0)[0]
    alarms = [(alarm.start_s, alarm.end_s) for alarm in review.alarms]
    troubled = Spells([*alarms, *review.af, (review.start_s, review.start_s + 5)])
    flaws = np.abs(rate.values - np.median(rate.values)) + 5 * np.abs(odd - np.median(odd))
    flaws += 5 * troubled.within(rate.t - _CLEAR_S, rate.t)
    flaws += 100 * review.blind.within(rate.t - _CLEAR_S, rate.t + 1)
    fit = np.flatnonzero(flaws <= flaws.min() + 1).tolist()

    def roughness(at: int) -> float:
        leads_mv = shown_mv(review, rate.t[at] - _CLEAR_S, _CLEAR_S + 1)
        return float(np.nansum(np.abs(np.diff([*leads_mv.values()]))))

    # Not the very smoothest, which may be a lead that has gone flat.
    tried = sorted(fit[:: math.ceil(len(fit) / _USUAL_TRIED)], key=roughness)
    return tried[len(tried) // 4]


def _st_extremes(review: Review) -> Iterator[Finding]:
    for sign, topic, title in ((1, "st_high", "elevation"), (-1, "st_low", "depression")):
        peaks = [
            (sign * st.values[at], float(st.t[at]), lead)
            for lead, spells in st_deviations(review, sign).items()
            for st in [review.st_uv[lead].where(spells.holds(review.st_uv[lead].t))]
            for at in [(sign * st.values).argmax()]
        ]
        if peaks:
            size_uv, t, lead = max(peaks)
            level_mv = sign * size_uv / 1000
            detail = f"{level_mv:+.2f} mV in {lead}"
            yield Finding(
                *("st", f"Most ST {title}", detail, t, (t - _AVERAGED_S, t)),
                value=level_mv,
                lead=lead,
                topic=topic,
                span_s=st_deviations(review, sign)[lead].around(t),
                more=f"reaching {detail}",
            )
