"""What the device found, as the annotations that WFDB and EDF+ share."""

import unicodedata
from typing import NamedTuple

from beatkeeper.device.af_episodes import AfEpisodes
from beatkeeper.device.link import Event
from beatkeeper.device.summary import describe, why_no_st
from beatkeeper.recording.reader import Recording

_LONGEST_NOTE = 200


class Found(NamedTuple):
    # The time; a beat's label or "S" for a supraventricular one, "pace", or "note" with its text.
    marks: list[tuple[float, str, str]]
    af_spans_s: list[tuple[float, float]]


def find(recording: Recording) -> Found:
    marks = [(t, "note", "monitoring restarted") for t in recording.restarts_s]
    episodes = AfEpisodes()
    for event in recording.events():
        episodes.add(event)
        if what := _mark(event):
            marks.append((event["t"], *what))
    return Found(marks, episodes.spans(recording.duration_s))


def in_ascii(text: str) -> str:
    """For headers that allow nothing else."""
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c if " " <= c <= "~" else "_" for c in letters if not unicodedata.combining(c))


def _mark(event: Event) -> tuple[str, str] | None:
    match event:
        case {"type": "beat"}:
            return "S" if event.get("supraventricular") else event.get("label", "Q"), ""
        case {"type": "pace"}:
            return "pace", ""
        case {"type": "pin" | "af"}:
            return None
        case {"type": "breath"}:
            text = "breath"
        case {"type": "st_unknown", "lead": lead, "why": why}:
            text = f"ST not assessed in {lead}: {why_no_st(why)}"
        case _:
            text = describe(event)
    return ("note", in_ascii(text)[:_LONGEST_NOTE]) if text else None
