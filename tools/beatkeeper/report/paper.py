"""Strips on ECG paper. A unit of the drawing is a millimetre on the printed page."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from beatkeeper.report.findings import STRIP_S, Strip
from beatkeeper.report.markup import tag
from beatkeeper.report.review import Floats, Review

MM_PER_S = 25
HIGH_PASS_HZ = 0.5
CONTEXT_S = 5 * STRIP_S

_MARGIN_MM = 10  # for the calibration mark
_WIDTH_MM = _MARGIN_MM + round(STRIP_S * MM_PER_S)
_LABELS_MM = 10
_TALLEST_ROW_MM = 40
_CONTEXT_MM = 10
_CAPTION_MM = 3
_MOMENTS = ("trigger", "critical", "alarm", "technical")  # findings that get a line and a caption
_MOST_ROWS = 3
_FINE = 20  # steps to a millimetre in a trace's path
_COARSE_SAMPLES = 8  # a trace keeps one sample in so many, and more wherever it bends
_CONTEXT_COLUMN_SAMPLES = 35


def grid() -> Element:
    """Drawn once; every strip refers to it."""
    height = _LABELS_MM + _MOST_ROWS * _TALLEST_ROW_MM

    def lines(step: int, kind: str) -> Element:
        down = "".join(f"M{x} 0v{height}" for x in range(0, _WIDTH_MM + 1, step))
        across = "".join(f"M0 {y}h{_WIDTH_MM}" for y in range(0, height + 1, step))
        return tag("path", d=down + across, class_=kind)

    paper = tag("g", lines(1, "minor"), lines(5, "major"), id="paper")
    return tag("svg", tag("defs", paper), class_="shared", aria_hidden="true")


def draw(review: Review, strip: Strip, leads: Sequence[str]) -> tuple[list[Element], float]:
    """The strip and the signal around it, and the strip's millimetres to a millivolt."""
    recording = review.recording
    rate_hz = recording.rate_hz
    around_s = strip.start_s - (CONTEXT_S - STRIP_S) / 2
    around_s = max(min(around_s, recording.duration_s - CONTEXT_S), 0)
    first = round(around_s * rate_hz)
    raw_uv = recording.read(first, first + round(CONTEXT_S * rate_hz))
    raw_uv[:, recording.length - first :] = np.nan
    at = round(strip.start_s * rate_hz) - first
    shown = slice(at, at + round(STRIP_S * rate_hz))

    rows = {lead: raw_uv[recording.leads.index(lead)] for lead in leads}
    wanted = {finding.lead for finding in strip.findings}
    ranked = sorted(leads, key=lambda n: (n not in wanted, np.isnan(rows[n][shown]).all()))
    mains_hz = 60 if review.setting_at(strip.start_s, "mains_hz") == 60 else 50
    around_mv = {
        lead: _filtered(rows[lead], rate_hz, mains_hz) / 1000
        for lead in leads
        if lead in ranked[:_MOST_ROWS]
    }
    paper, mm_per_mv = _paper(review, strip, {lead: mv[shown] for lead, mv in around_mv.items()})
    clearest = min(around_mv, key=lambda lead: np.isnan(around_mv[lead]).mean().round(1))
    return [paper, _context(around_mv[clearest], strip.start_s - around_s, clearest)], mm_per_mv


def _paper(review: Review, strip: Strip, traces_mv: dict[str, Floats]) -> tuple[Element, float]:
    extents_mv = {lead: _extent_mv(mv) for lead, mv in traces_mv.items()}
    widest_mv = max(high - low for low, high in extents_mv.values())
    mm_per_mv = next((g for g in (10, 5) if g * widest_mv <= _TALLEST_ROW_MM), 2.5)
    mm_per_sample = MM_PER_S / review.recording.rate_hz
    recorded = round((review.recording.duration_s - strip.start_s) * review.recording.rate_hz)
    parts: list[Element] = []
    top_mm = _LABELS_MM
    for lead, mv in traces_mv.items():
        low_mm, high_mm = (mm_per_mv * value for value in extents_mv[lead])
        height_mm = min(5 * math.ceil((high_mm - low_mm + 3) / 5), _TALLEST_ROW_MM)
        zero_mm = top_mm + round((height_mm + low_mm + high_mm) / 2)
        for first, end in _runs(np.isnan(mv[:recorded])):
            x, width = _MARGIN_MM + first * mm_per_sample, (end - first) * mm_per_sample
            parts.append(tag("rect", x=x, y=top_mm, width=width, height=height_mm, class_="blind"))
            if width > 15:
                parts.append(tag("text", "no signal", x=x + width / 2, y=zero_mm, class_="label"))
        parts += [
            tag("path", d=f"M1 {zero_mm}h1.5v{-mm_per_mv}h5v{mm_per_mv}h1.5", class_="calibration"),
            tag("text", lead, x=1, y=min(zero_mm + 3.5, top_mm + height_mm), class_="lead"),
            _trace(mv * -mm_per_mv + zero_mm, mm_per_sample),
        ]
        top_mm += height_mm
    titles = "; ".join(finding.title for finding in strip.findings)
    captions = sum(finding.kind in _MOMENTS for finding in strip.findings)
    paper = tag(
        "svg",
        tag("svg", tag("use", href="#paper"), *parts, height=top_mm),
        *_annotations(review, strip, top_mm),
        viewBox=f"0 0 {_WIDTH_MM} {top_mm + _CAPTION_MM * captions}",
        class_="paper",
        role="img",
        aria_label=f"ECG strip: {titles}",
    )
    return paper, mm_per_mv


