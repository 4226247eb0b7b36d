"""Samples that run across the page, in one line or one cell, rewritten to run downwards."""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.inputs.signals import MOST_SIGNALS
from beatkeeper.inputs.text import cells
from beatkeeper.inputs.text.layout import COMMENT_MARKS, name_and_unit, stated_rate, stated_unit
from beatkeeper.inputs.text.lines import encoding_of, read_lines
from beatkeeper.inputs.text.vendors import withings

_FEWEST_SAMPLES = 64
_SNIFF_CHARACTERS = 1 << 20
_SNIFF_LINES = 64
_TITLE_LINES = 2  # there may be a row of units
_LARGEST_BYTES = 64 << 20  # such a file is held whole
_ENCLOSED = re.compile(
    r'"\[?([^"\[\]]*+)\]?"|\[([^"\[\]]*+)\]'  # in quotes or brackets,
    r'|(?<=[;\t])([^;\t"\[\]]{127,}+)|^([^;\t"\[\]]{127,}+)(?=[;\t])'  # or between other separators
)
_KEY = re.compile(r'"([^"]{1,80})"\s*:\s*$')
_RATE_TITLE = re.compile(r"fs|freq\w*|sampl\w*[ _]?(?:rate|freq\w*)", re.I)
_PLACE = "\0"  # of a run that has been taken out of its line


@dataclass(frozen=True)
class _Run:
    title: str
    samples: list[str]
    rate_hz: float | None = None
    is_a_recording: bool = False  # of its own, in a table of them, and not one lead of several


def runs_across(path: Path) -> bool:
    with open(path, encoding=encoding_of(path), errors="replace") as file:
        text = file.read(_SNIFF_CHARACTERS)
    lines = [line for line in text.splitlines() if line.strip()]
    # A table is longer than it is wide, but only a small file's length is known here.
    rows = len(lines) if len(text) < _SNIFF_CHARACTERS else MOST_SIGNALS
    for line in lines[:_SNIFF_LINES]:
        if len(line) > 2 * _FEWEST_SAMPLES and not line.lstrip('"').startswith(COMMENT_MARKS):
            closed = line + '"' * (line.count('"') % 2) + "]" * (line.count("[") > line.count("]"))
            if any(_enclosed(closed)) or len(_samples(line, labels=3)) > rows:
                return True
    return False


def write_downwards(path: Path, folder: Path) -> tuple[Path, list[str]]:
    """The table, and notes."""
    if path.stat().st_size > _LARGEST_BYTES:
        raise InputError(
            f"{path} has its samples in rows, and is over {_LARGEST_BYTES >> 20} MB:"
            + " write one line for each instant"
        )
    runs: list[_Run] = []
    others: list[str] = []
    with closing(read_lines(path, _LARGEST_BYTES)) as lines:
        for _, line in lines:
            found, rest = _take_runs(line, others[-_TITLE_LINES:])
            runs += found
            if not found or not found[0].is_a_recording:
                others += [rest] * bool(rest)
    if not 0 < len(runs) <= MOST_SIGNALS:
        raise InputError(f"{path} has {len(runs)} whole rows of samples, not 1 to {MOST_SIGNALS}")
    recordings = sum(run.is_a_recording for run in runs)
    statements = [
        part for line in others for part in (line, *re.split("[,{]", line.replace('"', ""))[:200])
    ]
    rate_hz, unit = runs[0].rate_hz or stated_rate(statements), stated_unit(statements)
    notes = []
    if recordings and len({run.title for run in runs}) < len(runs):
        rows = recordings // len({run.title for run in runs})
        notes = [f"{path}: each of its {rows} rows is a recording; playing the first"]
        runs = runs[: len(runs) // rows]

    table = folder / "downwards"
    with open(table, "w", encoding="utf-8-sig") as file:
        if rate_hz:
            file.write(f"# Sample rate: {rate_hz:f} Hz\n")
        if unit:
            file.write(f"# Unit: {unit}\n")
        if any(run.title for run in runs):
            file.write("\t".join(run.title for run in runs) + "\n")
        columns = itertools.zip_longest(*(run.samples for run in runs), fillvalue="NaN")
        file.writelines("\t".join(row) + "\n" for row in columns)
    return table, notes


def _take_runs(line: str, above: Sequence[str]) -> tuple[list[_Run], str]:
    """The runs of samples in a line, and what is left of it."""
    enclosed = [] if line.startswith(COMMENT_MARKS) else list(_enclosed(line))
    if not enclosed:
        samples = [] if line.startswith(COMMENT_MARKS) else _samples(line, labels=3)
        labels = list(itertools.takewhile(lambda cell: not _is_sample(cell), samples))
        run = _Run(" ".join(labels).rstrip(":="), samples[len(labels) :])
        return ([run], "") if samples else ([], line[:1000])
    ends = [0, *(end for match, _ in enclosed for end in match.span()), len(line)]
    between = [line[first:end] for first, end in zip(ends[::2], ends[1::2], strict=True)]
    rest = _PLACE.join(between)
    runs = [samples for _, samples in enclosed]
    for titles in above:
        if described := _in_table(rest, titles, runs):
            return described, rest
    keys = [_KEY.search(text[-100:]) for text in between]  # as in JSON
    return [_Run(key[1] if key else "", run) for key, run in zip(keys, runs, strict=False)], rest


def _in_table(row: str, above: str, runs: Sequence[list[str]]) -> list[_Run]:
    """Runs that are cells of a row, under a line of titles."""
    separator = max("\t;,", key=above.count)
    titles = [cells.bare(title) for title in cells.split(above, separator)]
    values = [cells.bare(cell) for cell in cells.split(row.replace(_PLACE, "\1"), separator)]
    if not all(titles[:1]) or len(titles) != len(values) or values.count("\1") != len(runs):
        return []
    fields = [
        (name_and_unit(title)[0].lower(), value)
        for title, value in zip(titles, values, strict=True)
    ]
    rate_hz = next((cells.number(v, ".") for t, v in fields if _RATE_TITLE.match(t)), None)
    unit = next((v for t, v in fields if t in ("unit", "units")), withings.unit_of(titles))
    names = [title for title, value in zip(titles, values, strict=True) if value == "\1"]
    return [
        _Run(f"{name} ({unit})" if unit else name, run, rate_hz, is_a_recording=True)
        for name, run in zip(names, runs, strict=True)
    ]


def _enclosed(line: str) -> Iterator[tuple[re.Match[str], list[str]]]:
    for match in _ENCLOSED.finditer(line):
        if samples := _samples(match[match.lastindex or 0]):
            yield match, samples


def _samples(text: str, labels: int = 0) -> list[str]:
    """Its cells, if it is a run of numbers after at most so many other cells."""
    if len(text) < 2 * _FEWEST_SAMPLES - 1:
        return []
    # Of two marks, the comma is the decimal one, unless it comes with a space.
    plain = text.replace(", ", ",")
    marks = (mark for mark in "\t;| ," if plain.count(mark) >= _FEWEST_SAMPLES - 1)
    separator = next(marks, None)
    if separator is None:
        return []
    parts = plain.strip(" " + separator).split(None if separator == " " else separator)
    probe = parts[labels : labels + 4 * _FEWEST_SAMPLES]
    if len(parts) < _FEWEST_SAMPLES or sum(map(_is_sample, probe)) < 0.9 * len(probe):
        return []
    return [" ".join(cells.bare(part).split()) or "NaN" for part in parts]


def _is_sample(cell: str) -> bool:
    return cells.number(cell, ".") is not None or cells.is_value(cell)
