"""Finds the marks of a recording, without decoding what lies between them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from beatkeeper.recording import layout
from beatkeeper.recording.layout import FLAG, LONGEST_FRAME_BYTES, MARK_START, Mark

CHUNK_BYTES = 1 << 18


@dataclass(frozen=True)
class Span:
    """The bytes that one mark accounts for."""

    mark: Mark
    first: int
    end: int


def find_spans(file: BinaryIO, first: int, size: int) -> list[Span]:
    """They cover the file from `first` to `size` and are in order of time, if there are any."""
    starts: list[tuple[int, Mark]] = []
    for offset, mark in _marks(file, first, size):
        after, previous = starts[-1] if starts else (first, None)
        if previous and mark.at_ms < previous.at_ms:
            continue
        if mark.role != "open" and (previous is None or previous.run != mark.run):
            starts.append(_lost_opening(file, after, offset, previous, mark))
        starts.append((offset, mark))
    if not starts:
        return []
    bounds = [first, *(offset for offset, _ in starts[1:]), size]
    return [Span(mark, bounds[i], bounds[i + 1]) for i, (_, mark) in enumerate(starts)]


def _marks(file: BinaryIO, first: int, size: int) -> Iterator[tuple[int, Mark]]:
    for start in range(first, size, CHUNK_BYTES):
        file.seek(start)
        data = file.read(min(CHUNK_BYTES + LONGEST_FRAME_BYTES, size - start))
        at = -1
        while 0 <= (at := data.find(MARK_START, at + 1)) < CHUNK_BYTES:
            piece = data[at + 1 : at + LONGEST_FRAME_BYTES].partition(FLAG)[0]
            for _, _, payload in layout.new_deframer().feed(piece + FLAG):
                if mark := Mark.parse(payload):
                    yield start + at, mark


def _lost_opening(
    file: BinaryIO, first: int, end: int, previous: Mark | None, later: Mark
) -> tuple[int, Mark]:
    """A stand-in for the damaged mark that opened the run of `later`.

    It stood in the last damage before signal time goes back, or else before `later`.
    """
    offset = opening = max(first, end - 4 * CHUNK_BYTES)
    file.seek(offset)
    floor_ms = reached_ms = previous.at_ms if previous else 0
    first_wave_ms: int | None = None
    settled = previous is None
    deframer = layout.new_deframer()
    for piece in file.read(end - offset).split(FLAG):
        frames = deframer.feed(piece + FLAG)
        if piece and not frames and not settled:
            opening, first_wave_ms = offset + len(piece), None
        offset += len(piece) + 1
        for kind, _, payload in frames:
            if kind == layout.KIND_WAVE and (head := layout.leading_numbers(payload, 1)):
                if first_wave_ms is None:
                    first_wave_ms = later.place_ms(head[0])
                if previous:
                    settled |= previous.place_ms(head[0]) < reached_ms - layout.OVERLAP_MS
                    reached_ms = previous.place_ms(head[0])
    at_ms = later.at_ms if first_wave_ms is None else first_wave_ms
    mark = later.moved_to(min(max(at_ms, floor_ms), later.at_ms))
    return min(opening, end), replace(mark, role="open")
