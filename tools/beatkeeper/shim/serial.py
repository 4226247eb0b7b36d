"""The board's serial port, as the modules `sys` and `select` show it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SENT_BYTES = 1 << 16


class SerialPort:
    """Stands for stdin, stdout, their `buffer`s and a poll object."""

    def __init__(self, on_full: "Callable[[], None]") -> None:
        self.buffer = self
        self._on_full = on_full
        self._sent = bytearray(_SENT_BYTES)
        self._sent_count = 0
        self._incoming = b""
        self._read_count = 0
        self._ready = ((self, SelectModule.POLLIN),)

    def deliver(self, data: bytes) -> None:
        """Bytes from the host."""
        self._incoming = self._incoming[self._read_count :] + data
        self._read_count = 0

    def collect(self) -> bytes:
        """Bytes for the host."""
        data = bytes(memoryview(self._sent)[: self._sent_count])
        self._sent_count = 0
        return data

    def write(self, data: bytearray, offset: int, count: int) -> int:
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


class SysModule:
    def __init__(self, port: SerialPort) -> None:
        self.stdin = self.stdout = port


class SelectModule:
    POLLIN = 1

    def __init__(self, port: SerialPort) -> None:
        self._port = port

    def poll(self) -> SerialPort:
        return self._port