def _annotations(review: Review, strip: Strip, height_mm: float) -> Iterator[Element]:
    def x_mm(t: float) -> float:
        return _MARGIN_MM + (t - strip.start_s) * MM_PER_S

    window_s = (strip.start_s, strip.start_s + STRIP_S)
    first, end = np.searchsorted(review.beats_s, window_s)
    for beat in range(first, end):
        t, label = review.beats_s[beat], str(review.labels[beat])
        yield tag("text", label, x=x_mm(t), y=4, class_=f"label {label}")
        if beat > first and review.unbroken[beat - 1]:
            interval_s = review.intervals_s[beat - 1]
            text = f"{1000 * interval_s:.0f}"
            yield tag("text", text, x=x_mm(t - interval_s / 2), y=7.5, class_="interval")
    for t in review.paces_s[slice(*np.searchsorted(review.paces_s, window_s))]:
        yield tag("path", d=f"M{x_mm(t):.1f} 8v4", class_="pace")
    moments = [finding for finding in strip.findings if finding.kind in _MOMENTS]
    for line, finding in enumerate(moments):
        x, y = x_mm(finding.t), height_mm + _CAPTION_MM * (line + 1)
        leftward = x > _WIDTH_MM / 2
        yield tag(
            "g",
            tag("path", d=f"M{x:.1f} 9V{y}", class_="moment"),
            tag(
                "text",
                finding.title,
                x=x - 1 if leftward else x + 1,
                y=y - 0.5,
                text_anchor="end" if leftward else None,
            ),
            class_=finding.kind,
        )


def _trace(y_mm: Floats, mm_per_sample: float) -> Element:
    path = []
    y = np.rint(y_mm * _FINE)
    for first, end in _runs(np.isfinite(y)):
        run = y[first:end]
        at = np.arange(len(run))
        keep = (at % _COARSE_SAMPLES == 0) | (at == at[-1])
        for step in (4, 2, 1):  # until the line is within a tenth of a millimetre of every sample
            wrong = np.abs(np.interp(at, at[keep], run[keep]) - run) > _FINE / 10
            between = np.cumsum(keep)
            keep |= np.isin(between, between[wrong]) & (at % step == 0)
        path.append(_polyline(np.rint((first + at[keep]) * mm_per_sample * _FINE), run[keep]))
    return _fine_path(path, "trace")


def _context(mv: Floats, strip_at_s: float, lead: str) -> Element:
    """A fifth of the paper's speed, with each column drawn from its lowest to its highest."""
    width_mm = _WIDTH_MM - _MARGIN_MM
    columns = mv.reshape(-1, _CONTEXT_COLUMN_SAMPLES)
    low_mv, high_mv = _extent_mv(mv)
    order = np.sort([columns.argmin(axis=1), columns.argmax(axis=1)], axis=0).T
    points_mv = np.take_along_axis(columns, order, axis=1).ravel()
    at = (order + _CONTEXT_COLUMN_SAMPLES * np.arange(len(columns))[:, None]).ravel()
    x = np.rint(at / len(mv) * width_mm * _FINE)
    y = np.rint((0.5 + (high_mv - points_mv) / (high_mv - low_mv) * (_CONTEXT_MM - 1)) * _FINE)
    path = [_polyline(x[first:end], y[first:end]) for first, end in _runs(np.isfinite(y))]
    left_mm, shown_mm = (width_mm * seconds / CONTEXT_S for seconds in (strip_at_s, STRIP_S))
    return tag(
        "svg",
        tag("title", f"{CONTEXT_S:.0f} s of {lead} around the strip"),
        tag("rect", x=_MARGIN_MM + left_mm, width=shown_mm, height=_CONTEXT_MM, class_="window"),
        tag("text", f"{CONTEXT_S:.0f} s", x=1, y=_CONTEXT_MM / 2 + 1),
        _fine_path(path, "trace thin"),
        viewBox=f"0 0 {_WIDTH_MM} {_CONTEXT_MM}",
        class_="context",
    )


def _polyline(x: Floats, y: Floats) -> str:
    moves = np.diff([x, y]).T.ravel().astype(int).tolist() or [0, 0]
    return f"M{x[0]:.0f} {y[0]:.0f}l" + " ".join(map(str, moves)).replace(" -", "-")


def _fine_path(path: list[str], kind: str) -> Element:
    transform = f"translate({_MARGIN_MM}) scale({1 / _FINE})"
    return tag("path", d="".join(path), transform=transform, class_=kind)


def _extent_mv(mv: Floats) -> tuple[float, float]:
    """With room for the calibration mark, and none for the odd spike."""
    known_mv = mv[np.isfinite(mv)]
    low_mv, high_mv = np.percentile(known_mv, (0.05, 99.95)) if len(known_mv) else (0, 0)
    return min(float(low_mv), -0.3), max(float(high_mv), 1.0)


def _runs(mask: NDArray[np.bool_]) -> list[list[int]]:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def _filtered(raw_uv: NDArray[np.float32], rate_hz: int, mains_hz: int) -> Floats:
    """Forward and back, so that the ST segment stays where it is; never across a gap."""
    clean_uv = np.full(len(raw_uv), np.nan)
    for first, end in _runs(np.isfinite(raw_uv)):
        run_uv = raw_uv[first:end].astype(float) - np.median(raw_uv[first:end])
        if end - first > rate_hz:
            padding = min(end - first - 1, 3 * rate_hz)
            sections = _display_filter(rate_hz, mains_hz)
            run_uv = signal.sosfiltfilt(sections, run_uv, padtype="even", padlen=padding)
        clean_uv[first:end] = run_uv
    return clean_uv


@cache
def _display_filter(rate_hz: int, mains_hz: int) -> Floats:
    high_pass = np.asarray(signal.butter(2, HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos"))
    return np.vstack([high_pass, np.concatenate(signal.iirnotch(mains_hz, 30, fs=rate_hz))]).astype(
        float
    )
