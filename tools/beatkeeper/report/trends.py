"""The trends, on one time axis, with each finding linked to its strip."""

import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from beatkeeper.report.findings import Finding, ectopy_by_minute
from beatkeeper.report.markup import Child, link_to, tag
from beatkeeper.report.review import Floats, Review, Series
from beatkeeper.report.timeline import Timeline

_WIDTH, _LEFT, _RIGHT = 185, 14, 181  # millimetres on the printed page
_TITLE_MM, _AXIS_MM, _LANE_MM = 6, 5, 3.6
_COLUMNS = 480
_MOST_TICKS = 10
_LANES = {
    "trigger": "Trigger",
    "critical": "Critical",
    "alarm": "Alarm",
    "atrial": "Atrial",
    "pause": "Pause",
    "mark": "Mark",
    "technical": "Technical",
}
_ON_OWN_TREND = ("sv_run", "sv_ectopy")
_COLOURS = (
    "#1f5fa8",
    "#c2571a",
    "#2a7f4f",
    "#8a4fa3",
    "#8c6d1f",
    "#1b8a94",
    "#b83b72",
    "#555",
    "#7fa8d6",
    "#e0a070",
    "#7cbf97",
    "#000",
)


class Trends:
    def __init__(self, review: Review, timeline: Timeline, findings: Sequence[Finding]) -> None:
        self._review = review
        self._timeline = timeline
        self._findings = findings

    def charts(self) -> list[Element]:
        return [*self._events(), self._rate(), *self._ectopy(), self._st(), *self._breathing()]

    def _x(self, t: float) -> float:
        review = self._review
        return _LEFT + (_RIGHT - _LEFT) * (t - review.start_s) / (review.end_s - review.start_s)

    def _events(self) -> Iterator[Element]:
        # The longest first, so that none hides another.
        episodes = sorted(self._findings, key=lambda finding: -finding.length_s)
        episodes = [f for f in episodes if not f.episode and f.topic not in _ON_OWN_TREND]
        kinds = [kind for kind in _LANES if any(f.kind == kind for f in episodes)]
        parts = []
        for lane, kind in enumerate(kinds):
            y = _TITLE_MM + lane * _LANE_MM + 0.5
            parts.append(tag("text", _LANES[kind], x=_LEFT - 1, y=y + 2.2, class_="value"))
            for finding in episodes:
                if finding.kind == kind:
                    x, end_x = map(self._x, finding.during_s)
                    width = max(end_x - x, 0.8)
                    bar = tag("rect", x=x, y=y, width=width, height=_LANE_MM - 1, class_="bar")
                    parts.append(self._link(finding, bar))
        if kinds:
            yield self._chart("Events", len(kinds) * _LANE_MM, parts, axis=False)

    def _rate(self) -> Element:
        review, rate = self._review, self._review.rate_bpm
        title = "Heart rate, bpm: mean and range; alarm limits dashed"
        if not len(rate.t):
            return tag("p", "Heart rate: never known.")
        scale = _Scale(min(rate.values.min(), 45), max(rate.values.max(), 125), 32)
        parts = scale.rules()
        ends_s = [*(t for t, _ in review.settings[1:]), review.end_s]
        for (t, settings), end_s in zip(review.settings, ends_s, strict=False):
            for limit in (settings.get("alarm.rate_low"), settings.get("alarm.rate_high")):
                if isinstance(limit, int) and scale.holds(limit) and end_s > review.start_s:
                    x = self._x(max(t, review.start_s))
                    line = f"M{x:.1f} {scale.y(limit):.1f}H{self._x(end_s):.1f}"
                    parts.append(tag("path", d=line, class_="limit"))
        parts += self._curve(rate, 1, scale, _COLOURS[0])
        return self._chart(title, scale.height, [*parts, *self._dots("rate", scale)])

    def _ectopy(self) -> Iterator[Element]:
        for label, name, kind in (
            ("V", "Ventricular", "ectopy"),
            ("S", "Supraventricular", "atrial"),
        ):
            if self._review.count(label):
                yield self._counts(label, name, kind)

    def _counts(self, label: str, name: str, kind: str) -> Element:
        edges_s, counts = ectopy_by_minute(self._review, label)
        scale = _Scale(0, max(counts.max(), 4), 16)
        each = math.ceil(len(counts) / _COLUMNS)
        firsts = np.arange(0, len(counts), each)
        bars = "".join(
            f"M{self._x(edges_s[first]):.2f} {scale.y(0):.2f}V{scale.y(count):.2f}"
            + f"H{self._x(edges_s[min(first + each, len(counts))]):.2f}V{scale.y(0):.2f}z"
            for first, count in zip(firsts, np.maximum.reduceat(counts, firsts), strict=True)
            if count
        )
        parts = [
            *scale.rules(),
            tag("path", d=bars, class_=f"counts {kind}"),
            *self._dots(kind, scale),
        ]
        most = f": the most in each {each} min" if each > 1 else ""
        return self._chart(f"{name} beats in a minute{most}", scale.height, parts)

    def _st(self) -> Element:
        levels = self._review.st_uv
        if not levels:
            return tag("p", "ST level: not assessed.")
        every_mv = np.concatenate([st.values for st in levels.values()]) / 1000
        scale = _Scale(min(every_mv.min(), -0.2), max(every_mv.max(), 0.2), 24)
        parts, key = scale.rules(), []
        for index, (lead, st) in enumerate(levels.items()):
            colour = _COLOURS[index % len(_COLOURS)]
            parts += self._curve(Series(st.t, st.values / 1000), 10, scale, colour)
            key.append(tag("tspan", f"\N{EM DASH} {lead}", dx=2, fill=colour))
        title = tag("tspan", "ST level where reliable, mV", *key)
        return self._chart(title, scale.height, [*parts, *self._dots("st", scale)])

    def _breathing(self) -> Iterator[Element]:
        breathing = self._review.breathing
        if len(breathing.t):
            scale = _Scale(0, max(breathing.values.max(), 20), 16)
            parts = [*scale.rules(), *self._curve(breathing, 2, scale, _COLOURS[2])]
            yield self._chart("Breaths a minute", scale.height, parts)

    def _curve(self, series: Series, every_s: float, scale: "_Scale", colour: str) -> list[Element]:
        """The mean as a line, and the range as a band."""
        stretches = self._columns(series, every_s)
        bands = [(np.r_[t, t[::-1]], np.r_[high, low[::-1]]) for t, low, _, high in stretches]
        means = [(t, mean) for t, _, mean, _ in stretches]
        return [
            tag("path", d=self._path(bands, scale), class_="range", fill=colour),
            tag("path", d=self._path(means, scale), class_="line", stroke=colour),
        ]

    def _columns(self, series: Series, every_s: float) -> list[Floats]:
        """For each stretch without a hole: rows of time, lowest, mean and highest."""
        column_s = max((self._review.end_s - self._review.start_s) / _COLUMNS, 0.5)
        _, firsts, counts = np.unique(series.t // column_s, return_index=True, return_counts=True)
        rows = np.array(
            [
                np.add.reduceat(series.t, firsts) / counts,
                np.minimum.reduceat(series.values, firsts),
                np.add.reduceat(series.values, firsts) / counts,
                np.maximum.reduceat(series.values, firsts),
            ]
        )
        apart_s = series.t[firsts[1:]] - series.t[firsts[1:] - 1]
        # Where no waveform was kept, the values may be a sparse trend.
        unkept_s = self._review.blind.within(series.t[firsts[1:] - 1], series.t[firsts[1:]])
        watched_s = self._review.watched.within(series.t[firsts[1:] - 1], series.t[firsts[1:]])
        sparse = np.minimum(unkept_s, watched_s) > 0.9 * apart_s
        holes = (apart_s > max(1.5 * every_s, column_s)) & ~sparse
        return np.split(rows, np.flatnonzero(holes) + 1, axis=1)

    def _path(self, lines: list[tuple[Floats, Floats]], scale: "_Scale") -> str:
        def point(t: float, value: float) -> str:
            return f"{self._x(t):.2f} {scale.y(value):.2f}"

        return "".join(f"M{' '.join(map(point, t, values))}h0" for t, values in lines)

    def _dots(self, kind: str, scale: "_Scale") -> Iterator[Element]:
        for finding in self._findings:
            if finding.kind == kind and finding.topic not in ("af", "usual"):
                x, y = self._x(finding.t), scale.y(finding.value)
                yield self._link(finding, tag("circle", cx=x, cy=y, r=1, class_="dot"))

    def _link(self, finding: Finding, shape: Element) -> Element:
        hint = tag("title", f"{self._timeline.label(finding.t)} {finding.title} {finding.detail}")
        return link_to(finding, hint, shape, class_=finding.kind)

    def _chart(
        self, title: Child, height: float, parts: list[Element], *, axis: bool = True
    ) -> Element:
        review = self._review
        bottom = _TITLE_MM + height
        behind = [
            tag("rect", x=_LEFT, y=_TITLE_MM, width=_RIGHT - _LEFT, height=height, class_="plot")
        ]
        edges_s = np.linspace(review.start_s, review.end_s, _COLUMNS + 1)
        blind = review.blind.within(edges_s[:-1], edges_s[1:]) > (edges_s[1] - edges_s[0]) / 2
        shade = "".join(
            f"M{self._x(start_s):.2f} {_TITLE_MM}V{bottom:.1f}H{self._x(end_s):.2f}V{_TITLE_MM}z"
            for start_s, end_s in edges_s[np.diff(blind, prepend=False, append=False)].reshape(
                -1, 2
            )
        )
        behind.append(tag("path", d=shade, class_="blind"))
        for left, right in ([*map(self._x, span)] for span in review.fibrillation if axis):
            place = {"x": left, "y": _TITLE_MM, "width": right - left, "height": height}
            behind.append(tag("rect", **place, class_="window"))
            if right - left > 6:
                behind.append(
                    tag("text", "VF", x=(left + right) / 2, y=bottom - 2, class_="tick rhythm")
                )
        for t, label in self._timeline.ticks(review.start_s, review.end_s, _MOST_TICKS):
            behind.append(tag("path", d=f"M{self._x(t):.2f} {_TITLE_MM}v{height}", class_="rule"))
            if axis:
                x = min(self._x(t), _WIDTH - 0.7 * len(label))
                behind.append(tag("text", label, x=x, y=bottom + 3.5, class_="tick"))
        return tag(
            "svg",
            tag("text", title, x=_LEFT, y=_TITLE_MM - 1.8, class_="title"),
            *behind,
            *parts,
            viewBox=f"0 0 {_WIDTH} {bottom + (_AXIS_MM if axis else 1):.1f}",
            class_="trend",
        )


class _Scale:
    """A vertical axis between round numbers."""

    def __init__(self, low: float, high: float, height: float) -> None:
        least = (high - low) / (height / 5)
        power = 10 ** math.floor(math.log10(least))
        self._step = next(power * size for size in (1, 2, 5, 10) if power * size >= least)
        self._first, self._last = math.floor(low / self._step), math.ceil(high / self._step)
        self.height = height

    def holds(self, value: float) -> bool:
        return self._first * self._step <= value <= self._last * self._step

    def y(self, value: float) -> float:
        share = (value / self._step - self._first) / (self._last - self._first)
        return _TITLE_MM + self.height * (1 - share)

    def rules(self) -> list[Element]:
        parts = []
        for index in range(self._first, self._last + 1):
            value = index * self._step
            y = self.y(value)
            parts.append(tag("path", d=f"M{_LEFT} {y:.2f}H{_RIGHT}", class_="rule"))
            parts.append(tag("text", f"{value:g}", x=_LEFT - 1, y=y + 0.9, class_="value"))
        return parts
