"""The REPL's UART, paced by the clock: a write to its full FIFO would hold up every callback."""

from time import ticks_diff, ticks_ms

from micropython import const

from drivers.console import Console

_FIFO_BYTES = const(116)  # of 128, less a millisecond's worth for the clock's grain
_BYTES_PER_MS = const(11)  # 115200 baud, rounded down


class UartConsole(Console):
    def __init__(self) -> None:
        super().__init__()
        self._room_bytes = _BYTES_PER_MS
        self._room_at_ms = ticks_ms()

    def write(self, data: bytearray, offset: int, count: int) -> int:
        now_ms = ticks_ms()
        idle_ms = min(abs(ticks_diff(now_ms, self._room_at_ms)), _FIFO_BYTES)
        self._room_at_ms = now_ms
        self._room_bytes = min(self._room_bytes + idle_ms * _BYTES_PER_MS, _FIFO_BYTES)
        if not self._room_bytes:
            return 0
        sent = self._output.write(data, offset, min(count, self._room_bytes)) or 0
        self._room_bytes -= sent
        return sent
