"""The GATT service that carries the link, beside the heart rate's.

Reading what a listener wrote allocates, and being told that it wrote does not. So its receipts,
which never stop coming, have no content: each is a write to the characteristic of its value.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

UUID = "c1f6f66%d-76d0-4ee9-a26a-a0921f4cfe85"  # with one of these:
SERVICE = const(0)
PACKETS = const(1)  # from the board
COMMANDS = const(2)
AGAIN = const(3)  # asks for all that has had no receipt
FIRST_RECEIPT = const(4)
RECEIPTS = const(3)

INBOX_BYTES = const(768)  # the stack drops what is written beyond them

_WRITE_UNANSWERED = const(0x04)
_WRITE = const(0x08)
_NOTIFY = const(0x10)

_IRQ_CONNECT = const(1)
_IRQ_DISCONNECT = const(2)
_IRQ_WRITE = const(3)
_IRQ_MTU = const(21)
_NOBODY = const(-1)
_LEAST_MTU = const(23)
_NOTIFICATION_HEADER_BYTES = const(3)


class LinkService:
    def __init__(self) -> None:
        self.changes = 0  # of listener
        self._note_listener(_NOBODY)

    def describe(self, uuid: "Any") -> "Any":
        """For `gatts_register_services`."""
        flags = (_NOTIFY, _WRITE) + (_WRITE_UNANSWERED,) * (1 + RECEIPTS)
        characteristics = [(uuid(UUID % (PACKETS + i)), flags[i]) for i in range(len(flags))]
        return uuid(UUID % SERVICE), characteristics

    def attach(self, radio: "Any", handles: tuple[int, ...]) -> None:
        self._radio = radio
        self._packets, self._commands, self._again = handles[: FIRST_RECEIPT - PACKETS]
        self._receipts = handles[FIRST_RECEIPT - PACKETS :]
        radio.gatts_set_buffer(self._commands, INBOX_BYTES, True)  # writes are appended

    def read(self) -> bytes:
        """What has been written since the last call. This allocates."""
        self.has_input = False
        return self._radio.gatts_read(self._commands)

    def notify(self, packet: memoryview) -> None:
        """Raises OSError if NimBLE has no buffer. BTstack then queues the packet on the heap."""
        self._radio.gatts_notify(self._listener, self._packets, packet)

    def hang_up(self) -> None:
        if self._listener != _NOBODY:
            self._radio.gap_disconnect(self._listener)

    def on_event(self, event: int, data: "Any") -> None:
        """Runs inside the radio's stack, so it only takes note. An exception would end all IRQs."""
        if event == _IRQ_WRITE:
            handle = data[1]
            if handle == self._commands:
                self.has_input = True
            elif handle == self._again:
                self.wants_again = True
            elif handle in self._receipts:
                self.receipt = self._receipts.index(handle)
        elif event == _IRQ_MTU:
            self.packet_bytes = data[1] - _NOTIFICATION_HEADER_BYTES
        elif event == _IRQ_CONNECT:
            self._note_listener(data[0])
            self._radio.gatts_write(self._commands, b"")  # the last listener's last words
        elif event == _IRQ_DISCONNECT:
            self._note_listener(_NOBODY)

    def _note_listener(self, connection: int) -> None:
        self._listener = connection
        self.changes += 1
        self.packet_bytes = _LEAST_MTU - _NOTIFICATION_HEADER_BYTES
        self.receipt = 0  # the latest
        self.has_input = self.wants_again = False
