"""The serial port that MicroPython's REPL uses, as a raw byte stream."""

import select
import sys


class Console:
    def __init__(self) -> None:
        self._input = sys.stdin.buffer
        self._output = sys.stdout.buffer
        self._byte = bytearray(1)
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)

    def write(self, data: bytearray, offset: int, count: int) -> int:
        """Send up to `count` bytes; return how many were taken."""
        return self._output.write(data, offset, count) or 0  # pyright: ignore[reportCallIssue]

    def read_byte(self) -> int:
        """The next byte from the host, or -1 if none is waiting."""
        for _ in self._poller.ipoll(0):
            self._input.readinto(self._byte)  # pyright: ignore[reportAttributeAccessIssue]
            return self._byte[0]
        return -1
