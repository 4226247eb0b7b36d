"""MicroPython's `bluetooth` as a peripheral uses it, and a phone to connect to it."""

import errno

from .clock import Reset
from .heap_meter import HeapMeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_IRQ_CONNECT, _IRQ_DISCONNECT = 1, 2
_CONNECTION = 64
_PHONE = (0, b"\x02\x00\x00\x00\x00\x01")
_ADDRESS = (0, b"\x02\x00\x00\x00\xbe\xa7")
_ADVERTISEMENT_BYTES = 31
_NOTIFICATION_BYTES = 20
_NOTIFY = 0x10


class BluetoothModule:
    def __init__(self, heap: HeapMeter) -> None:
        self.radio = Radio(heap)

    def BLE(self) -> "Radio":  # noqa: N802
        return self.radio

    def UUID(self, number: int) -> int:  # noqa: N802
        return number


class Radio:
    def __init__(self, heap: HeapMeter) -> None:
        self.powered = False
        self.jammed = False  # every call fails, as when the stack is out of buffers
        self.crash = ""  # the kind of reset that starting it brings
        self.name = b"MPY"
        self.advertisement: bytes | None = None  # while it is on the air
        self.services: dict[int, dict[int, int]] = {}  # the flags of each characteristic
        self.values: dict[int, bytes] = {}
        self.received: list[bytes] = []  # by the phone
        self._heap = heap
        self._handler: Callable[[int, tuple[Any, ...]], object] | None = None
        self._characteristics: list[tuple[int, int]] = []  # by handle
        self._connected = False

    def active(self, on: bool) -> None:
        if on and self.crash:
            raise Reset(self.crash)
        if self.jammed:
            raise OSError(errno.ETIMEDOUT)
        self.switch_off()
        self.powered = on

    def config(self, key: str = "", *, gap_name: bytes = b"") -> "Any":
        self._check()
        self.name = gap_name or self.name
        return _ADDRESS if key == "mac" else None

    def irq(self, handler: "Callable[[int, tuple[Any, ...]], object]") -> None:
        self._handler = handler

    def gatts_register_services(self, services: "Any") -> list[tuple[int, ...]]:
        self._check()
        handles = []
        for uuid, characteristics in services:
            first = len(self._characteristics)
            self.services[uuid] = dict(characteristics)
            self._characteristics.extend(characteristics)
            handles.append(tuple(range(first, len(self._characteristics))))
        return handles

    def gatts_write(self, handle: int, value: bytes) -> None:
        self._check()
        self.values[self._characteristics[handle][0]] = bytes(value)

    def gap_advertise(self, _interval_us: int, data: bytes) -> None:
        self._check()
        if len(data) > _ADVERTISEMENT_BYTES:
            raise OSError(errno.EINVAL)
        self.advertisement = data

    def gatts_notify(self, connection: int, handle: int, value: "bytes | memoryview") -> None:
        self._check()
        if not self._connected or connection != _CONNECTION:
            raise OSError(errno.ENOTCONN)
        if self._characteristics[handle][1] & _NOTIFY:
            self._heap.pause()
            self.received.append(bytes(value)[:_NOTIFICATION_BYTES])
            self._heap.resume()

    def connect(self) -> None:
        """The phone can connect only while the board advertises, which then stops."""
        if self.advertisement is not None:
            self.advertisement = None
            self._connected = True
            self._tell(_IRQ_CONNECT)

    def disconnect(self) -> None:
        if self._connected:
            self._connected = False
            self._tell(_IRQ_DISCONNECT)

    def switch_off(self) -> None:
        self.powered = self._connected = False
        self.advertisement = None

    def jam(self) -> None:
        self.jammed = True

    def unjam(self) -> None:
        self.jammed = False

    def collect(self) -> list[str]:
        """What the phone has received since the last call, in hexadecimal."""
        received, self.received = self.received, []
        return [packet.hex() for packet in received]

    def _check(self) -> None:
        if not self.powered:
            raise OSError(errno.ENODEV)
        if self.jammed:
            raise OSError(errno.ENOMEM)

    def _tell(self, event: int) -> None:
        if self._handler:
            self._handler(event, (_CONNECTION,) + _PHONE)
