"""The board's serial port, as the modules `sys` and `select` show it, with each port's limits."""

import sys

from .clock import Clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SENT_BYTES = 1 << 16
_CTRL_C = b"\x03"
_USB_TIMEOUT_NS = 500_000_000
_USB_FRAME_NS = 1_000_000
_USB_FRAME_MASK = 0x7FF
_USB_PACKET_WAITING = 1 << 10
_USB_DATA_TOGGLE = 1 << 13
# The transmit queue in bytes, and the bytes that leave it each second for a host that reads.
_PORTS = {"rp2040": (256, 1_000_000), "esp32": (128, 11_520)}


class SerialPort:
    """Stands for stdin, stdout, their `buffer`s and a poll object."""

    def __init__(self, mcu: str, clock: Clock, on_full: "Callable[[], None]") -> None:
        self.buffer = self
        self.blocked_ns = 0  # that writes have kept the firmware waiting
        self.first_write_ns = 0  # since this was last cleared
        self._is_usb = mcu == "rp2040"
        self._queue_bytes, self._full_speed = _PORTS[mcu]
        self._bytes_per_s = self._full_speed
        self._open = self._awake = True
        self._stranded_bytes = self._data_toggle = self._frame = 0
        self._queued = self._queued_at_ns = 0  # in billionths of a byte
        self._clock = clock
        self._on_full = on_full
        self._sent = bytearray(_SENT_BYTES)
        self._sent_count = 0
        self._incoming = b""
        self._read_count = 0
        self._ready = ((self, SelectModule.POLLIN),)

    def set_host(self, is_open: bool, bytes_per_s: int | None) -> None:
        """How the host reads; None is as fast as it can. A UART sends regardless."""
        self.queued_bytes()
        self._open = is_open and (self._is_usb or bytes_per_s != 0)
        if self._is_usb:
            self._bytes_per_s = self._full_speed if bytes_per_s is None else bytes_per_s

    def set_awake(self, awake: bool) -> None:
        """Suspend or resume USB. A UART has no such thing."""
        self.queued_bytes()
        self.frame_number()
        self._awake = awake or not self._is_usb

    def frame_number(self) -> int:
        if self._awake:
            self._frame = (self._clock.now_ns // _USB_FRAME_NS) & _USB_FRAME_MASK
        return self._frame

    def buffer_control(self) -> int:
        """The USB controller's word on the packet that it was last given."""
        return self._data_toggle | (_USB_PACKET_WAITING if self.queued_bytes() else 0)

    def deliver(self, data: bytes) -> None:
        """Bytes from the host."""
        if _CTRL_C in data:
            self._clock.interrupted = True
        self._incoming = self._incoming[self._read_count :] + data.replace(_CTRL_C, b"")
        self._read_count = 0

    def collect(self) -> bytes:
        """Bytes for the host."""
        end = max(self._sent_count - self._stranded_bytes, 0)
        data = bytes(memoryview(self._sent)[:end])
        self._sent_count -= end
        self._sent[: self._sent_count] = self._sent[end : end + self._sent_count]
        return data

    def queued_bytes(self) -> int:
        drained = (self._clock.now_ns - self._queued_at_ns) * self._bytes_per_s
        if self._awake:
            self._queued = max(self._queued - drained, 0)
        self._queued_at_ns = self._clock.now_ns
        return (self._queued + 999_999_999) // 1_000_000_000

    def write(self, data: bytearray, offset: int, count: int) -> int:
        self.first_write_ns = self.first_write_ns or self._clock.now_ns
        # As MicroPython 1.25 does, it waits out a suspend however long that is.
        while not self._awake and self._excess_bytes(count) > 0:
            self._block(_USB_FRAME_NS)
        if self._awake:
            count = self._flush(count)
        else:
            self._stranded_bytes += count
        if self._open:
            if self._sent_count + count > _SENT_BYTES:
                self._on_full()
            sent = self._sent
            shift = self._sent_count - offset
            for i in range(offset, offset + count):
                sent[i + shift] = data[i]
            self._sent_count += count
        return count

    def readinto(self, data: bytearray) -> int:
        for i in range(len(data)):
            data[i] = self._incoming[self._read_count]
            self._read_count += 1
        return len(data)

    def register(self, _stream: object, _events: int) -> None:
        pass

    def ipoll(self, _timeout_ms: int) -> tuple[tuple[object, int], ...]:
        return self._ready if self._read_count < len(self._incoming) else ()

    def _excess_bytes(self, count: int) -> int:
        return self.queued_bytes() + self._stranded_bytes + count - self._queue_bytes

    def _flush(self, count: int) -> int:
        """Send what was stranded and `count` bytes more; return how many of those found room."""
        excess = self._excess_bytes(count)
        if excess > 0 and not self._bytes_per_s:
            count -= excess
            self._block(_USB_TIMEOUT_NS)
        self._queued += (self._stranded_bytes + count) * 1_000_000_000
        self._stranded_bytes = 0
        self._data_toggle ^= _USB_DATA_TOGGLE
        if excess > 0 and self._bytes_per_s:
            self._block(excess * 1_000_000_000 // self._bytes_per_s)
        return count

    def _block(self, duration_ns: int) -> None:
        self.blocked_ns += duration_ns
        self._clock.stall(duration_ns)


class SysModule:
    def __init__(self, port: SerialPort) -> None:
        self.stdin = self.stdout = port
        self.modules: dict[str, object] = {}  # the runtime puts its own here

    def print_exception(self, error: BaseException, file: "Any") -> None:
        if sys.implementation.name == "micropython":
            sys.print_exception(error, file)  # pyright: ignore
        else:
            __import__("traceback").print_exception(error, file=file, chain=False)


class SelectModule:
    POLLIN = 1

    def __init__(self, port: SerialPort) -> None:
        self._port = port

    def poll(self) -> SerialPort:
        return self._port
