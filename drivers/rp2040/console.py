"""USB serial, written only when it cannot block.

A write that does not fit the stack's queue of 256 bytes stalls, on some versions for ever, and
`poll` does not tell how much fits. The USB controller does:

- While it holds a packet, the host is not reading.
- If a write leaves it untouched, the bytes are stranded in the queue: the bus is suspended, which
  is also how a pulled cable looks. Only another write moves them on. So once the host's frames are
  counting again a single byte is tried, and writes grow back as the queue empties.
"""

from time import ticks_diff, ticks_ms

import micropython
from machine import mem16, mem32
from micropython import const
from uctypes import bytearray_at

from drivers.console import Console

_LONGEST_WRITE_BYTES = const(128)  # a suspend can strand one write and part of the one before
# The control words of the two buffers of endpoint 2, which carries the REPL's output.
_FIRST_BUFFER = 0x50100090
_SECOND_BUFFER = 0x50100092
_PACKET_WAITING = const(1 << 10)
_FRAME_NUMBER = 0x50110048  # SOF_RD: a host that is awake counts it up each millisecond
_NOT_STRANDED = const(-1)
_BLOCKED_MS = const(100)


def spare_memory() -> bytearray:
    """The top 3 kB of the USB controller's RAM. TinyUSB hands it out from the bottom, and the
    three endpoints of the serial port end at 704 bytes."""
    return bytearray_at(0x50100400, 3072)


class UsbConsole(Console):
    def __init__(self) -> None:
        super().__init__()
        self._blocked = False
        self._room_bytes = _LONGEST_WRITE_BYTES
        self._stranded_at_frame = _NOT_STRANDED

    @micropython.native
    def write(self, data: bytearray, offset: int, count: int) -> int:
        control = mem16[_FIRST_BUFFER]
        if self._blocked or (control | mem16[_SECOND_BUFFER]) & _PACKET_WAITING:
            return 0
        room = self._room_bytes
        if room == 1 and mem32[_FRAME_NUMBER] == self._stranded_at_frame:
            return 0
        started_ms = ticks_ms()
        sent = self._output.write(data, offset, count if count < room else room) or 0
        # Should a build lay its endpoints out differently, this happens once and not again.
        if ticks_diff(ticks_ms(), started_ms) > _BLOCKED_MS:
            self._blocked = True
        if mem16[_FIRST_BUFFER] == control:
            self._room_bytes = 1
            self._stranded_at_frame = mem32[_FRAME_NUMBER]
        elif room < _LONGEST_WRITE_BYTES:
            self._room_bytes = min(4 * room, _LONGEST_WRITE_BYTES)
        return sent

    def read_byte(self) -> int:
        self._blocked = False
        self._stranded_at_frame = _NOT_STRANDED
        return Console.read_byte(self)
