"""Parses a table's rows, a block at a time, into temporary files."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from beatkeeper.errors import InputError
from beatkeeper.inputs.signals import Request
from beatkeeper.inputs.text import cells
from beatkeeper.inputs.text.layout import COMMENT_MARKS, Column, Layout
from beatkeeper.inputs.text.lines import LineTooLong
from beatkeeper.inputs.text.spool import Spool

_BLOCK_CELLS = 1 << 15
_LARGEST = 1e24
_DAY_S = 86_400
_UNREADABLE = "?!"

Row = tuple[int, list[str]]  # with its line's number


class Rows:
    """The values of some columns and their times, and an account of what could not be read."""

    def __init__(self, request: Request, layout: Layout, columns: Sequence[Column]) -> None:
        self.values = Spool(len(columns), np.float32)
        self.times = Spool(1, np.float64)
        self.cut = ""  # why reading stopped early
        self._low = np.full(len(columns), np.inf)
        self._high = -self._low
        self._path = request.path
        self._layout = layout
        self._columns = columns
        self._damaged_rows = self._all_rows = self._rows_in_use = 0
        self._first_damage = (0, "")
        self._origin: float | None = None
        self._last_time = self._wrapped = 0.0

    @property
    def filled(self) -> NDArray[np.bool_]:
        return self._low <= self._high

    @property
    def varies(self) -> NDArray[np.bool_]:
        return self._low < self._high

    def parse(self, lines: Iterable[tuple[int, str]]) -> None:
        rows = self._rows(lines)
        while block := list(itertools.islice(rows, _BLOCK_CELLS // self._layout.width)):
            self._take(block)
        if not self._layout.time:
            self.values.rows = self._rows_in_use  # without a footer
        if 5 * self._damaged_rows > self._all_rows > 0:
            raise InputError(f"{self._describe_damage()}; cells must hold plain numbers")

    def damage(self) -> str:
        return f"{self._describe_damage()}; played as missing" if self._damaged_rows else ""

    def _describe_damage(self) -> str:
        line, cause = self._first_damage
        more = self._damaged_rows - 1
        return f"{self._path}: line {line} has {cause}" + f", and {more} more are damaged" * (
            more > 0
        )

    def _rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        layout = self._layout
        separator, width = layout.separator, layout.width
        empty = 0
        try:
            for number, line in lines:
                if number < layout.first_line or (
                    line.startswith(COMMENT_MARKS) and _is_remark(line)
                ):
                    continue
                if not line.strip(separator + " \t"):
                    empty += 1
                    continue
                # One row of bare separators is a blank line; more are samples that are missing.
                if empty > 1 and not layout.time:
                    yield from itertools.repeat((number, [""] * width), empty)
                empty = 0
                row = cells.split(line, separator)
                if not line[-1].isdigit() and cells.is_leads_off(line):
                    if layout.time:
                        continue  # the times show the gap
                    row = [line] * width
                elif len(row) != width:
                    shifted = separator == cells.WHITESPACE or any(map(cells.bare, row[width:]))
                    row = [*([] if shifted else row), *[_UNREADABLE] * width][:width]
                yield number, row
        except LineTooLong as error:
            self.cut = f"{error}; played up to there"

    def _take(self, block: list[Row]) -> None:
        damaged = np.zeros(len(block), bool)
        values = np.column_stack([self._numbers(block, c, damaged) for c in self._columns])
        if time := self._layout.time:
            times = self._numbers(block, time, damaged)
            values = values[np.isfinite(times)]
            self.times.append(self._elapsed(times[np.isfinite(times)], time))
        self._all_rows += len(block)
        self._damaged_rows += int(damaged.sum())
        if len(filled := np.flatnonzero(np.isfinite(values).any(axis=1))):
            self._rows_in_use = self.values.rows + int(filled[-1]) + 1
            self._low = np.fmin(self._low, np.fmin.reduce(values))
            self._high = np.fmax(self._high, np.fmax.reduce(values))
        # Missing samples at the end are a footer, unless they say that the leads are off.
        for at in range(len(block) - 1, max(self._rows_in_use - self.values.rows, 0) - 1, -1):
            if cells.is_leads_off(block[at][1][self._columns[0].index]):
                self._rows_in_use = self.values.rows + at + 1
                break
        self.values.append(values)

    def _numbers(self, block: list[Row], column: Column, damaged: NDArray) -> NDArray[np.float64]:
        texts = [row[column.index] for _, row in block]
        try:
            plain = texts
            if column.decimal_mark == ",":
                plain = [text.replace(".", "!").replace(",", ".") for text in texts]
            values = np.array(plain, dtype=float)
            unreadable = np.zeros(len(texts), bool)
        except ValueError:
            parsed = [column.value(text) for text in texts]
            values = np.array(parsed, dtype=float)
            unreadable = np.array([value is None for value in parsed])
        unreadable |= np.abs(values) > _LARGEST
        if column is self._layout.time:
            unreadable |= np.isnan(values)
        if unreadable.any():
            at = int(np.argmax(unreadable))
            if not self._first_damage[0] or block[at][0] < self._first_damage[0]:
                cause = (
                    f"{cells.quoted(texts[at])} for {column.name or f'column {column.index + 1}'}"
                )
                if texts[at] == _UNREADABLE:
                    cause = "the wrong number of cells"
                self._first_damage = (block[at][0], cause)
        damaged |= unreadable
        values[unreadable] = np.nan
        return values

    def _elapsed(self, times: NDArray[np.float64], column: Column) -> NDArray[np.float64]:
        """From the first row, and on past midnight or, for minutes and seconds, the hour."""
        if not len(times):
            return times
        if self._origin is None:
            self._origin = self._last_time = float(times[0])
        if column.is_clock:
            before = np.concatenate([[self._last_time], times[:-1]])
            self._last_time = float(times[-1])
            wraps = np.where(before - times > _DAY_S / 2, _DAY_S, 0.0)
            wraps[(before > 3540) & (before < 3600) & (times < 60)] = 3600
            offsets = self._wrapped + np.cumsum(wraps)
            self._wrapped = float(offsets[-1])
            times = times + offsets
        return times - self._origin


def _is_remark(line: str) -> bool:
    """A spreadsheet's error, such as #N/A, starts like one but holds a sample's place."""
    return not line.startswith(("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"))
