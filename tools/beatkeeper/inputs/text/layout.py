"""A table's layout, from its first lines: separator, titles, and what it says of itself."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.errors import InputError
from beatkeeper.inputs.signals import (
    MOST_SIGNALS,
    is_counts,
    is_named_ecg,
    microvolts_per,
    ohms_per,
)
from beatkeeper.inputs.text import cells

COMMENT_MARKS = ("#", "%", "//", "```")

_SEPARATORS = ("\t", ";", "|", ",", cells.WHITESPACE)
_SAMPLE_ROWS = 100
_MOST_LEADS = 16
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0, "hour": 3600.0}
_SECONDS |= {"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "millisec": 1e-3, "millisecond": 1e-3}
_SECONDS |= {"us": 1e-6, "μs": 1e-6, "micros": 1e-6, "microsec": 1e-6, "microsecond": 1e-6}
_SECONDS |= {"ns": 1e-9, "nanosecond": 1e-9}
_OTHER_UNITS = {"mmhg", "%", "bpm", "g", "mg", "nu", "°c", "degc", "m/s2", "kpa", "1/min"}
_TIME_NAME = re.compile(r"time|elapsed|^(?:t|date|clock)$", re.I)
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|\bfs\b)[^\d\n]{0,12}(\d+(?:[.,]\d+)?)\s*(k?)"
    r"|^(?!.*(?:filter|notch|mains|pass|line|band|cut))\D*(\d+(?:[.,]\d+)?)\s*(k?)(?:hz|hertz)\W*$",
    re.I,
)
_UNIT = re.compile(r"^\W*(?:unit\w*|einheit|enhe\w+|eenheid)\s*[,;:=\t]\W*(\w+)\W*$", re.I)
_LEAD = re.compile(r"^\W*(?:lead|ableitung)[,;:]\W*((?:lead|ableitung) \w+)\W*$", re.I)


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # empty if it has no title
    unit: str
    decimal_mark: str
    is_clock: bool
    gain: float = 1.0  # with `offset`, from a cell's value to the unit
    offset: float = 0.0

    def value(self, cell: str) -> float | None:
        return cells.clock_s(cell) if self.is_clock else cells.number(cell, self.decimal_mark)


@dataclass(frozen=True)
class Layout:
    separator: str
    first_line: int  # of the samples
    width: int
    signals: list[Column]
    time: Column | None
    rate_hz: float | None  # if a line above the table gives it


def seconds_per(unit: str) -> float | None:
    """Also for a sample interval as PhysioNet writes it: "0.004 sec"."""
    plain = unicodedata.normalize("NFKC", unit).lower().strip()
    factor, _, name = plain.rpartition(" ")
    scale = _SECONDS.get(name) or (len(name) > 3 and _SECONDS.get(name.removesuffix("s")))
    return (scale and scale * (cells.number(factor or "1", ".") or 0)) or None


def find_layout(path: Path, head: Sequence[tuple[int, str]]) -> Layout:
    """`head` is the first lines, with their numbers."""
    if not head:
        raise InputError(f"{path} is empty")
    lines = [line for _, line in head]
    telling = [line for line in lines if not cells.ends_with_leads_off(line)]
    sample = [line for line in telling[len(telling) // 2 :] if not line.startswith(COMMENT_MARKS)]
    sample = [line for line in sample if re.search(r"\d", line)][:_SAMPLE_ROWS] or lines
    separator = _find_separator(sample, lines)
    sample_rows = [cells.split(line, separator) for line in sample]
    width = Counter(map(len, sample_rows)).most_common(1)[0][0]
    if width > MOST_SIGNALS:
        raise InputError(f"{path} has {width} columns; the limit is {MOST_SIGNALS}")
    if width > max(len(lines), _MOST_LEADS):
        raise InputError(
            f"{path} has {width} columns in {len(lines)} rows: time must run downwards"
        )
    numeric = [
        index
        for index, column in enumerate(_columns(sample_rows, width))
        if 2 * sum(map(cells.is_value, column)) > sum(cells.number(c, ".") is None for c in column)
    ]
    rows = [cells.split(line, separator) for line in lines]
    first = next((at for at, row in enumerate(rows) if _is_data(row, numeric, width)), None)
    if first is None:
        example = f"; line {head[-1][0]} has {cells.quoted(lines[-1])}" if len(lines) > 1 else ""
        raise InputError(f"{path} has no rows of plain numbers{example}")
    while (
        first
        and any(rows[first - 1])
        and (all(map(cells.is_missing, rows[first - 1])) or cells.is_leads_off(lines[first - 1]))
    ):
        first -= 1

    above = [line for line in lines[:first] if not _states_something(line, separator, width)]
    titles, skipped = _find_titles(above, separator, width)
    unit = stated_unit(lines[:first])
    body = list(_columns(rows[first:], max(width, len(titles))))
    marks = [cells.decimal_mark(column) for column in body]
    usual_mark = next(filter(None, marks), ".")
    columns = []
    for index, column in enumerate(body):
        name, own_unit = titles[index] if index < len(titles) else ("", "")
        some = [cell for cell in column[:_SAMPLE_ROWS] if cells.bare(cell)]
        is_clock = 2 * sum(":" in cell for cell in some) > len(some)
        if index in numeric or (name and not some) or is_named_ecg(name) or seconds_per(own_unit):
            columns.append(Column(index, name, own_unit, marks[index] or usual_mark, is_clock))
    time, signals = _sort_columns(columns, body)
    lead = _stated(_LEAD, lines[:first]) if len(signals) == 1 else ""
    signals = [
        Column(c.index, c.name or lead, c.unit or unit, c.decimal_mark, False) for c in signals
    ]
    first_line = head[lines.index(skipped) if skipped else first][0]
    return Layout(separator, first_line, len(body), signals, time, stated_rate(lines[:first]))


def _find_separator(sample: Sequence[str], lines: Sequence[str]) -> str:
    def merit(separator: str) -> float:
        rows = [cells.split(line, separator) for line in sample]
        if 2 * sum(len(row) > 1 for row in rows) < len(rows):
            return 0
        filled = [cell for row in rows for cell in row[:32] if cells.bare(cell)]
        return sum(map(cells.is_value, filled)) / max(len(filled), 1)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    if merits["\t"] or merits[";"]:
        merits[","] = 0  # then commas are decimal, however well they would split
    best = max(merits, key=lambda separator: merits[separator])
    if not merits[best] or (best == "," and _is_one_column_of_decimals(sample, lines)):
        return cells.NO_SEPARATOR
    return best


def _is_one_column_of_decimals(sample: Sequence[str], lines: Sequence[str]) -> bool:
    """Is "-12,375" one value or two? A second signal would have signs, and no leading zeros."""
    if not all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in sample):
        return False
    if any(re.search(r"^-0,|,0\d", line) for line in sample):
        return True
    numbers = [line for line in lines if re.fullmatch(r"-?\d+,-?\d+", line)]
    return any(line[0] == "-" for line in numbers) and not any(",-" in line for line in numbers)


def _columns(rows: Sequence[list[str]], width: int) -> list[list[str]]:
    return [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]


def _is_data(row: list[str], numeric: Sequence[int], width: int) -> bool:
    values = [row[index] for index in numeric if index < len(row)]
    return (
        len(values) == len(numeric)
        and (width > 1 or len(row) == 1)
        and not row[0].startswith(COMMENT_MARKS)
        and any(map(cells.is_value, values))
        and all(cells.is_value(cell) or cells.number(cell, ".") is not None for cell in values)
    )


def _states_something(line: str, separator: str, width: int) -> bool:
    if width > 1 and len(cells.split(line, separator)) == width and not _RATE.search(line):
        return bool(_UNIT.search(line) and not is_named_ecg(line.split(separator)[-1]))
    return any(pattern.search(line) for pattern in (_RATE, _UNIT, _LEAD))


def _find_titles(
    above: Sequence[str], separator: str, width: int
) -> tuple[list[tuple[str, str]], str | None]:
    """Each column's name and unit; and a damaged first row of samples, if there is one."""
    rows = [
        [cells.bare(cell) for cell in cells.split(line.lstrip("#% "), separator)] for line in above
    ]
    if separator == cells.WHITESPACE:
        rows = [re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", " ".join(row)) for row in rows]
    damaged = None
    if (
        len(rows) > 1
        and width > 1
        and len(rows[-1]) == width
        and any(map(cells.is_value, rows[-1]))
    ):
        damaged = above[-1]
        rows.pop()
    rows = [row for row in rows if any(row)]
    if not rows or len(rows[-1]) < width - 1 or (width > 1 and len(rows[-1]) == 1):
        return [], None
    last = rows[-1]
    if width == 1 and re.search(r"[,;:=]", last[0]):
        return [], None
    units = [unicodedata.normalize("NFKC", cell).strip("()[] ") for cell in last]
    has_names_above = len(rows) > 1 and sum(map(bool, rows[-2])) >= sum(map(bool, last))
    if has_names_above and any(microvolts_per(unit) or seconds_per(unit) for unit in units):
        names = [name_and_unit(cell) for cell in rows[-2]]
        if len(names) == len(units) and not any(_TIME_NAME.search(unit) for unit in units):
            return [
                (name, unit if _is_unit(unit) else own)
                for (name, own), unit in zip(names, units, strict=True)
            ], damaged
    return [name_and_unit(cell) for cell in last], damaged


def _is_unit(text: str) -> bool:
    known = microvolts_per(text) or seconds_per(text) or ohms_per(text) or is_counts(text)
    return bool(known) or text.lower() in _OTHER_UNITS


def name_and_unit(title: str) -> tuple[str, str]:
    title = "".join(filter(str.isprintable, unicodedata.normalize("NFKC", title)))[:200].strip()
    for pattern in (
        r"(.*?)\s*[(\[]\s*(?:in )?([^(\[]*?)\s*[)\]]",
        r"(.*?)(?: in |\s*/\s*|[ _,-]+)([^ _,/-]+)",
        r"(.*[a-z])(Ms|Us|Ns|Sec|Seconds|Mv|Uv|MV|UV)",
    ):
        match = re.fullmatch(pattern, title)
        if match and _is_unit(match[2]) and not re.fullmatch(r"(?i)(lead.|e[ck]g )v", title):
            return match[1], match[2]
    return (title, title) if len(title) > 1 and _is_unit(title) else (title, "")


def _sort_columns(
    columns: Sequence[Column], body: Sequence[list[str]]
) -> tuple[Column | None, list[Column]]:
    """The best column of times, and those that may be signals. Counters are neither."""
    times, signals = [], []
    for column in columns:
        if is_named_ecg(column.name) or microvolts_per(column.unit):
            signals.append(column)
            continue
        steps = _steps(column, body[column.index])
        rises = len(steps) > 1 and steps.min() >= 0 and np.mean(steps > 0) > 0.2
        counts = len(steps) > 1 and np.mean(steps == 1) > 0.9
        if (
            column.is_clock
            or (_TIME_NAME.search(column.name) and (column.unit or steps.any()))
            or (rises and (seconds_per(column.unit) or not (counts or column.unit)))
        ):
            times.append(column)
        elif not counts:
            signals.append(column)
    # A device's own clock, which comes with a unit, is steadier than the time of arrival.
    times.sort(key=lambda c: (not seconds_per(c.unit), not _TIME_NAME.search(c.name), c.is_clock))
    return (times[0] if times else None), signals


def _steps(column: Column, texts: Sequence[str]) -> NDArray[np.float64]:
    values = np.array([column.value(text) for text in texts], dtype=float)
    return np.diff(values[np.abs(values) < 1e30])


def _stated(pattern: re.Pattern[str], lines: Sequence[str]) -> str:
    return next((match[1] for line in lines if (match := pattern.search(line))), "")


def stated_unit(lines: Sequence[str]) -> str:
    return _stated(_UNIT, lines)


def stated_rate(lines: Sequence[str]) -> float | None:
    matches = [match for line in lines if (match := _RATE.search(line[:200]))]
    if not matches:
        return None
    match = min(matches, key=lambda match: match[1] is None)
    return float((match[1] or match[3]).replace(",", ".")) * (1000 if match[2] or match[4] else 1)
