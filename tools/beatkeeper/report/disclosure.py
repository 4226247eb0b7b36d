"""Full disclosure: the whole signal and every beat, packed into the page for disclosure.js.

The signal is in chunks of ten minutes, so the browser unpacks only what is looked at.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from beatkeeper.report.markup import tag
from beatkeeper.report.review import Review
from beatkeeper.report.spells import Floats
from beatkeeper.report.timeline import Timeline
from beatkeeper.report.topics import COUNTED, ROUTINE, Finding, topic_title
from beatkeeper.report.waveform import shown_mv

MOST_SAMPLES = 100_000_000  # a browser takes too long to open more

_CHUNK_S = 600
_STEP_MV = 0.01
_MISSING = -32768
_BROKEN = 0x80  # on a beat's label: the interval before it means nothing
_LAYOUTS = {"2 min": (10, 12), "5 min": (30, 10), "30 min": (60, 30)}  # seconds a row, and rows


class Disclosure:
    def __init__(self, review: Review, timeline: Timeline, leads: Sequence[str]) -> None:
        self._review, self._timeline = review, timeline
        samples = max(review.seen_s(review.start_s, review.end_s), 1) * review.recording.rate_hz
        self._step = 2 if samples * len(leads) <= MOST_SAMPLES else 4
        self._leads = list(leads)[: max(int(MOST_SAMPLES * self._step / samples), 1)]
        self.notes = []
        if left_out := leads[len(self._leads) :]:
            self.notes.append(
                f"full disclosure has no room for {', '.join(left_out)}; "
                + "choose leads with --channel, or a shorter stretch with --start and --duration"
            )

    def section(self) -> Element:
        def choice(name: str, label: str, options: dict[str, str]) -> Element:
            listed = (tag("option", text, value=value) for text, value in options.items())
            return tag("label", label, tag("select", *listed, id=name))

        layouts = {name: f"{row_s} {rows}" for name, (row_s, rows) in _LAYOUTS.items()}
        key = [
            tag("span", f"{label} {name}", class_=f"beat-{label}")
            for label, name in (("V", "ventricular"), ("S", "supraventricular"), ("P", "paced"))
        ]
        return tag(
            "section",
            tag("h2", "Full disclosure ", tag("small", "Click for the strip; arrow keys turn.")),
            tag("noscript", tag("p", "Full disclosure and calipers need JavaScript.")),
            tag(
                "div",
                _button("page-back", "\N{LEFTWARDS ARROW} Earlier"),
                _button("page-on", "Later \N{RIGHTWARDS ARROW}"),
                _button("first-abnormal", "Next abnormal"),
                choice("lead", "Lead ", {lead: str(at) for at, lead in enumerate(self._leads)}),
                choice("layout", "Page ", layouts),
                tag("input", type="range", id="page", min=0, value=0, aria_label="Page"),
                class_="controls",
            ),
            tag("p", tag("output", id="shown"), tag("small", *key, class_="key")),
            tag("canvas", id="sheet", tabindex="0", role="img", aria_label="Rows of the signal"),
            id="disclosure",
        )

    def viewer(self) -> Element:
        return tag(
            "dialog",
            tag(
                "div",
                _button("strip-back", "\N{LEFTWARDS ARROW}", "Earlier"),
                _button("strip-on", "\N{RIGHTWARDS ARROW}", "Later"),
                _button("abnormal-back", "Previous abnormal"),
                _button("abnormal-on", "Next abnormal"),
                _button("keep", "Add to report"),
                _button("close", "Close"),
                class_="controls",
            ),
            tag("div", id="viewed"),
            id="viewer",
            aria_label="Strip",
        )

    def data(self, findings: Sequence[Finding]) -> Iterator[Element]:
        review = self._review
        swings_mv: dict[str, list[float]] = {lead: [] for lead in self._leads}
        for number in range(math.ceil((review.end_s - review.start_s) / _CHUNK_S)):
            start_s = review.start_s + number * _CHUNK_S
            seconds = min(_CHUNK_S, review.end_s - start_s)
            if review.seen_s(start_s, start_s + seconds) > 1e-3:
                leads_mv = shown_mv(review, start_s, seconds, self._step)
                for lead in self._leads:
                    swings_mv[lead] += _swings_mv(leads_mv[lead])
                yield _packed(f"chunk-{number}", _planes([leads_mv[lead] for lead in self._leads]))
        labels = review.labels.astype("S1").view(np.uint8).copy()
        labels[1:][~review.unbroken] |= _BROKEN
        yield _packed("beats", _steps_ms(review.beats_s - review.start_s))
        yield _packed("labels", labels.tobytes())
        yield _packed("paces", _steps_ms(review.paces_s - review.start_s))
        usual_mv = [float(np.median(swings or [1])) for swings in swings_mv.values()]
        yield tag("template", id="plan", data_plan=json.dumps(self._plan(findings, usual_mv)))

    def _plan(self, findings: Sequence[Finding], swings_mv: list[float]) -> dict[str, object]:
        review = self._review
        rate_hz = review.recording.rate_hz
        return {
            "startS": review.start_s,
            "endS": review.end_s,
            "heldS": list(review.blind.rest(review.start_s, review.end_s)),
            "rateHz": rate_hz // self._step,
            "lagS": (self._step - 1) / 2 / rate_hz,
            "chunkS": _CHUNK_S,
            "stepMv": _STEP_MV,
            "scaleKnown": review.scale_known,
            "leads": self._leads,
            "swingsMv": swings_mv,
            "clock": self._timeline.knots(),
            "timeOfDay": bool(self._timeline.started),
            "episodes": [
                [*np.round(finding.during_s, 3).tolist(), finding.kind, _name(finding)]
                for finding in sorted(findings, key=lambda finding: finding.during_s)
                if not finding.episode and finding.topic not in (*ROUTINE, *COUNTED)
            ],
        }


def _name(finding: Finding) -> str:
    return (
        finding.detail if finding.topic == "mark" and finding.detail else topic_title(finding.topic)
    )


def _button(name: str, text: str, label: str | None = None) -> Element:
    return tag("button", text, type="button", id=name, aria_label=label)


def _swings_mv(mv: Floats, window: int = 1000) -> list[float]:
    swings = np.ptp(mv[: len(mv) // window * window].reshape(-1, window), axis=1)
    return swings[np.isfinite(swings)].tolist()


def _planes(leads_mv: ArrayLike) -> bytes:
    """Zigzag differences of 16 bits, which wrap: all the low bytes, then all the high ones."""
    steps = np.rint(np.ravel(leads_mv) / _STEP_MV).clip(_MISSING + 1, -_MISSING - 1)
    steps = np.nan_to_num(steps, nan=_MISSING).astype(np.int16)
    differences = np.diff(steps, prepend=np.int16(0))
    zigzag = ((differences << 1) ^ (differences >> 15)).astype("<i2")
    return zigzag.view(np.uint8).reshape(-1, 2).T.tobytes()


def _steps_ms(times_s: Floats) -> bytes:
    return np.diff(np.rint(1000 * times_s), prepend=0).astype("<u4").tobytes()


def _packed(name: str, data: bytes) -> Element:
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # as small as the default, and much quicker
    text = base64.b64encode(packer.compress(data) + packer.flush()).decode()
    return tag("script", text, type="text/plain", id=name)
