"""MicroPython's `bluetooth` as a peripheral uses it, and a phone to connect to it."""

import errno

from .clock import Reset
from .heap_meter import HeapMeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_IRQ_CONNECT, _IRQ_DISCONNECT, _IRQ_WRITE, _IRQ_MTU = 1, 2, 3, 21
_CONNECTION = 64
_PHONE = (0, b"\x02\x00\x00\x00\x00\x01")
_ADDRESS = (0, b"\x02\x00\x00\x00\xbe\xa7")
_ADVERTISEMENT_BYTES = 31
_LEAST_MTU = 23
_USUAL_BUFFER_BYTES = 20
_HEART_RATE = 0x2A37
_WRITABLE = 0x0C
_NOTIFY = 0x10


class BluetoothModule:
    def __init__(self, heap: HeapMeter) -> None:
        self.radio = Radio(heap)

    def BLE(self) -> "Radio":  # noqa: N802
        return self.radio

    def UUID(self, number: "int | str") -> "int | str":  # noqa: N802
        return number


class Radio:
    def __init__(self, heap: HeapMeter) -> None:
        self.powered = False
        self.jammed = False  # every call fails, as when the stack is out of buffers
        self.crash = ""  # the kind of reset that starting it brings
        self.name = b"MPY"
        self.advertisement: bytes | None = None  # while it is on the air
        self.services: dict[Any, dict[Any, int]] = {}  # the flags of each characteristic
        self.values: dict[Any, bytes] = {}
        self.received: list[bytes] = []  # by the phone, of the heart rate
        self.notified: list[
            tuple[Any, bytes]
        ] = []  # of other characteristics; as BTstack, no limit
        self._buffers: dict[int, tuple[int, bool]] = {}  # size, and whether writes are appended
        self._mtu = _LEAST_MTU
        self._heap = heap
        self._handler: Callable[[int, tuple[Any, ...]], object] | None = None
        self._characteristics: list[tuple[Any, int]] = []  # by handle
        self.connected = False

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
        self.services, self.values, self._buffers, self._characteristics = {}, {}, {}, []
        for uuid, characteristics in services:
            first = len(self._characteristics)
            self.services[uuid] = dict(characteristics)
            self._characteristics.extend(characteristics)
            handles.append(tuple(range(first, len(self._characteristics))))
        return handles

    def gatts_write(self, handle: int, value: bytes) -> None:
        self.values[self._characteristics[handle][0]] = bytes(value)

    def gatts_set_buffer(self, handle: int, size: int, append: bool = False) -> None:
        self._check()
        self._buffers[handle] = (size, append)

    def gatts_read(self, handle: int) -> bytes:
        uuid = self._characteristics[handle][0]
        value = self.values.get(uuid, b"")
        if handle in self._buffers and self._buffers[handle][1]:
            self.values[uuid] = b""
        return value

    def gap_disconnect(self, _connection: int) -> None:
        self._check()
        self.disconnect()

    def gap_advertise(self, _interval_us: int, data: bytes) -> None:
        self._check()
        if len(data) > _ADVERTISEMENT_BYTES:
            raise OSError(errno.EINVAL)
        self.advertisement = data

    def gatts_notify(self, connection: int, handle: int, value: "bytes | memoryview") -> None:
        self._check()
        if not self.connected or connection != _CONNECTION:
            raise OSError(errno.ENOTCONN)
        if self._characteristics[handle][1] & _NOTIFY:
            self._heap.pause()
            self._deliver(self._characteristics[handle][0], bytes(value)[: self._mtu - 3])
            self._heap.resume()

    def connect(self) -> None:
        """The phone can connect only while the board advertises, which then stops."""
        if self.advertisement is not None:
            self.advertisement = None
            self.connected = True
            self._mtu = _LEAST_MTU
            self._tell(_IRQ_CONNECT, *_PHONE)

    def disconnect(self) -> None:
        if self.connected:
            self.connected = False
            self._tell(_IRQ_DISCONNECT, *_PHONE)

    def agree_mtu(self, mtu: int) -> None:
        self._mtu = mtu
        self._tell(_IRQ_MTU, mtu)

    def write(self, uuid: "int | str", data: bytes) -> None:
        """By the phone. What does not fit the characteristic's buffer is dropped unsaid."""
        for handle, (known, flags) in enumerate(self._characteristics):
            if self.connected and known == uuid and flags & _WRITABLE:
                size, append = self._buffers.get(handle, (_USUAL_BUFFER_BYTES, False))
                self.values[uuid] = ((self.values.get(uuid, b"") if append else b"") + data)[:size]
                self._tell(_IRQ_WRITE, handle)

    def switch_off(self) -> None:
        self.powered = self.connected = False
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

    def _deliver(self, uuid: "int | str", value: bytes) -> None:
        if uuid == _HEART_RATE:
            self.received.append(value)
        else:
            self.notified.append((uuid, value))

    def _tell(self, event: int, *details: object) -> None:
        if self._handler:
            self._handler(event, (_CONNECTION,) + details)
