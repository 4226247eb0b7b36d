"""What a reviewer should be taken to, and the strips that show it."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.report import intervals
from beatkeeper.report.review import Episode, Review
from beatkeeper.report.timeline import length

STRIP_S = 7.0
MOST_STRIPS = 1000

# Kinds of finding, in the order that they are given strips.
KINDS = ("trigger", "critical", "pause", "alarm", "technical", "ectopy", "rate", "st")
_ALWAYS_SHOWN = KINDS[-3:]  # there are only ever a few

_LONGEST_RUNS_SHOWN = 3
_SHORTEST_BIGEMINY = 3
_ST_SHOWN_UV = 100


@dataclass
class Finding:
    kind: str
    title: str
    detail: str
    t: float
    shows_s: tuple[float, float]  # what its strip must cover
    lasts_s: float = 0.0
    value: float = 0.0  # on the trend of its kind
    lead: str | None = None
    strip: "Strip | None" = None


@dataclass(eq=False)
class Strip:
    start_s: float
    number: int = 0
    findings: list[Finding] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        return f"strip-{self.number}"


def find(review: Review) -> list[Finding]:
    """In order of time."""
    findings = [
        *(_alarm(review, alarm) for alarm in review.alarms),
        *(_episode(review, "critical", "Shock advised", advice) for advice in review.advice),
        *(Finding("trigger", "Trigger pulse", "", t, (t - 4, t + 1)) for t in review.triggers_s),
        *(
            Finding("technical", "Monitoring restarted", "", t, (t - 1, t))
            for t in review.restarts_s
        ),
        *(Finding("technical", "Failure", text, t, (t - 4, t)) for t, text in review.failures),
        *_pauses(review),
        *_worst_ectopy(review),
        *_extremes(review),
    ]
    return sorted(findings, key=lambda finding: finding.t)


def lay_out_strips(review: Review, findings: list[Finding]) -> list[Strip]:
    """Give each finding a strip, or share one that shows it."""
    strips: list[Strip] = []
    latest_s = max(review.end_s - STRIP_S, review.start_s)
    for finding in sorted(findings, key=lambda f: (KINDS.index(f.kind), -f.lasts_s)):
        first_s = max(finding.shows_s[0], review.start_s)
        last_s = min(finding.shows_s[1], first_s + STRIP_S, review.end_s)
        at = bisect.bisect(strips, first_s + 1e-6, key=lambda strip: strip.start_s)
        if at and last_s <= strips[at - 1].start_s + STRIP_S + 1e-6:
            finding.strip = strips[at - 1]
        elif len(strips) < MOST_STRIPS or finding.kind in _ALWAYS_SHOWN:
            start_s = (first_s + last_s - STRIP_S) / 2
            finding.strip = Strip(min(max(start_s, review.start_s), latest_s))
            bisect.insort(strips, finding.strip, key=lambda strip: strip.start_s)
    for finding in findings:
        if finding.strip:
            finding.strip.findings.append(finding)
    for number, strip in enumerate(strips, 1):
        strip.number = number
    return strips


def ectopy_by_minute(review: Review) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the minutes, and the ventricular beats in each."""
    edges_s = np.append(np.arange(review.start_s, review.end_s, 60), review.end_s)
    return edges_s, np.histogram(review.beats_s[review.labels == "V"], edges_s)[0]


def _episode(review: Review, kind: str, title: str, episode: Episode, more: str = "") -> Finding:
    t, lasts_s = episode.start_s, episode.end_s - episode.start_s
    more += ", still on at the end" if episode.end_s >= review.end_s else ""
    return Finding(kind, title, f"for {length(lasts_s)}{more}", t, (t - 4.5, t + 0.5), lasts_s)


