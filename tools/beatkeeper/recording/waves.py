"""Decodes many wave frames at once. `link.py` does the same for one, far too slowly for a day's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_HEAD_NUMBERS = 3  # time, lead count, sample count
_LONGEST_NUMBER_BYTES = 5

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Waves:
    """The samples of several frames, end to end."""

    time_ms: Integers  # for each sample, the signal time of its frame,
    place: Integers  # and its index in that frame
    samples_uv: NDArray[np.int32]  # a row for each lead
    flags: NDArray[np.int32]


def decode_waves(payloads: Sequence[bytes], lead_count: int) -> Waves:
    """Leaves out each frame that is malformed or has another number of leads."""
    numbers, first, total = _unpack(payloads)
    count = numbers[first + 2]
    flag_count = total - _HEAD_NUMBERS - lead_count * count
    sound = (numbers[first + 1] == lead_count) & (count > 0)
    sound &= (flag_count == 0) | (flag_count == count)
    first, count, flagged = first[sound], count[sound], flag_count[sound] > 0

    place = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
    sums = np.cumsum(numbers)
    samples_uv = np.empty((lead_count, len(place)), np.int32)
    row = first + _HEAD_NUMBERS
    for lead in range(lead_count):
        samples_uv[lead] = sums[np.repeat(row, count) + place] - np.repeat(sums[row - 1], count)
        row += count
    flags = np.zeros(len(place), np.int32)
    if flagged.any():
        has_flag = np.repeat(flagged, count)
        flags[has_flag] = numbers[(np.repeat(row, count) + place)[has_flag]]
    return Waves(np.repeat(numbers[first], count), place, samples_uv, flags)


def _unpack(payloads: Sequence[bytes]) -> tuple[Integers, Integers, Integers]:
    """All the varints; and for each payload that has a head, where its own begin and how many."""
    whole = [payload for payload in payloads if payload and payload[-1] < 0x80]
    data = np.frombuffer(b"".join(whole), np.uint8)
    ends = np.flatnonzero(data < 0x80) + 1
    sizes = np.diff(ends, prepend=0)
    starts = ends - sizes
    zigzag = (data[starts] & 0x7F).astype(np.int64)
    longer = np.flatnonzero(sizes > 1)
    for byte in range(1, _LONGEST_NUMBER_BYTES):
        zigzag[longer] |= (data[starts[longer] + byte] & 0x7F).astype(np.int64) << 7 * byte
        longer = longer[sizes[longer] > byte + 1]

    bounds = np.searchsorted(ends, np.cumsum([0, *map(len, whole)]), side="right")
    first, total = bounds[:-1], np.diff(bounds)
    sound = total >= _HEAD_NUMBERS
    sound[np.searchsorted(bounds, longer, side="right") - 1] = False
    return zigzag >> 1 ^ -(zigzag & 1), first[sound], total[sound]
