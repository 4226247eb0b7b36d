"""MicroPython's `machine`, as far as the firmware uses it."""

from .clock import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .board import SimulatedBoard


class Pin:
    IN = 0
    OUT = 1
    PULL_UP = 1
    IRQ_FALLING = 4
    board: "SimulatedBoard"

    def __init__(
        self, number: int, mode: int = -1, pull: int | None = None, *, value: int = 0
    ) -> None:
        self.number = number
        self._wire = self.board.gpio[number]
        self._is_output = mode == self.OUT
        self._handler = None
        if self._is_output:
            self._wire.drive(1 if value else 0)
        elif pull == self.PULL_UP:
            self._wire.drive(1)

    def __call__(self, level: int | None = None) -> int | None:
        if level is None:
            return self._wire.level
        if self._is_output:
            self._wire.drive(1 if level else 0)
        return None

    def irq(self, handler: "Callable[[Any], None] | None", trigger: int = IRQ_FALLING) -> None:
        if trigger != self.IRQ_FALLING:
            raise NotImplementedError("only falling edges are simulated")
        if self._handler is None and handler is not None:
            self._wire.listeners.append(self._on_edge)
        self._handler = handler

    def _on_edge(self, level: int) -> None:
        if not level and self._handler is not None:
            self.board.clock.schedule(self._handler, self)


class SPI:
    board: "SimulatedBoard"

    def __init__(
        self, bus: int, *, baudrate: int, polarity: int, phase: int, sck: Pin, mosi: Pin, miso: Pin
    ) -> None:
        pins = self.board.pins
        wired = (pins["sck"], pins["mosi"], pins["miso"])
        self._reaches_chip = (sck.number, mosi.number, miso.number) == wired
        self._mode = polarity << 1 | phase
        self.init(baudrate=baudrate)

    def init(self, *, baudrate: int) -> None:
        self._byte_ns = 8_000_000_000 // baudrate

    def readinto(self, received: bytearray, fill: int = 0) -> None:
        if fill:
            self.write_readinto(bytes([fill]) * len(received), received)
        elif self._reaches_chip:
            self.board.chip.read(received, self._byte_ns, self._mode)

    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        if len(sent) != len(received):
            raise ValueError("buffers must be the same length")
        if self._reaches_chip:
            self.board.chip.transfer(sent, received, self._byte_ns, self._mode)


class Timer:
    ONE_SHOT = 0
    board: "SimulatedBoard"

    def __init__(self, _number: int) -> None:
        self._alarm = self.board.clock.alarm(self._expire)

    def init(self, *, mode: int, period: int, callback: "Callable[[Any], None]") -> None:
        if mode != self.ONE_SHOT:
            raise NotImplementedError("only one-shot timers are simulated")
        self._callback = callback
        self._alarm.due_ns = self.board.clock.now_ns + period * 1_000_000

    def deinit(self) -> None:
        self._alarm.due_ns = NEVER

    def _expire(self) -> None:
        self.board.clock.schedule(self._callback, self)


class MachineModule:
    def __init__(self, board: "SimulatedBoard") -> None:
        for kind in (Pin, SPI, Timer):
            setattr(self, kind.__name__, type(kind.__name__, (kind,), {"board": board}))
