"""Sources made of stretches with gaps between, whose signals may differ in rate."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from beatkeeper.inputs.signals import Request, Signal, account
from beatkeeper.inputs.source import Samples, Source


class PiecedSource(Source):
    _starts: Sequence[int]  # of each piece, in samples, rising
    _lengths: Sequence[int]

    def read(self, first: int, end: int) -> Samples:
        samples_uv = np.full((len(self.names), end - first), np.nan, np.float32)
        after_last = bisect_right(self._starts, end - 1)
        for piece in range(max(bisect_right(self._starts, first) - 1, 0), after_last):
            start = self._starts[piece]
            low, high = max(first, start), min(end, start + self._lengths[piece])
            if low < high:
                with np.errstate(over="ignore", invalid="ignore"):
                    piece_uv = self._read_piece(piece, low - start, high - start)
                    samples_uv[:, low - first : high - first] = piece_uv
        samples_uv[np.isinf(samples_uv)] = np.nan
        return samples_uv

    @abstractmethod
    def _read_piece(self, piece: int, first: int, end: int) -> NDArray:
        """As `read`, counting from the piece's start."""


class FileSource(PiecedSource):
    """What a reader makes of a file by its names and units alone. `vetting` looks further."""

    UNITS_ARE_SURE = True  # a program wrote them, not a person

    request: Request
    found: Sequence[Signal]
    chosen: Sequence[int]
    stated_hz: float | None
    remarks: Sequence[str]  # on damage and gaps

    def _keep_account(
        self,
        request: Request,
        found: Sequence[Signal],
        chosen: Sequence[int],
        stated_hz: float | None,
        remarks: Sequence[str],
    ) -> None:
        self.request, self.found, self.chosen = request, found, chosen
        self.stated_hz, self.remarks = stated_hz, remarks
        self.notes = [*account(request, found, chosen, stated_hz), *remarks]


def read_framed(
    read_frames: Callable[[int, int], Sequence[NDArray]],
    frame_count: int,
    per_frame: int,
    first: int,
    end: int,
) -> NDArray:
    """Samples at `per_frame` to the frame, from frames that hold fewer of the slower signals."""
    first_frame = first // per_frame
    end_frame = min((end - 1) // per_frame + 2, frame_count)  # one more, to interpolate towards
    count = (end_frame - first_frame) * per_frame
    wanted = np.arange(first, end) - first_frame * per_frame
    return np.array(
        [
            row[wanted]
            if len(row) == count
            else np.interp(wanted * (len(row) / count), np.arange(len(row)), row)
            for row in read_frames(first_frame, end_frame)
        ]
    )
