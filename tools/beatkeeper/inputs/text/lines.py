"""From bytes to lines, whatever the encoding and the line ends."""

import codecs
from collections.abc import Generator
from pathlib import Path

from beatkeeper.errors import InputError

LONGEST_LINE = 1 << 16  # characters

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFF_BYTES = 1 << 16


class LineTooLong(InputError):
    pass


def read_lines(path: Path, longest: int = LONGEST_LINE) -> Generator[tuple[int, str], None, None]:
    """Each line that is not blank, with its number."""
    with open(path, encoding=encoding_of(path), errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(longest + 1), ""), 1):
            if len(line) > longest:
                raise LineTooLong(
                    f"{path}: line {number} is over {longest} characters long,"
                    + " and a line should hold one sample"
                )
            if line := line.strip(" \n\x1a\ufeff"):
                yield number, line


def encoding_of(path: Path) -> str:
    with open(path, "rb") as file:
        start = file.read(_SNIFF_BYTES)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    first = start[:256]
    if 0 in first:
        for encoding, text, zeros in (
            ("utf-16-le", first[::2], first[1::2]),
            ("utf-16-be", first[1::2], first[::2]),
        ):
            if zeros.count(0) > 0.8 * len(zeros) > text.count(0):
                return encoding
        raise InputError(
            f"{path} is not text, nor in any format that can be read,"
            + " and has no WFDB header (.hea) beside it"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # digits and the micro sign are the same in the other Windows code pages
    return "utf-8"
