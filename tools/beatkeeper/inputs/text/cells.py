"""From a line to cells, and from a cell to a number or a time."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime

WHITESPACE = " "  # as a separator: any run of it
NO_SEPARATOR = "\n"

_MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "?"}
_LEADS_OFF = re.compile(r"(?:^|[\s,;])(?:!+|(?:leads?|electrodes?)[ _-]?off\W*|lo[+-])$", re.I)
_PERSONAL = re.compile(r"(?<![#\w])(?!inf\b)[^\W\d]{3}|\d+([-/.])\d+\1\d+")  # a word or a date
_PADDING = " \t\xa0'\""
_CLOCK = re.compile(r"(?<![\d:+])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?![\d:])\s*([ap]m)?", re.I)
_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\xa0": "", "\u202f": ""})
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # as spreadsheets can show it
_PLAIN = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([.,]\d+)?") for mark in ".,"}


def split(line: str, separator: str) -> list[str]:
    if '"' in line and separator != NO_SEPARATOR:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split(None if separator == WHITESPACE else separator)


def bare(cell: str) -> str:
    return cell.strip(_PADDING)


def is_missing(cell: str) -> bool:
    return bare(cell).lower() in _MISSING or is_leads_off(cell)


def is_leads_off(cell: str) -> bool:
    """What a board prints in place of a sample while an electrode is off, such as "!"."""
    return bool(_LEADS_OFF.fullmatch(bare(cell)))


def ends_with_leads_off(line: str) -> bool:
    return bool(_LEADS_OFF.search(line[-20:]))


def quoted(text: str) -> str:
    """For a message, which may end up in a report, where a name or a birth date must not."""
    return "text" if _PERSONAL.search(text[:60]) else repr(text[:40])


def number(cell: str, decimal_mark: str) -> float | None:
    """NaN for a cell that is marked as missing, and None for one that cannot be read."""
    text = bare(cell).translate(_SIGNS)
    if text.lower() in _MISSING or is_leads_off(text):
        return math.nan
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    grouping = "," if decimal_mark == "." else "."
    if grouping in text:
        if not _GROUPED[grouping].fullmatch(text):
            return None
        text = text.replace(grouping, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def clock_s(cell: str) -> float | None:
    """Seconds for an ISO date and time, or else for the time of day or h:mm:ss in the cell."""
    text = bare(cell)
    if text[4:5] == "-":
        try:
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            pass
    if not (match := _CLOCK.search(text)):
        return None
    hours = float(match[1] or 0)
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "pm" else 0)
    return 3600 * hours + 60 * float(match[2]) + float(match[3].replace(",", "."))


def is_value(cell: str) -> bool:
    """Whether it is a number or a time, in any spelling."""
    values = (number(cell, "."), number(cell, ","))
    if any(value is not None and not math.isnan(value) for value in values):
        return True
    return not re.search(r"[;|\t]|[a-z]{3}|,.*[,.]|\..*,", cell, re.I) and clock_s(cell) is not None


def decimal_mark(column: Sequence[str]) -> str | None:
    """The mark that a column's cells show, if they show one."""
    texts = [text for cell in column if _PLAIN.fullmatch(text := bare(cell).translate(_SIGNS))]
    for mark, other in (",.", ".,"):
        marked = [text for text in texts if mark in text]
        prevails = other not in "".join(texts) or 2 * len(marked) > len(texts)
        if prevails and not all(_GROUPED[mark].fullmatch(text) for text in marked):
            return mark
    for mark, other in (",.", ".,"):
        if marked := [text for text in texts if mark in text]:
            # It always stands before three digits: thousands, if smaller values go without it.
            return other if len(marked) < 0.95 * len(texts) else mark
    return None
