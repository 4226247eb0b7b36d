"""A text table as a source."""

import itertools
from array import array
from collections.abc import Iterator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from beatkeeper.errors import InputError
from beatkeeper.inputs import signals
from beatkeeper.inputs.pieces import FileSource
from beatkeeper.inputs.signals import Request, Signal
from beatkeeper.inputs.text import cells, vendors
from beatkeeper.inputs.text.layout import find_layout, seconds_per
from beatkeeper.inputs.text.lines import LineTooLong, read_lines
from beatkeeper.inputs.text.rows import Rows
from beatkeeper.inputs.text.spool import Spool
from beatkeeper.inputs.text.timing import Timing, UnusableTimes, find_timing

_HEAD_LINES = 2000
_FEWEST_LINES = 100
_HEAD_CHARACTERS = 1 << 20
_RATES_AGREE = 0.02

Lines = Iterator[tuple[int, str]]


class TextSource(FileSource):
    UNITS_ARE_SURE = False

    def __init__(self, request: Request) -> None:
        self._request = request
        self._notes: list[str] = []
        if request.rate_hz is not None:
            signals.settle_rate(request, request.rate_hz)
        with closing(read_lines(request.path)) as lines:
            head, rest = _take_head(lines)
            self._layout = layout = vendors.find_layout(request.path, head) or find_layout(
                request.path, head
            )
            found = [Signal(c.name or f"column {c.index + 1}", c.unit) for c in layout.signals]
            chosen = signals.choose(request, found)
            scales_uv = np.array([signals.scale_uv(request, found[index]) for index in chosen])
            if not (layout.time or layout.rate_hz or request.rate_hz):
                raise InputError(
                    f"{request.path} has no time column and no sample rate: give it with --fs"
                )
            table = Rows(request, layout, [layout.signals[index] for index in chosen])
            table.parse(itertools.chain(head, rest))
        self._values = table.values

        # An input that was not connected is empty, or stuck at one value.
        self._kept = [at for at in range(len(chosen)) if table.varies[at] or request.channels]
        self._kept = self._kept or np.flatnonzero(table.filled).tolist()
        if not table.filled.any():
            raise InputError(table.damage() or f"{request.path} has no values in its ECG columns")
        chosen = [chosen[at] for at in self._kept]
        # With --units, the cells are taken as they stand.
        calibrations = [(layout.signals[i].gain, layout.signals[i].offset) for i in chosen]
        gains, offsets = np.array([(1, 0)] if request.units else calibrations).T
        self._scales_uv = (scales_uv[self._kept] * gains)[:, None]
        self._offsets_uv = (scales_uv[self._kept] * offsets)[:, None]
        self.names = [found[index].name for index in chosen]

        stated_hz = self._place_rows(table.times)
        remarks = list(filter(None, [table.damage(), table.cut, *self._notes]))
        self._keep_account(request, found, chosen, stated_hz, remarks)

    def _place_rows(self, times: Spool) -> float | None:
        """Set the rate and the pieces. Return the rate that the file gives, if it gives one."""
        request, layout = self._request, self._layout
        given_hz = request.rate_hz or layout.rate_hz
        timing = self._read_times(times, given_hz)
        stated_hz = timing.rate_hz if timing else layout.rate_hz
        if timing and given_hz and abs(timing.rate_hz / given_hz - 1) > _RATES_AGREE:
            if not request.rate_hz:
                raise InputError(
                    f"{request.path} says {given_hz:g} Hz, but its times give"
                    + f" {timing.rate_hz:.4g} Hz: give the true rate with --fs"
                )
            timing = None
        self.rate_hz = signals.settle_rate(request, given_hz or stated_hz or 0)
        self._first_rows = timing.first_rows if timing else array("q", [0])
        self._starts = timing.starts if timing else array("q", [0])
        self._lengths = array("q", np.diff(self._first_rows, append=self._values.rows).tolist())
        self.length = self._starts[-1] + self._lengths[-1]
        if timing and (timing.unit or timing.coarse) and not given_hz:
            unit = f", taken as {timing.unit}," if timing.unit else ""
            self._note(f"its times{unit} suggest {self.rate_hz:g} Hz; if that is wrong, give --fs")
        if gaps := len(self._starts) - 1:
            missing_s = (self.length - self._values.rows) / self.rate_hz
            self._note(f"its times skip {missing_s:.3f} s, in {gaps} gap{'s' * (gaps > 1)}")
        return stated_hz

    def _read_times(self, times: Spool, given_hz: float | None) -> Timing | None:
        if not (column := self._layout.time):
            return None
        try:
            return find_timing(times, 1 if column.is_clock else seconds_per(column.unit))
        except UnusableTimes as error:
            cause = f"the time column ({column.name or column.index + 1}) {error}"
            if not given_hz:
                raise InputError(
                    f"{self._request.path}: {cause}. To play the rows in turn, give --fs"
                ) from error
            self._note(f"{cause}; playing the rows in turn")
            return None

    def _note(self, text: str) -> None:
        self._notes.append(f"{self._request.path}: {text}")

    def _read_piece(self, piece: int, first: int, end: int) -> NDArray:
        row = self._first_rows[piece]
        values = self._values.read(row + first, row + end).T[self._kept]
        return values * self._scales_uv + self._offsets_uv


def _take_head(lines: Lines) -> tuple[list[tuple[int, str]], Lines]:
    """The first lines, and the rest."""
    head: list[tuple[int, str]] = []
    characters = marks = 0
    try:
        for line in lines:
            head.append(line)
            characters += len(line[1])
            marks += cells.ends_with_leads_off(line[1])  # these say nothing of the layout
            if len(head) - marks == _HEAD_LINES or characters > _HEAD_CHARACTERS:
                break
    except LineTooLong as error:
        if len(head) < _FEWEST_LINES:
            raise
        return head, _raising(error)
    return head, lines


def _raising(error: Exception) -> Lines:
    """Keeps an error for the parser to meet in its turn."""
    yield from ()
    raise error
