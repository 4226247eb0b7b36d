"""A source's signals as the chip's sinc3 filter delivers them, at any instants."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from beatkeeper.inputs.source import Samples, Source

ELECTRODE_OFF_S = 0.2  # missing samples for this long are an electrode off; fewer are bridged

_PHASES = 512
_SINC_LOBES = 8
_KAISER_BETA = 7.0
_CHUNK_SAMPLES = 1 << 17


class Sampler:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._first = 0
        self._samples: Samples = np.zeros((len(source.names), 0), np.float32)
        self._off = np.zeros(self._samples.shape, bool)

    def sample(
        self, start_s: float, period_s: float, count: int
    ) -> tuple[Samples, NDArray[np.bool_]]:
        """Microvolts, and whether the electrode is off. Beyond its ends a signal stays level."""
        rate_hz = self._source.rate_hz
        kernel = _kernel(round(period_s * rate_hz, 9))
        reach = kernel.shape[1] // 2
        ticks = np.rint((start_s + period_s * np.arange(count)) * (rate_hz * _PHASES))
        whole, phase = np.divmod(ticks.astype(np.int64), _PHASES)
        self._cover(int(whole[0]) - reach + 1, int(whole[-1]) + reach + 1)
        whole -= self._first
        weights = kernel[phase]
        values = [
            np.einsum("ij,ij->i", sliding_window_view(row, 2 * reach)[whole - reach + 1], weights)
            for row in self._samples
        ]
        return np.array(values), self._off[:, whole]

    def _cover(self, first: int, end: int) -> None:
        if self._first <= first and end <= self._first + self._samples.shape[1]:
            return
        source = self._source
        end = max(end, min(first + _CHUNK_SAMPLES, source.length + _CHUNK_SAMPLES // 16))
        longest_bridge = math.ceil(ELECTRODE_OFF_S * source.rate_hz - 1e-6)
        # With margins, to see the whole of a short run of missing samples at either end.
        read_first = min(max(first - longest_bridge, 0), source.length - 1)
        read_end = max(min(end + longest_bridge, source.length), read_first + 1)
        samples = source.read(read_first, read_end).copy()
        off = np.array([_bridge(row, longest_bridge) for row in samples])
        columns = np.clip(np.arange(first, end), read_first, read_end - 1) - read_first
        self._first = first
        self._samples = np.ascontiguousarray(samples[:, columns])
        self._off = off[:, columns]


def _bridge(row: Samples, longest: int) -> NDArray[np.bool_]:
    """Fill the row's missing samples in place; return those in runs of `longest` or more."""
    missing = ~np.isfinite(row)
    off = np.zeros(len(row), bool)
    if missing.any():
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        for first, end in edges[edges[:, 1] - edges[:, 0] >= longest]:
            off[first:end] = True
        known = np.flatnonzero(~missing)
        row[missing] = np.interp(np.flatnonzero(missing), known, row[known]) if len(known) else 0
    return off


@cache
def _kernel(period_samples: float) -> Samples:
    """For each phase, the weights of band-limited interpolation followed by the sinc3 filter."""
    x = np.arange(-_SINC_LOBES * _PHASES, _SINC_LOBES * _PHASES + 1) / _PHASES
    response = np.sinc(x) * np.kaiser(len(x), _KAISER_BETA)
    width = max(round(period_samples * _PHASES), 1)
    for _ in range(3):
        total = np.cumsum(np.pad(response, (width, width - 1)))
        response = total[width:] - total[:-width]
    centre = (len(response) - 1) / 2
    reach = math.ceil(centre / _PHASES) + 1
    offsets = np.arange(1 - reach, reach + 1) * _PHASES - np.arange(_PHASES)[:, None]
    weights = np.interp(offsets + centre, np.arange(len(response)), response, left=0, right=0)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
