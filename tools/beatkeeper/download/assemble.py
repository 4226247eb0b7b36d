"""Writes what was downloaded as a recording, in the link's own frames."""

import heapq
import itertools
import json
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from beatkeeper.device import firmware, link
from beatkeeper.download import records, story, strips
from beatkeeper.download.fetch import Stored
from beatkeeper.download.placing import Run, place
from beatkeeper.download.records import PAGE_MS, Record
from beatkeeper.errors import InputError
from beatkeeper.recording import layout
from beatkeeper.recording.destination import staged
from beatkeeper.recording.layout import SAMPLE_MS, TIME_MASK, Mark
from beatkeeper.recording.recorder import Played, header_of, shown_names

_FRAME_SAMPLES = 20
_MARK_EVERY_MS = 10_000  # in a strip
_MARK_AT_LEAST_EVERY_MS = 600_000


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists, and a recording never overwrites a file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def write(stored: Stored, path: Path, played: Played | None = None) -> None:
    """With `played`, the board was a simulated one, and has run on past the end of that input."""
    contents = records.parse(stored.files)
    longest_ms = round(1000 * played.duration_s) if played else None
    runs = place(contents.boots, longest_ms)
    if not runs or runs[-1].end_ms + runs[-1].shift_ms < SAMPLE_MS:
        why = "" if stored.listing.get("recording") else "; its recorder is off (recorder.mode)"
        raise InputError(f"the board has stored nothing{why}")
    leads = _leads_used(runs)
    names = _names_of(leads, stored.listing["leads"], played)
    header = header_of(stored.hello, names, played, runs[0].calendar.utc_s(runs[0].first_ms))
    header["download"] = _account(stored, runs, contents.damaged_bytes)
    hello = {key: stored.hello.get(key) for key in ("answers", "board", "version", "settings")}
    if "af" in stored.hello.get("state", {}):  # it was looked for; events tell if it was found
        hello["state"] = {"af": False}
    sequence = itertools.count()
    refuse_existing(path)
    with staged(path) as draft, open(draft, "wb") as file:
        file.write(layout.opening(header))
        for number, run in enumerate(runs):
            opening = Mark(0, 0, number, names, (), role="open")
            file.write(_marked(opening, run, run.first_ms))
            if not number:
                file.write(
                    layout.seal(layout.KIND_TEXT, json.dumps(hello).encode(), next(sequence))
                )
            mark = replace(opening, role="")
            file.writelines(_frames(run, mark, _told(run, leads, run is runs[-1]), sequence))
        closing = Mark(0, 0, len(runs) - 1, names, (), role="close")
        file.write(_marked(closing, runs[-1], runs[-1].end_ms))


def _leads_used(runs: list[Run]) -> list[int]:
    """The one with most of the strips first."""
    at = firmware.recorder_layout.LEAD_AT
    pages = Counter(page[at] for run in runs for page in run.boot.pages.values())
    leads = [lead for lead, _ in pages.most_common() if lead < firmware.events.FIRST_DERIVED]
    named = [story.alarm_lead(record) for run in runs for record in run.boot.events]
    return list(dict.fromkeys(lead for lead in [*leads, *named] if lead is not None)) or [0]


def _names_of(leads: list[int], known: list[str], played: Played | None) -> tuple[str, ...]:
    names = [known[lead] if lead < len(known) else f"lead {lead + 1}" for lead in leads]
    return shown_names(names, played)


def _account(stored: Stored, runs: list[Run], damaged_bytes: int) -> dict[str, Any]:
    listing = stored.listing
    return {
        "made": datetime.now().astimezone().isoformat(),
        "uid": stored.hello.get("uid"),
        "strips": [span for run in runs for span in _strip_spans_s(run)],
        "dropped_strips": records.dropped(listing["files"], "strip"),
        "dropped_logs": records.dropped(listing["files"], "log-"),
        "lost_s": listing.get("lost_s", 0),
        "lost_records": listing.get("lost_records", 0),
        "damaged_bytes": damaged_bytes,
        "problem": listing.get("problem", ""),
    }


def _strip_spans_s(run: Run) -> list[list[float]]:
    spans: list[list[int]] = []
    for at_ms in sorted(at_ms for at_ms in run.boot.pages if at_ms < run.end_ms):
        if not spans or at_ms > spans[-1][1]:
            spans.append([at_ms, at_ms])
        spans[-1][1] = min(at_ms + PAGE_MS, run.end_ms)
    return [[(at_ms + run.shift_ms) / 1000 for at_ms in span] for span in spans]


def _told(run: Run, leads: list[int], is_last: bool) -> Iterator[Record]:
    events = story.events(run.boot, leads, None if is_last else run.end_ms)
    for record in heapq.merge(_waves(run, leads), events, key=lambda record: record.at_ms):
        if record.kind == firmware.recorder_layout.KIND_TREND:
            if record.at_ms - 1000 * story.trend_fields(record)["seconds"] < run.end_ms:
                yield replace(record, at_ms=min(record.at_ms, run.end_ms))
        elif run.first_ms <= record.at_ms <= run.end_ms:
            yield record


def _waves(run: Run, leads: list[int]) -> Iterator[Record]:
    for stretch in strips.stretches(run.boot.pages):
        if stretch.lead not in leads:
            continue
        row = leads.index(stretch.lead)
        others = (1 << len(leads)) - 1 & ~(1 << row)
        for first in range(0, len(stretch.samples_uv), _FRAME_SAMPLES):
            piece_uv = stretch.samples_uv[first : first + _FRAME_SAMPLES]
            rows = np.zeros((len(leads), len(piece_uv)), int)
            rows[row] = np.diff(piece_uv, prepend=0)
            flags = [others] * len(piece_uv) if others else []
            values = (len(leads), len(piece_uv), *rows.ravel().tolist(), *flags)
            yield Record(stretch.at_ms + first * SAMPLE_MS, layout.KIND_WAVE, values)


def _frames(
    run: Run, mark: Mark, told: Iterable[Record], sequence: Iterator[int]
) -> Iterator[bytes]:
    marked_ms = run.first_ms
    for record in told:
        every_ms = _MARK_EVERY_MS if record.kind == layout.KIND_WAVE else _MARK_AT_LEAST_EVERY_MS
        if record.at_ms - marked_ms >= every_ms:
            marked_ms = record.at_ms
            yield _marked(mark, run, marked_ms)
        if record.kind == firmware.recorder_layout.KIND_TREND:
            t = (record.at_ms + run.shift_ms) / 1000
            trend: link.Event = {"type": "trend", "t": t, **story.trend_fields(record)}
            yield layout.seal_json(layout.KIND_HOST_EVENT, trend)
        elif record.kind < layout.KIND_HOST_EVENT:
            payload = _packed([record.at_ms & TIME_MASK, *record.values])
            yield layout.seal(record.kind, payload, next(sequence) & 0xFFFF)


def _marked(mark: Mark, run: Run, at_ms: int) -> bytes:
    utc_s = run.calendar.utc_s(at_ms)
    return replace(
        mark, at_ms=at_ms + run.shift_ms, time_ms=at_ms & TIME_MASK, utc_s=utc_s
    ).sealed()


def _packed(values: list[int]) -> bytes:
    out = bytearray(6 * len(values))
    zero = firmware.history.ZERO
    offset = array("i", [zero + min(max(value, -zero), zero) for value in values])
    return bytes(out[: firmware.varints.pack(offset, len(values), out, 0)])
