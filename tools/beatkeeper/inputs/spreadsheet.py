"""Writes a workbook's fullest sheet as text, so that it is read as any other table is."""

import io
import itertools
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.inputs import packing
from beatkeeper.inputs.damage import reading
from beatkeeper.inputs.signals import MOST_SIGNALS

XLS = b"\xd0\xcf\x11\xe0"

_MOST_ROWS = 1 << 20  # as in Excel
_MOST_SHEETS = 64

Sheet = Iterable[Sequence[object]]


def is_workbook(path: Path, start: bytes) -> bool:
    if not start.startswith(packing.ZIP):
        return start.startswith(XLS)
    with reading(path, "spreadsheet or ZIP"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
        raise InputError(f"{path} is an .xlsb or OpenDocument spreadsheet: save it as .xlsx or CSV")
    return "[Content_Types].xml" in names and any(name.startswith("xl/") for name in names)


def write_as_text(path: Path, folder: Path) -> tuple[Path, list[str]]:
    """The table, and a note on which sheet it is. A sheet's name may be a patient's."""
    with reading(path, "Excel"):
        sheets = _xlsx_sheets(path) if zipfile.is_zipfile(path) else _xls_sheets(path)
        counts = [
            _write(sheet, folder / f"sheet {index}")
            for index, sheet in enumerate(itertools.islice(sheets, _MOST_SHEETS))
        ]
    if not any(counts):
        raise InputError(f"{path}: no sheet of this workbook holds numbers")
    fullest = counts.index(max(counts))
    note = f"{path}: playing sheet {fullest + 1} of {len(counts)}, which has the most numbers"
    return folder / f"sheet {fullest}", [note] * (len(counts) > 1)


def _xlsx_sheets(path: Path) -> Iterator[Sheet]:
    import openpyxl

    packing.check_zip(path)
    _refuse_entities(path)
    with open(path, "rb") as file:  # by name, openpyxl would judge the suffix
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
            yield sheet.iter_rows(values_only=True)


def _refuse_entities(path: Path) -> None:
    """By name. Any that this misses, openpyxl refuses through defusedxml."""
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                if b"<!ENTITY" in file.read(4096):
                    raise InputError(f"{path} declares XML entities, which are not read")


def _xls_sheets(path: Path) -> Iterator[Sheet]:
    import xlrd

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(float(cell.value), book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    contents = path.read_bytes()
    if "EncryptedPackage".encode("utf-16-le") in contents:
        raise InputError(f"{path} is a workbook with a password: save it without one")
    book = xlrd.open_workbook(file_contents=contents, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        yield ([value(cell) for cell in row] for row in sheet.get_rows())


def _write(sheet: Sheet, to: Path) -> int:
    """Return how many cells hold numbers."""
    numbers = width = 0
    with open(to, "w", encoding="utf-8-sig", errors="replace") as file:
        for row in itertools.islice(sheet, _MOST_ROWS):
            texts = [_text(cell) for cell in row]
            numbers += sum(text[-1:].isdigit() for text in texts)
            while texts and not texts[-1]:
                texts.pop()
            if len(texts) <= MOST_SIGNALS:  # a sheet stores no empty cells at a row's end
                width = max(width, len(texts)) if _has_no_text(row) else width
                texts += [""] * (width - len(texts))
            file.write("\t".join(texts) + "\n")
    return numbers


def _has_no_text(row: Sequence[object]) -> bool:
    return all(not isinstance(cell, str) or not cell for cell in row)


def _text(cell: object) -> str:
    match cell:
        case None:
            return ""
        case float():
            return f"{cell:.15g}"
        case datetime() | time():
            return cell.isoformat(timespec="microseconds")
        case timedelta():
            minutes, seconds = divmod(cell.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        case date():
            return cell.isoformat()
    return " ".join(str(cell).split())
