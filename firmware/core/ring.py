"""Rings for one writer and one reader.

Each side changes only its own counter, and the writer does so after the data are in place, so
either may interrupt the other.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

COUNT_MASK = const((1 << 29) - 1)  # counters wrap before they leave the small integers
_FIRST_COUNT = const(COUNT_MASK - 4095)  # so that the wrap comes in seconds, not in weeks
_GUARD_FRAMES = const(12)  # that DMA may have written and not yet told of


def _check_size(size: int) -> None:
    if size < 2 or size & (size - 1):
        raise ValueError(f"a ring's size must be a power of two, not {size}")


class FrameRing:
    """The chip's frames, one 24-bit word in each 32.

    The writer never waits. Every frame reaches the reader in its place, but one that was skipped
    or overwritten has a status word of 0, so time goes on through a loss.
    """

    def __init__(self, frame_words: int, words: "Any") -> None:
        """`words` is an array("i") or a view of one."""
        self.frame_words = frame_words
        self.written = self.taken = _FIRST_COUNT
        self.overruns = 0
        self.move_to(words)

    def move_to(self, words: "Any") -> None:
        """Only while it is empty, and nothing writes."""
        size_words = len(words)
        _check_size(size_words)
        self.capacity = size_words // self.frame_words - _GUARD_FRAMES
        self.words = words
        self._mask = size_words - 1

    def waiting(self) -> int:
        return (self.written - self.taken) & COUNT_MASK

    @micropython.viper
    def put(self, wire_bytes: object, offset: int, count: int):
        """Append `count` frames as the chip sends them, three bytes to the word."""
        source = ptr8(wire_bytes)
        words = ptr32(self.words)
        mask = int(self._mask)
        frame_words = int(self.frame_words)
        written = int(self.written)
        at = (written & mask) * frame_words
        for _ in range(count * frame_words):
            words[at & mask] = source[offset] << 16 | source[offset + 1] << 8 | source[offset + 2]
            offset += 3
            at += 1
        self.written = (written + count) & COUNT_MASK

    def write_index(self) -> int:
        """Where in `words` the next frame goes."""
        return (self.written & self._mask) * self.frame_words & self._mask

    def advance(self, count: int) -> None:
        """Append `count` frames that are already in `words`."""
        self.written = (self.written + count) & COUNT_MASK

    def clear(self) -> None:
        """The reader lets go of all that is waiting."""
        self.taken = self.written

    def skip(self, count: int) -> None:
        """Append `count` frames that the writer knows it missed."""
        for frame in range(max(0, count - self.capacity), count):
            self.words[((self.written + frame) & self._mask) * self.frame_words & self._mask] = 0
        self.advance(count)

    @micropython.viper
    def take(self, frames: object, limit: int) -> int:
        """Move up to `limit` frames into the array `frames`; return how many."""
        taken = int(self.taken)
        count = (int(self.written) - taken) & COUNT_MASK
        if count > limit:
            count = limit
        out = ptr32(frames)
        words = ptr32(self.words)
        mask = int(self._mask)
        frame_words = int(self.frame_words)
        at = (taken & mask) * frame_words
        for i in range(count * frame_words):
            out[i] = words[(at + i) & mask]
        # Judged after the copy, since the writer may have come round during it.
        overwritten = ((int(self.written) - taken) & COUNT_MASK) - int(self.capacity)
        if overwritten > 0:
            if overwritten > count:
                overwritten = count
            for i in range(overwritten):
                out[i * frame_words] = 0
            self.overruns = (int(self.overruns) + overwritten) & COUNT_MASK
        self.taken = (taken + count) & COUNT_MASK
        return count


class ByteRing:
    """Bytes on their way out. A message goes in whole or not at all."""

    def __init__(self, size: int) -> None:
        _check_size(size)
        self.size = size
        self.data = bytearray(size)
        self.written = 0
        self.taken = 0
        self.overruns = 0

    def waiting(self) -> int:
        return (self.written - self.taken) & COUNT_MASK

    @micropython.viper
    def put(self, message: object, count: int) -> bool:
        written = int(self.written)
        size = int(self.size)
        if ((written - int(self.taken)) & COUNT_MASK) + count > size:
            self.overruns = (int(self.overruns) + 1) & COUNT_MASK
            return False
        source = ptr8(message)
        data = ptr8(self.data)
        for i in range(count):
            data[(written + i) & (size - 1)] = source[i]
        self.written = (written + count) & COUNT_MASK
        return True

    @micropython.viper
    def drain(self, write: object) -> int:
        """Offer the oldest bytes to `write(data, offset, count)`, which says how many it took.

        Returns that number, or -1 if none are left waiting.
        """
        taken = int(self.taken)
        waiting = (int(self.written) - taken) & COUNT_MASK
        if not waiting:
            return -1
        size = int(self.size)
        offset = taken & (size - 1)
        count = size - offset if size - offset < waiting else waiting
        count = int(write(self.data, offset, count))  # pyright: ignore[reportCallIssue]
        self.taken = (taken + count) & COUNT_MASK
        return -1 if count == waiting else count
