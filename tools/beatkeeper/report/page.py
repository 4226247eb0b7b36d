"""Puts the page together. It has no script and fetches nothing."""

from collections.abc import Iterator, Sequence
from importlib import resources
from itertools import pairwise
from pathlib import PurePath
from typing import TextIO
from xml.etree.ElementTree import Element, tostring

from beatkeeper.device.summary import clock_time
from beatkeeper.report import intervals, paper, tables
from beatkeeper.report.findings import MOST_STRIPS, Finding, Strip, find, lay_out_strips
from beatkeeper.report.markup import facts, table, tag
from beatkeeper.report.review import Review
from beatkeeper.report.timeline import Timeline, length
from beatkeeper.report.trends import Trends

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_KEY_SETTINGS = ("alarm.rate_low", "alarm.rate_high", "trigger.mode", "st.delay_ms", "mains_hz")


class Page:
    def __init__(
        self,
        review: Review,
        name: str,
        *,
        leads: Sequence[str] = (),
        notes: Sequence[str] = (),
        offset_s: float = 0.0,
    ) -> None:
        """`leads` are those for the strips. The recording's time 0 is shown as `offset_s`."""
        self._review = review
        self._name = name
        self._leads = leads or review.recording.leads
        self._timeline = Timeline(review.recording, offset_s)
        self._findings = find(review)
        self.strips = lay_out_strips(review, self._findings)
        self.notes = list(notes)
        if unshown := sum(finding.strip is None for finding in self._findings):
            self.notes.append(
                f"a page holds {MOST_STRIPS} strips, so the {unshown} least grave events are "
                + "listed without one; choose a shorter stretch with --start and --duration"
            )

    def write(self, file: TextIO) -> None:
        style = resources.files("beatkeeper.report").joinpath("style.css").read_text("utf-8")
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("link", rel="icon", href="data:,"),
            tag("title", f"ECG review: {self._name}"),
            tag("style", style),
        )
        file.write(f'<!DOCTYPE html>\n<html lang="en">\n{_html(head)}<body>\n')
        file.writelines(map(_html, self._body()))
        file.write("</body>\n</html>\n")

    def _body(self) -> Iterator[Element]:
        review, timeline = self._review, self._timeline
        yield tag(
            "header",
            tag("h1", "ECG review ", tag("span", self._name)),
            tag("p", "Automatic and unconfirmed. For research and teaching; not a medical device."),
            facts(self._particulars()),
        )
        for note in self.notes:
            yield tag("p", f"Note: {note}", class_="caution")
        yield tables.summary(review, timeline)
        yield tag(
            "section",
            tag(
                "h2", "Trends ", tag("small", "Marks and circles lead to strips. Grey: no signal.")
            ),
            *Trends(review, timeline, self._findings).charts(),
            id="trends",
        )
        yield tag("h2", "By hour ", tag("small", "Minutes with signal; rates in bpm; SDNN in ms."))
        yield tables.by_hour(review, timeline)
        if self._findings:
            yield tag("h2", "Events")
            yield table(("Time", "Event", "", "Strip"), map(self._row, self._findings), "events")
            key = "Above each: beat labels, RR in ms, blue pace marks. Below: the signal around it."
            yield tag("h2", "Strips ", tag("small", key))
            yield paper.grid()
            yield from map(self._figure, self.strips)
        yield from self._closing()

    def _particulars(self) -> Iterator[tuple[str, str]]:
        review, timeline, recording = self._review, self._timeline, self._review.recording
        header = recording.header
        span_s = review.end_s - review.start_s
        period = f"{timeline.label(review.start_s)} to {timeline.label(review.end_s)}"
        if timeline.started:
            period = f"{timeline.started:%Y-%m-%d} {period} (UTC{timeline.started:%z})"
        yield "Period", period
        seen = review.seen_s(review.start_s, review.end_s) / span_s
        yield "Length", f"{length(span_s)}, with signal for {seen:.1%}"
        yield "Leads", ", ".join(recording.leads)
        board = f"{header.get('board', 'unknown')}{'' if recording.is_live else ', simulated'}"
        yield "Board", f"{board}; firmware {header.get('firmware', 'unknown')}"
        match header.get("input"):
            case {"name": str(name), "start_s": int() | float() as start_s} if 0 <= start_s < 1e9:
                if (played := PurePath(name).name) != self._name:
                    yield "Input", f"{played}, from {clock_time(start_s)}"
        if rate_hz := recording.measured_rate_hz:
            yield "Sample rate", f"{rate_hz:.1f} Hz by the host's clock"

    def _row(self, finding: Finding) -> list[Element | str]:
        strip = finding.strip
        link = tag("a", str(strip.number), href=f"#{strip.anchor}") if strip else ""
        title = tag("b", finding.title, class_=finding.kind)
        return [self._timeline.label(finding.t), title, finding.detail, link]

    def _figure(self, strip: Strip) -> Element:
        drawings, mm_per_mv = paper.draw(self._review, strip, self._leads)
        lines = [
            tag(
                "div",
                tag("b", finding.title, class_=finding.kind),
                f" at {self._timeline.label(finding.t)}",
                finding.detail and f", {finding.detail}",
            )
            for finding in strip.findings
        ]
        scale = tag(
            "small",
            f"from {self._timeline.label(strip.start_s)} · {paper.MM_PER_S} mm/s · ",
            tag("span", f"{mm_per_mv:g} mm/mV", class_="caution" if mm_per_mv != 10 else None),
            tag("a", "trends", href="#trends"),
        )
        caption = tag("figcaption", tag("i", str(strip.number)), tag("div", *lines), scale)
        return tag("figure", caption, *drawings, id=strip.anchor)

    def _closing(self) -> Iterator[Element]:
        settings = self._review.settings
        yield tag("h2", "Method")
        yield tag(
            "p",
            "Beats, labels, rates, ST levels and alarms are the device's, as it decided them then. "
            + "N includes supraventricular beats. A pause needs signal throughout. Variability is "
            + f"of intervals between N beats within {intervals.NN_TOLERANCE_PERCENT}% of their "
            + "neighbours' median. Strips are filtered without phase shift: a high-pass at "
            + f"{paper.HIGH_PASS_HZ} Hz and a mains notch. Print at 100% to keep their scale.",
        )
        if settings:
            values = settings[0][1]
            shown = ", ".join(f"{key} {values[key]}" for key in _KEY_SETTINGS if key in values)
            yield tag("p", f"Settings at the start: {shown}.")
        for (_, before), (t, after) in pairwise(settings):
            changes = ", ".join(f"{k} {v}" for k, v in after.items() if before.get(k) != v)
            yield tag("p", f"Set at {self._timeline.label(t)}: {changes}.")


def _html(element: Element) -> str:
    return tostring(element, encoding="unicode", method="html") + "\n"
