"""The serial port that MicroPython's REPL uses, as a raw byte stream that never blocks."""

import select
import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Console:
    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer
        self._byte = bytearray(1)
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)

    def write(self, data: bytearray, offset: int, count: int) -> int:
        """Send as many of `count` bytes as the port takes at once; return how many."""
        raise NotImplementedError

    def has_input(self) -> bool:
        for _ in self._poller.ipoll(0):  # unlike poll, this allocates nothing
            return True
        return False

    def read_byte(self) -> int:
        """Blocks unless `has_input`."""
        self._input.readinto(self._byte)
        return self._byte[0]
