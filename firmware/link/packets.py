"""A queue of frames as numbered notifications, of which only a few are ever under way.

BTstack never refuses a notification: what its controller cannot take, it queues on the Python heap.
Only the listener's receipts can therefore tell how fast the radio is. They also let a packet that
the listener's computer dropped be sent again (go-back-N).

A packet is its number and the next bytes of the queue. The receipt for `count` packets in order is
`count // BATCH % 3`, which within the window has only one meaning.
"""

import micropython
from micropython import const

from firmware.core.ring import COUNT_MASK, ByteRing
from firmware.link.frames import FLAG

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

BATCH = const(4)
WINDOW = const(2 * BATCH)
_ROUND = const(WINDOW + BATCH)  # after which receipts repeat
NUMBERS = const(21 * _ROUND)
# Slicing allocates, so a packet has one of a few lengths, and is filled up with flags.
_GRAIN_BYTES = const(20)
_LONGEST_BYTES = const(6 * _GRAIN_BYTES)


class Packets:
    def __init__(self, queue: ByteRing) -> None:
        self._queue = queue
        self._starts = [0] * _ROUND  # of each packet in the queue
        self._packet = bytearray(_LONGEST_BYTES)
        ends = range(_GRAIN_BYTES, _LONGEST_BYTES + 1, _GRAIN_BYTES)
        self._views = [memoryview(self._packet)[:end] for end in ends]
        self.clear()

    def clear(self) -> None:
        """For a new listener."""
        self._starts[0] = self._queue.taken = self._queue.written
        self._first = 0  # the number of the oldest packet with no receipt
        self._made = self._sent = 0  # packets from that one on

    def all_sent(self) -> bool:
        return self._starts[(self._first + self._sent) % _ROUND] == self._queue.written

    def confirm(self, receipt: int) -> None:
        count = (receipt * BATCH - self._first) % _ROUND
        if 0 < count <= self._made:
            self._first = (self._first + count) % NUMBERS
            self._made -= count
            self._sent = max(self._sent - count, 0)
            self._queue.taken = self._starts[self._first % _ROUND]

    def rewind(self) -> None:
        self._sent = 0

    def send(self, notify: "Callable[[memoryview], None]", longest_bytes: int) -> bool:
        """Send one packet, if there is one and the window is open. Allocates nothing."""
        if self._sent == WINDOW or self.all_sent():
            return False
        number = (self._first + self._sent) % NUMBERS
        start = self._starts[number % _ROUND]
        following = (number + 1) % _ROUND
        if self._sent == self._made:
            room = min(longest_bytes, _LONGEST_BYTES) // _GRAIN_BYTES * _GRAIN_BYTES - 1
            count = min((self._queue.written - start) & COUNT_MASK, room)
            self._starts[following] = (start + count) & COUNT_MASK
            self._made += 1
        count = (self._starts[following] - start) & COUNT_MASK
        self._fill(number, start, count)
        notify(self._views[count // _GRAIN_BYTES])
        self._sent += 1
        return True

    @micropython.viper
    def _fill(self, number: int, start: int, count: int):
        data = ptr8(self._queue.data)
        mask = int(self._queue.size) - 1
        packet = ptr8(self._packet)
        flag = int(FLAG)
        packet[0] = number
        for i in range(_LONGEST_BYTES - 1):
            packet[1 + i] = data[(start + i) & mask] if i < count else flag
