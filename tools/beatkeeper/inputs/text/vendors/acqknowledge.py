"""The text that BIOPAC's AcqKnowledge and Student Lab export.

Its header has the sample interval, the number of channels, and a line each for every channel's
name and unit. Column titles, a row of sample counts and a column of times may follow.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.inputs.signals import MOST_SIGNALS
from beatkeeper.inputs.text import cells
from beatkeeper.inputs.text.layout import Column, Layout, seconds_per

_INTERVAL = re.compile(r"\W*(\d*[.,]?\d+(?:e-?\d+)?)\s*(?:(\w+)/sample|samples?/sec)", re.I)
_CHANNELS = re.compile(r"\W*(\d{1,9}) channels?\W*$", re.I)
_HEADER_LINES = 12  # before the channels
_PADDING = ' \t,;"'


def find_layout(path: Path, head: Sequence[tuple[int, str]]) -> Layout | None:
    top = head[:_HEADER_LINES]
    interval = next((match for _, line in top if (match := _INTERVAL.match(line))), None)
    counted = next(((at, match) for at, line in top if (match := _CHANNELS.match(line))), None)
    if not (interval and counted):
        return None
    at, count = counted[0], int(counted[1][1])
    lines = dict(head)  # by number, because a name or a unit may be blank
    rows = [(number, line) for number, line in head if number > at + 2 * count]
    if not 0 < count <= MOST_SIGNALS or len(rows) < 3:
        raise InputError(f"{path}: its AcqKnowledge header announces {count} channels, and ends")

    sample = rows[max(len(rows) // 2, 2)][1]
    separator = _separator(sample, count, [line for _, line in rows])
    table = [cells.split(line.rstrip(separator), separator) for _, line in rows]
    has_titles = bool(re.search(r"CH\d", rows[0][1]))
    first = has_titles + (has_titles and _is_sample_counts(table[1]))
    has_time = max(map(len, table[first : first + 8])) > count
    mark = "," if separator != "," and any("," in line for _, line in rows[first:]) else "."

    def text(number: int) -> str:
        return "".join(filter(str.isprintable, lines.get(number, "").strip(_PADDING)))[:200]

    # The times are left alone: they have six digits, too few for a long recording.
    columns = [
        Column(
            has_time + i, text(at + 2 * i + 1) or f"CH{i + 1}", text(at + 2 * i + 2), mark, False
        )
        for i in range(count)
    ]
    width = max(has_time + count, len(cells.split(sample, separator)) * sample.endswith(separator))
    return Layout(separator, rows[first][0], width, columns, None, _rate_hz(interval))


def _separator(sample: str, count: int, lines: Sequence[str]) -> str:
    if count == 1 and any(re.fullmatch(r"CH\d+|-0,\d+", line) for line in lines):
        return cells.NO_SEPARATOR  # one column, in which a comma is decimal
    return next((mark for mark in "\t; ," if mark in sample.replace(", ", ",")), cells.NO_SEPARATOR)


def _is_sample_counts(row: Sequence[str]) -> bool:
    counts = [cell for cell in map(cells.bare, row) if cell and cell != "samples"]
    return all(re.fullmatch(r"[1-9]\d+( samples)?", count) for count in counts)


def _rate_hz(interval: re.Match[str]) -> float | None:
    value = float(interval[1].replace(",", "."))
    if not interval[2]:
        return value
    interval_s = value * (seconds_per(interval[2]) or 0)
    if not interval_s > 1e-9:
        return None
    whole_hz = round(1 / interval_s)  # the interval has six digits: 2.77778 ms is 360 Hz
    return whole_hz if abs(whole_hz * interval_s - 1) < 1e-5 else 1 / interval_s