def _alarm(review: Review, alarm: Episode) -> Finding:
    words = alarm_words(alarm.name)
    rates_bpm = review.rate_bpm.between(alarm.start_s, alarm.end_s).values
    more = ""
    if len(rates_bpm) and alarm.name in ("rate_high", "vt"):
        more = f", up to {rates_bpm.max():.0f} bpm"
    elif len(rates_bpm) and alarm.name == "rate_low":
        more = f", down to {rates_bpm.min():.0f} bpm"
    return _episode(review, words.kind, f"{words.title} alarm", alarm, more)


def _pauses(review: Review) -> Iterator[Finding]:
    for beat in intervals.pauses(review).tolist():
        t, pause_s = float(review.beats_s[beat]), float(review.intervals_s[beat])
        yield Finding(
            "pause", "Pause", f"{pause_s:.2f} s", t, (t - 0.8, t + pause_s + 0.5), pause_s
        )


def _worst_ectopy(review: Review) -> Iterator[Finding]:
    firsts, sizes = intervals.ventricular_groups(review)
    if not len(firsts):
        return
    beats_s = review.beats_s
    edges_s, counts = ectopy_by_minute(review)

    def finding(title: str, detail: str, first: int, last: int) -> Finding:
        t = beats_s[first]
        count = counts[bisect.bisect(edges_s[1:-1], t)]
        return Finding("ectopy", title, detail, t, (t - 1.2, beats_s[last] + 1), value=count)

    lasts = firsts + sizes - 1
    rates_bpm = 60 * (sizes - 1) / np.maximum(beats_s[lasts] - beats_s[firsts], 0.001)
    worst_first = np.lexsort((-rates_bpm, -sizes))
    runs = worst_first[sizes[worst_first] >= intervals.SHORTEST_RUN_BEATS]
    titles = dict.fromkeys(runs[:_LONGEST_RUNS_SHOWN], "Ventricular run")
    if len(runs) > 1:
        titles[runs[rates_bpm[runs].argmax()]] = "Fastest ventricular run"
        titles[runs[0]] = "Longest ventricular run"
    for couplet in worst_first[sizes[worst_first] == 2][:1]:
        titles[couplet] = "Fastest ventricular couplet"
    for group, title in titles.items():
        detail = f"{sizes[group]} beats at {rates_bpm[group]:.0f} bpm"
        yield finding(title, detail, int(firsts[group]), int(lasts[group]))

    first, cycles = intervals.longest_bigeminy(review)
    if cycles >= _SHORTEST_BIGEMINY:
        yield finding("Longest bigeminy", f"{cycles} cycles", first, first + 2 * cycles - 2)

    minute = counts.argmax()
    ventricular = np.flatnonzero((review.labels == "V") & (beats_s >= edges_s[minute]))
    ventricular = ventricular[: counts[minute]]
    ends = np.searchsorted(beats_s[ventricular], beats_s[ventricular] + STRIP_S - 2.2)
    densest = (ends - np.arange(len(ends))).argmax()
    detail = f"{counts[minute]} ventricular in that minute"
    yield finding("Most ectopy", detail, *ventricular[[densest, ends[densest] - 1]].tolist())


def _extremes(review: Review) -> Iterator[Finding]:
    rate = review.rate_bpm
    if len(rate.t):
        extremes = {rate.values.argmin(): "Lowest rate", rate.values.argmax(): "Highest rate"}
        for at, title in extremes.items():
            t, bpm = rate.t[at], rate.values[at]
            title = title if len(extremes) > 1 else "Steady rate"
            yield Finding("rate", title, f"{bpm:.0f} bpm", t, (t - 5.5, t), value=bpm)
    for sign, title in ((1, "Most ST elevation"), (-1, "Most ST depression")):
        peaks = [
            (sign * st.values[at], st.t[at], lead)
            for lead, st in review.st_uv.items()
            for at in [(sign * st.values).argmax()]
        ]
        if peaks and max(peaks)[0] >= _ST_SHOWN_UV:
            size_uv, t, lead = max(peaks)
            level_mv = sign * size_uv / 1000
            detail = f"{level_mv:+.2f} mV in {lead}"
            yield Finding("st", title, detail, t, (t - 5.5, t), value=level_mv, lead=lead)
