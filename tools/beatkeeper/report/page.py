"""Puts the page together. It is one file, and fetches nothing."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from importlib import resources
from itertools import pairwise
from pathlib import PurePath
from typing import TextIO
from xml.etree.ElementTree import Element, tostring

from beatkeeper.device.summary import clock_time
from beatkeeper.report import forms, headlines, intervals, paper, tables
from beatkeeper.report.disclosure import Disclosure
from beatkeeper.report.findings import Finding, Strip, find, has_waveform, lay_out_strips
from beatkeeper.report.markup import Child, facts, link_to, table, tag
from beatkeeper.report.review import Review
from beatkeeper.report.timeline import Timeline, length
from beatkeeper.report.topics import topic_title
from beatkeeper.report.trends import Trends

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{}'"
_SCRIPTS = ("record.js", "strip.js", "calipers.js", "disclosure.js", "forms.js")
_KEY_SETTINGS = ("alarm.rate_low", "alarm.rate_high", "trigger.mode", "st.delay_ms", "mains_hz")
_SECTIONS = {
    "trends": "Trends",
    "strips": "Strips",
    "disclosure": "Full disclosure",
    "sign-off": "Patient and reviewer",
}
_MOST_EVENTS_OPEN = 120  # a longer list starts folded, and so is not printed


class Page:
    def __init__(
        self,
        review: Review,
        name: str,
        *,
        leads: Sequence[str] = (),
        notes: Sequence[str] = (),
        offset_s: float = 0.0,
        patient: str = "",
        reviewer: str = "",
        for_paper: bool = False,
    ) -> None:
        """`leads` are those for the strips. The recording's time 0 is shown as `offset_s`.

        A page `for_paper` is A4, and has neither script nor full disclosure.
        """
        self._review = review
        self._name = name
        self._patient, self._reviewer = patient, reviewer
        self._leads = leads or review.recording.leads
        self._timeline = Timeline(review.recording, offset_s)
        self._findings = find(review)
        self._disclosure = None if for_paper else Disclosure(review, self._timeline, self._leads)
        self.strips = lay_out_strips(review, self._findings)
        self.headlines = headlines.headlines(review, self._findings)
        self.notes = [*notes, *(self._disclosure.notes if self._disclosure else ())]

    def write(self, file: TextIO) -> None:
        script = "\n".join(map(_asset, _SCRIPTS))
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            tag("meta", http_equiv="Content-Security-Policy", content=_POLICY.format(digest)),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("link", rel="icon", href="data:,"),
            tag("title", f"ECG review: {self._name}"),
            tag("style", _asset("style.css"), None if self._disclosure else "@page { size: A4; }"),
        )
        file.write(f'<!DOCTYPE html>\n<html lang="en">\n{_html(head)}<body>\n')
        file.write(_html(paper.grid()))
        file.write(_html(self._sheets()))
        if self._disclosure:
            file.write(_html(self._disclosure.viewer()))
            file.writelines(map(_html, self._disclosure.data(self._findings)))
            file.write(_html(tag("script", script, type="module")))
        file.write("</body>\n</html>\n")

    def _sheets(self) -> Element:
        """Laid out as a table in print, whose head every browser repeats on each page."""
        name = tag("p", tag("b", self._name), " ", tag("span", self._patient, id="running-patient"))
        running = tag("div", name, class_="running", aria_hidden="true")
        return tag("div", running, tag("main", *self._body()), class_="sheets")

    def _body(self) -> Iterator[Element]:
        review, timeline = self._review, self._timeline
        yield tag(
            "header",
            tag("h1", "ECG review ", tag("span", self._name)),
            tag("p", "Automatic and unconfirmed. For research and teaching; not a medical device."),
            facts(self._particulars()),
        )
        if self._disclosure:
            yield tag("nav", *(tag("a", title, href=f"#{id_}") for id_, title in _SECTIONS.items()))
        yield tag("section", *self._leading(), id="findings")
        yield tag("h2", "Figures")
        yield tables.summary(review, timeline)
        yield forms.sign_off(self._patient, self._reviewer)
        yield tag(
            "section",
            tag("h2", "Trends ", tag("small", "Bars and circles lead to strips. Grey: no signal.")),
            tag("div", *Trends(review, timeline, self._findings).charts(), class_="scrolls"),
            id="trends",
        )
        key = "Minutes of signal and of AF; rates in bpm; SDNN in ms."
        yield tag("h2", "By hour ", tag("small", key))
        yield tables.by_hour(review, timeline)
        key = "Gravest first. Above each: beat labels, RR in ms, blue pace marks."
        hint = tag("span", " Drag or tap twice for calipers.", class_="on-screen")
        heading = tag("h2", "Strips ", tag("small", key, hint))
        yield tag("section", heading, *map(self._figure, self.strips), id="strips")
        if self._disclosure:
            yield self._disclosure.section()
        if self._findings:
            yield self._events()
        yield from self._closing()

    def _leading(self) -> Iterator[Element]:
        yield tag("h2", "Findings ", tag("small", "Gravest first."))
        if self.headlines:
            yield tag("ol", *map(self._headline, self.headlines), class_="headlines")
        else:
            yield tag("p", headlines.all_clear(self._review), class_="all-clear")
        items = (tag("li", words) for words in headlines.not_assessed(self._review))
        yield tag("div", tag("h3", "Not assessed"), tag("ul", *items), id="not-assessed")
        for note in self.notes:
            yield tag("p", f"Note: {note}", class_="caution")

    def _headline(self, headline: headlines.Headline) -> Element:
        worst, *others = headline.episodes
        words: list[Child] = [
            f": {headline.tally}" if headline.tally else None,
            f" {headlines.in_words(worst, self._timeline)}. ",
            headlines.parts_in_words(worst),
        ]
        for number, other in enumerate(sorted(filter(_has_strip, others), key=lambda f: f.t)):
            time = self._timeline.label(other.during_s[0])
            words += [", " if number else " Also at ", link_to(other, time)]
            words.append(f" ({length(other.length_s)})" if other.length_s else None)
        glance = tag("small", "no waveform", class_="glance")
        if strip := worst.strip:
            drawing = paper.thumbnail(self._review, strip, self._leads, worst.lead)
            glance = link_to(worst, drawing, tag("span", f"Strip {strip.number}"), class_="glance")
        sentence = tag("p", tag("b", headline.title), *words)
        return tag("li", sentence, glance, class_=worst.kind, data_topic=worst.topic)

    def _events(self) -> Element:
        count = len(self._findings)
        is_open = count <= _MOST_EVENTS_OPEN
        key = f"All {count:,}, in order of time"
        key += "." if is_open else "; the HTML page unfolds them."
        return tag(
            "details",
            tag("summary", tag("h2", "Events ", tag("small", key))),
            table(("Time", "Event", "", "Strip"), map(self._row, self._findings), "events"),
            open="" if is_open else None,
        )

    def _particulars(self) -> Iterator[tuple[str, str]]:
        review, timeline, recording = self._review, self._timeline, self._review.recording
        header = recording.header
        span_s = review.end_s - review.start_s
        period = f"{timeline.label(review.start_s)} to {timeline.label(review.end_s)}"
        if timeline.started:
            period = f"{timeline.started:%Y-%m-%d} {period} (UTC{timeline.started:%z})"
        yield "Period", period
        seen = headlines.share(review.seen_s(review.start_s, review.end_s), span_s)
        yield "Length", f"{length(span_s)}, with signal for {seen}"
        yield "Leads", ", ".join(recording.leads)
        board = f"{header.get('board', 'unknown')}{'' if recording.is_live else ', simulated'}"
        yield "Board", f"{board}; firmware {header.get('firmware', 'unknown')}"
        match header.get("input"):
            case {"name": str(name), "start_s": int() | float() as start_s} if 0 <= start_s < 1e9:
                if (played := PurePath(name).name) != self._name:
                    yield "Input", f"{played}, from {clock_time(start_s)}"
        if rate_hz := recording.measured_rate_hz:
            yield "Sample rate", f"{rate_hz:.1f} Hz by the host's clock"

    def _row(self, finding: Finding) -> list[Child]:
        link = None
        if finding.strip:
            link = link_to(finding, str(finding.strip.number))
        elif has_waveform(self._review, finding):
            link = link_to(finding, "view", class_="on-screen")
        title = tag("b", finding.title, class_=finding.kind)
        return [self._timeline.label(finding.t), title, finding.detail, link]

    def _figure(self, strip: Strip) -> Element:
        drawings, mm_per_mv = paper.draw(self._review, strip, self._leads)
        lines = [
            tag(
                "div",
                tag("b", topic_title(finding.topic), class_=finding.kind),
                f" {headlines.in_words(finding, self._timeline)}",
            )
            for finding in strip.findings
        ]
        gain = f"{mm_per_mv:g} mm/mV" if self._review.scale_known else "scale unknown"
        scale = tag(
            "small",
            f"from {self._timeline.label(strip.start_s)} · {paper.MM_PER_S} mm/s · ",
            tag("span", gain, class_=None if gain == "10 mm/mV" else "caution"),
            tag("a", "browse", href=f"#at-{strip.start_s + paper.STRIP_S / 2:.2f}"),
            tag("a", "findings", href="#findings"),
        )
        caption = tag("figcaption", tag("i", str(strip.number)), tag("div", *lines), scale)
        return tag("figure", caption, tag("div", *drawings, class_="scrolls"), id=strip.anchor)

    def _closing(self) -> Iterator[Element]:
        settings = self._review.settings
        yield tag("h2", "Method")
        yield tag(
            "p",
            "Beats, labels, rates, ST levels and alarms are the device's, as it decided them then. "
            + "VF, VT and asystole are timed from the beats, so they begin before their alarms. "
            + "The rate is 0 in asystole, and not taken in VF. A pause needs signal throughout. "
            + "Variability is of intervals between N beats, outside AF, within "
            + f"{intervals.NN_TOLERANCE_PERCENT}% of their neighbours' median. "
            + "Strips are filtered without phase shift: a high-pass at "
            + f"{paper.HIGH_PASS_HZ} Hz and a mains notch. Print at 100% to keep their scale.",
        )
        if settings:
            values = settings[0][1]
            shown = ", ".join(f"{key} {values[key]}" for key in _KEY_SETTINGS if key in values)
            yield tag("p", f"Settings at the start: {shown}.")
        for (_, before), (t, after) in pairwise(settings):
            changes = ", ".join(f"{k} {v}" for k, v in after.items() if before.get(k) != v)
            yield tag("p", f"Set at {self._timeline.label(t)}: {changes}.")


def _has_strip(finding: Finding) -> bool:
    return finding.strip is not None


def _asset(name: str) -> str:
    return resources.files("beatkeeper.report").joinpath("assets", name).read_text("utf-8")


def _html(element: Element) -> str:
    return tostring(element, encoding="unicode", method="html") + "\n"
