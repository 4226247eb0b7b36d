"""Strips on ECG paper. A unit of the drawing is a millimetre on the printed page."""

import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from beatkeeper.report import waveform
from beatkeeper.report.findings import STRIP_S, Finding, Strip
from beatkeeper.report.markup import tag
from beatkeeper.report.review import IN_FIBRILLATION, Floats, Review
from beatkeeper.report.spells import runs

MM_PER_S = 25
HIGH_PASS_HZ = waveform.HIGH_PASS_HZ
CONTEXT_S = 5 * STRIP_S

_MARGIN_MM = 10  # for the calibration mark
_WIDTH_MM = _MARGIN_MM + round(STRIP_S * MM_PER_S)
_LABELS_MM = 10
_TALLEST_ROW_MM = 40
_CONTEXT_MM = 10
_CAPTION_MM = 3
_MOMENTS = ("trigger", "critical", "alarm", "technical", "mark")  # get a line and a caption
_MOST_ROWS = 3
_IN_EVERY_LEAD = ("st_high", "st_low", "usual")  # topics
_TALLEST_MM = 220  # of all rows, so that a strip fits a page
_TILE_MM = 50
_THUMBNAIL_MM = (50, 9)
_FINE = 20  # steps to a millimetre in a trace's path
_COARSE_SAMPLES = 8  # a trace keeps one sample in so many, and more wherever it bends
_COLUMN_SAMPLES = 35
_THUMBNAIL_COLUMN_SAMPLES = 14


def grid() -> Element:
    """A tile, drawn once; every strip refers to it."""

    def lines(step: int, kind: str) -> Element:
        down = "".join(f"M{x} 0v{_TILE_MM}" for x in range(0, _WIDTH_MM + 1, step))
        across = "".join(f"M0 {y}h{_WIDTH_MM}" for y in range(0, _TILE_MM + 1, step))
        return tag("path", d=down + across, class_=kind)

    paper = tag("g", lines(1, "minor"), lines(5, "major"), id="paper")
    return tag("svg", tag("defs", paper), class_="shared", aria_hidden="true")


def draw(review: Review, strip: Strip, leads: Sequence[str]) -> tuple[list[Element], float]:
    """The strip and the signal around it, and the strip's millimetres to a millivolt."""
    recording = review.recording
    around_s = strip.start_s - (CONTEXT_S - STRIP_S) / 2
    around_s = max(min(around_s, recording.duration_s - CONTEXT_S), 0)
    at = round((strip.start_s - around_s) * recording.rate_hz)
    shown = slice(at, at + round(STRIP_S * recording.rate_hz))

    rows = _rows(waveform.shown_mv(review, around_s, CONTEXT_S), strip, leads)
    wanted = {finding.lead for finding in strip.findings}
    ranked = sorted(rows, key=lambda lead: (lead not in wanted, np.isnan(rows[lead][shown]).all()))
    if not any(finding.topic in _IN_EVERY_LEAD for finding in strip.findings):
        rows = {lead: mv for lead, mv in rows.items() if lead in ranked[:_MOST_ROWS]}
    paper, mm_per_mv = _paper(review, strip, {lead: mv[shown] for lead, mv in rows.items()})
    clearest = _clearest(rows)
    return [paper, _context(rows[clearest], strip.start_s - around_s, clearest)], mm_per_mv


def thumbnail(review: Review, strip: Strip, leads: Sequence[str], lead: str | None) -> Element:
    """The strip in one lead, small enough to stand beside a sentence."""
    rows = _rows(waveform.shown_mv(review, strip.start_s, STRIP_S), strip, leads)
    mv = rows[lead if lead and lead in rows else _clearest(rows)]
    width_mm, height_mm = _THUMBNAIL_MM
    return tag(
        "svg",
        _envelope(mv, _THUMBNAIL_COLUMN_SAMPLES, width_mm, height_mm),
        viewBox=f"{_MARGIN_MM} 0 {width_mm} {height_mm}",
        aria_hidden="true",
    )


def _rows(leads_mv: dict[str, Floats], strip: Strip, leads: Sequence[str]) -> dict[str, Floats]:
    """These leads, and any derived one that a finding is in."""
    rows = {lead: leads_mv[lead] for lead in leads}
    for lead in (finding.lead for finding in strip.findings):
        if (
            lead
            and lead not in leads_mv
            and (mv := waveform.derived_mv(leads_mv, lead)) is not None
        ):
            rows[lead] = mv
    return rows


def _clearest(rows: dict[str, Floats]) -> str:
    return min(rows, key=lambda lead: np.isnan(rows[lead]).mean().round(1))


def _gain(extents_mv: dict[str, tuple[float, float]]) -> float:
    spans_mv = np.array([high - low for low, high in extents_mv.values()])
    for mm_per_mv in (10, 5):
        heights_mm = [_row_mm(mm_per_mv * span_mv) for span_mv in spans_mv]
        if mm_per_mv * spans_mv.max() <= _TALLEST_ROW_MM and sum(heights_mm) <= _TALLEST_MM:
            return mm_per_mv
    return 2.5


def _row_mm(span_mm: float) -> int:
    return min(5 * math.ceil((span_mm + 3) / 5), _TALLEST_ROW_MM)


