"""Takes the place of `bluetooth` on the emulated Pico W, whose radio chip is not emulated.

It is a listener with the key, on a perfect radio, so that the link's heap and time can be measured.
It runs on the board, and allocates only to sign.
"""

from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

KEY = b"k" * 32

_IRQ_CONNECT, _IRQ_WRITE, _IRQ_MTU = 1, 3, 21
_PACKETS, _COMMANDS = 3, 4
_RECEIPTS = ((0, 6), (0, 7), (0, 8))  # each as an IRQ's data
_NONCE = b"n" * 16
_RENEW_PACKETS = 1000


def UUID(value: object) -> object:  # noqa: N802
    return value


def _hmac(key: bytes, message: bytes) -> bytes:
    for pad in (0x36, 0x5C):
        message = sha256(bytes(byte ^ pad for byte in key + bytes(32)) + message).digest()
    return message


def _nothing(*_arguments: object) -> None:
    pass


class BLE:
    active = gatts_write = gatts_set_buffer = gap_disconnect = _nothing

    def config(self, _key: str = "", gap_name: bytes = b"") -> tuple[int, bytes]:
        return 0, bytes(6)

    def irq(self, handler: "Callable[[int, tuple[int, ...]], object]") -> None:
        self._tell = handler

    def gatts_register_services(self, _services: object) -> tuple[tuple[int, ...], ...]:
        return (1, 2), (3, 4, 5, 6, 7, 8)

    def gap_advertise(self, _interval_us: int, _data: bytes) -> None:
        self._count = self._signed = 0
        self._tell(_IRQ_CONNECT, (0,))
        self._tell(_IRQ_MTU, (0, 185))
        self._write(b"\x01" + _NONCE)

    def gatts_read(self, _handle: int) -> bytes:
        written, self._written = self._written, b""
        return written

    def gatts_notify(self, _connection: int, handle: int, packet: memoryview) -> None:
        if handle != _PACKETS:
            return
        if not self._count:
            self._session_key = _hmac(KEY, b"beatkeeper session" + _NONCE + bytes(packet[2:18]))
            self._sign(b'{"command": "hello"}')
        self._count += 1
        if self._count % _RENEW_PACKETS == 0:
            self._sign(b"")
        self._tell(_IRQ_WRITE, _RECEIPTS[self._count // 4 % 3])

    def _sign(self, message: bytes) -> None:
        tag = _hmac(self._session_key, self._signed.to_bytes(4, "big") + message)[:16]
        self._signed += 1
        self._write(len(message).to_bytes(2, "big") + message + tag)

    def _write(self, data: bytes) -> None:
        self._written = data
        self._tell(_IRQ_WRITE, (0, _COMMANDS))
