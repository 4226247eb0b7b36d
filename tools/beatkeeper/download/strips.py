"""Decodes a strip's pages: their samples, beats and rate."""

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device import firmware
from beatkeeper.download.records import PAGE_MS

_layout = firmware.recorder_layout
_SAMPLE_MS: int = firmware.timebase.SAMPLE_MS
_BOARD_POLE = 1 - 1 / 64  # of the high-pass filter in firmware.dsp.conditioner
_CORNER_HZ = 0.01  # of the one that takes its place, lest rounding errors add up
_OUR_POLE = 1 - 2 * math.pi * _CORNER_HZ * _SAMPLE_MS / 1000
_MIDPOINT = np.array([3, -25, 150, 150, -25, 3]) / 256

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Stretch:
    """Unbroken signal of one lead."""

    at_ms: int
    lead: int  # of the board's
    samples_uv: NDArray[np.int64]  # at 500 Hz


def page_samples(page: bytes) -> Floats:
    """At 250 Hz, as the detectors saw them; NaN where there was no signal."""
    blocks = np.frombuffer(page, np.uint8, offset=_layout.BLOCKS_AT).astype(int)
    blocks = blocks.reshape(-1, _layout.BLOCK_BYTES)
    codes = np.stack([blocks[:, 1:] >> 4, blocks[:, 1:] & 0xF], axis=2).reshape(len(blocks), -1)
    quanta_uv = blocks[:, :1] * _layout.QUANTUM_UV
    (level,) = struct.unpack_from("<H", page, _layout.LEVEL_AT)
    samples_uv = (
        level - firmware.history.ZERO16 + np.cumsum((codes - _layout.NO_DIFFERENCE) * quanta_uv)
    )
    return np.where(np.repeat(quanta_uv, codes.shape[1]) > 0, samples_uv, np.nan)


def page_beats(page: bytes) -> Iterator[tuple[int, int, int]]:
    """Each beat's time from the page's start, its label, and whether it was supraventricular."""
    for (word,) in struct.iter_unpack("<H", page[_layout.BEATS_AT : _layout.LEVEL_AT]):
        if word:
            yield (word >> 4) - _layout.BEAT_LEAD_MS, word & 3, word >> 2 & 1


def page_bpm(page: bytes) -> int:
    return struct.unpack_from("<H", page, _layout.RATE_AT)[0]


def stretches(pages: Mapping[int, bytes]) -> Iterator[Stretch]:
    for first_ms, lead, joined in _joined(pages):
        samples_uv = np.concatenate([page_samples(page) for page in joined])
        edges = np.flatnonzero(np.diff(np.isfinite(samples_uv), prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            restored_uv = _at_twice_the_rate(_without_high_pass(samples_uv[first:end]))
            yield Stretch(first_ms + first * _SAMPLE_MS, lead, np.rint(restored_uv).astype(int))


def _joined(pages: Mapping[int, bytes]) -> list[tuple[int, int, list[bytes]]]:
    """The runs of pages that follow one another on one lead, with their time and that lead."""
    runs: list[tuple[int, int, list[bytes]]] = []
    end_ms = -math.inf
    for at_ms, page in sorted(pages.items()):
        if at_ms < end_ms:
            continue
        if at_ms > end_ms or runs[-1][1] != page[_layout.LEAD_AT]:
            runs.append((at_ms, page[_layout.LEAD_AT], []))
        runs[-1][2].append(page)
        end_ms = at_ms + PAGE_MS
    return runs


def _without_high_pass(samples_uv: Floats) -> Floats:
    """The board's filter would bend the ST segment."""
    from scipy.signal import lfilter

    restored_uv = np.asarray(lfilter([1, -_BOARD_POLE], [1, -_OUR_POLE], samples_uv))
    return restored_uv - np.median(restored_uv)


def _at_twice_the_rate(samples_uv: Floats) -> Floats:
    between_uv = np.convolve(np.pad(samples_uv, (2, 3), mode="edge"), _MIDPOINT, mode="valid")
    return np.column_stack([samples_uv, between_uv]).ravel()