def _paper(review: Review, strip: Strip, traces_mv: dict[str, Floats]) -> tuple[Element, float]:
    extents_mv = {lead: _extent_mv(mv) for lead, mv in traces_mv.items()}
    mm_per_mv = _gain(extents_mv)
    mm_per_sample = MM_PER_S / review.recording.rate_hz
    recorded = round((review.recording.duration_s - strip.start_s) * review.recording.rate_hz)
    parts: list[Element] = []
    top_mm = _LABELS_MM
    for lead, mv in traces_mv.items():
        low_mm, high_mm = (mm_per_mv * value for value in extents_mv[lead])
        height_mm = _row_mm(high_mm - low_mm)
        zero_mm = top_mm + round((height_mm + low_mm + high_mm) / 2)
        for first, end in runs(np.isnan(mv[:recorded])):
            x, width = _MARGIN_MM + first * mm_per_sample, (end - first) * mm_per_sample
            parts.append(tag("rect", x=x, y=top_mm, width=width, height=height_mm, class_="blind"))
            if width > 15:
                parts.append(tag("text", "no signal", x=x + width / 2, y=zero_mm, class_="label"))
        if review.scale_known:
            pulse = f"M1 {zero_mm}h1.5v{-mm_per_mv}h5v{mm_per_mv}h1.5"
            parts.append(tag("path", d=pulse, class_="calibration"))
        parts += [
            tag("text", lead, x=1, y=min(zero_mm + 3.5, top_mm + height_mm), class_="lead"),
            _trace(mv * -mm_per_mv + zero_mm, mm_per_sample),
        ]
        top_mm += height_mm
    titles = "; ".join(finding.title for finding in strip.findings)
    tiles = (tag("use", href="#paper", y=y) for y in range(0, top_mm, _TILE_MM))
    paper = tag(
        "svg",
        tag("svg", *tiles, *parts, height=top_mm),
        *_annotations(review, strip, top_mm),
        viewBox=f"0 0 {_WIDTH_MM} {top_mm + _CAPTION_MM * len(_moments(strip))}",
        class_="paper",
        role="img",
        aria_label=f"ECG strip: {titles}",
        data_mm_per_mv=mm_per_mv if review.scale_known else None,
    )
    return paper, mm_per_mv


def _moments(strip: Strip) -> list[Finding]:
    """When the device spoke. Of an episode's parts, only the gravest are drawn."""
    wholes = [finding for finding in strip.findings if finding.kind in _MOMENTS]
    parts = [part for each in strip.findings for part in each.parts if part.kind == "critical"]
    inside = (each for each in (*wholes, *parts) if 0 <= each.t - strip.start_s <= STRIP_S)
    return sorted(inside, key=lambda finding: finding.t)


def _annotations(review: Review, strip: Strip, height_mm: float) -> Iterator[Element]:
    def x_mm(t: float) -> float:
        return _MARGIN_MM + (t - strip.start_s) * MM_PER_S

    window_s = (strip.start_s, strip.start_s + STRIP_S)
    first, end = np.searchsorted(review.beats_s, window_s)
    for beat in range(first, end):
        t, label = review.beats_s[beat], str(review.labels[beat])
        kind = "label" if label == IN_FIBRILLATION else f"label {label}"
        yield tag("text", label, x=x_mm(t), y=4, class_=kind)
        if beat > first and review.unbroken[beat - 1]:
            interval_s = review.intervals_s[beat - 1]
            text = f"{1000 * interval_s:.0f}"
            yield tag("text", text, x=x_mm(t - interval_s / 2), y=7.5, class_="interval")
    for t in review.paces_s[slice(*np.searchsorted(review.paces_s, window_s))]:
        yield tag("path", d=f"M{x_mm(t):.1f} 8v4", class_="pace")
    for line, finding in enumerate(_moments(strip)):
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
    for first, end in runs(np.isfinite(y)):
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
    """At a fifth of the paper's speed."""
    width_mm = _WIDTH_MM - _MARGIN_MM
    left_mm, shown_mm = (width_mm * seconds / CONTEXT_S for seconds in (strip_at_s, STRIP_S))
    return tag(
        "svg",
        tag("title", f"{CONTEXT_S:.0f} s of {lead} around the strip"),
        tag("rect", x=_MARGIN_MM + left_mm, width=shown_mm, height=_CONTEXT_MM, class_="window"),
        tag("text", f"{CONTEXT_S:.0f} s", x=1, y=_CONTEXT_MM / 2 + 1),
        _envelope(mv, _COLUMN_SAMPLES, width_mm, _CONTEXT_MM),
        viewBox=f"0 0 {_WIDTH_MM} {_CONTEXT_MM}",
        class_="context",
    )


def _envelope(mv: Floats, column_samples: int, width_mm: float, height_mm: float) -> Element:
    """Each column is drawn from its lowest to its highest."""
    columns = mv.reshape(-1, column_samples)
    low_mv, high_mv = _extent_mv(mv)
    order = np.sort([columns.argmin(axis=1), columns.argmax(axis=1)], axis=0).T
    points_mv = np.take_along_axis(columns, order, axis=1).ravel()
    at = (order + column_samples * np.arange(len(columns))[:, None]).ravel()
    x = np.rint(at / len(mv) * width_mm * _FINE)
    y = np.rint((0.5 + (high_mv - points_mv) / (high_mv - low_mv) * (height_mm - 1)) * _FINE)
    path = [_polyline(x[first:end], y[first:end]) for first, end in runs(np.isfinite(y))]
    return _fine_path(path, "trace thin")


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
