"""USB serial, written only when it cannot block.

A write to a port that is open but unread stalls for up to a second, and `poll` promises room for
just one byte. But the USB stack hands its queue to the controller as soon as that has room, so
while the controller holds no packet for the host, the whole queue is free.
"""

from time import ticks_diff, ticks_ms

import micropython
from machine import mem16
from micropython import const

from drivers.console import Console

_QUEUE_BYTES = const(256)
# The control words of the two buffers of endpoint 2, which carries the REPL's output.
_FIRST_BUFFER = 0x50100090
_SECOND_BUFFER = 0x50100092
_PACKET_WAITING = const(1 << 10)
_BLOCKED_MS = const(100)


class UsbConsole(Console):
    def __init__(self) -> None:
        super().__init__()
        self._blocked = False

    @micropython.native
    def write(self, data: bytearray, offset: int, count: int) -> int:
        if self._blocked or (mem16[_FIRST_BUFFER] | mem16[_SECOND_BUFFER]) & _PACKET_WAITING:
            return 0
        started_ms = ticks_ms()
        sent = self._output.write(data, offset, count if count < _QUEUE_BYTES else _QUEUE_BYTES)
        # Should a build lay its endpoints out differently, this happens once and not again.
        if ticks_diff(ticks_ms(), started_ms) > _BLOCKED_MS:
            self._blocked = True
        return sent or 0

    def read_byte(self) -> int:
        self._blocked = False
        return Console.read_byte(self)
