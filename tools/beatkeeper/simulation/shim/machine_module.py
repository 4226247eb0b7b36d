"""MicroPython's `machine`, as far as the firmware uses it."""

from array import array

from .clock import NEVER, Reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .board import SimulatedBoard

_RP2_WATCHDOG_CONTROL = 0x40058000
_RP2_WATCHDOG_ENABLE = 1 << 30
_RP2_SCRATCH = range(0x4005800C, 0x4005802C, 4)
_RP2_LONGEST_WATCHDOG_MS = 8388
_RP2_USB_IN_BUFFER = 0x50100090
_RP2_USB_FRAME_NUMBER = 0x50110048


class Pin:
    IN, OUT, ALT = 0, 1, 3
    ALT_SPI = 1
    PULL_UP = 1
    IRQ_FALLING = 4
    board: "SimulatedBoard"

    def __init__(
        self,
        number: int,
        mode: int = -1,
        pull: int | None = None,
        *,
        value: int = 0,
        alt: int = 0,
        hold: bool | None = None,
    ) -> None:
        self.number = number
        self._wire = self.board.gpio[number]
        self._handler = None
        self._listening = False
        if mode == self.OUT:
            self._wire.hand_to(Pin, 1 if value else 0)
        elif mode == self.ALT and alt == self.ALT_SPI:
            self._wire.hand_to(SPI, 0)
        elif pull == self.PULL_UP and not self._wire.forced:
            self._wire.drive(1)
        if hold is not None:
            self._wire.hold(hold)

    def __call__(self, level: int | None = None) -> int | None:
        if level is None:
            return self._wire.level
        self._wire.drive_as(Pin, 1 if level else 0)
        return None

    def irq(self, handler: "Callable[[Any], None] | None", trigger: int = IRQ_FALLING) -> None:
        if trigger != self.IRQ_FALLING:
            raise NotImplementedError("only falling edges are simulated")
        if not self._listening:
            self._listening = True
            self._wire.listeners.append(self._on_edge)
            self.board.on_reset.append(lambda: self.irq(None))
        self._handler = handler

    def _on_edge(self, level: int) -> None:
        if not level and self._handler is not None:
            self.board.clock.schedule(self._handler, self)


class Signal:
    def __init__(self, pin: Pin, *, invert: bool = False) -> None:
        self._pin = pin
        self._invert = invert

    def __call__(self, active: int | None = None) -> int | None:
        if active is None:
            return int(bool(self._pin()) != self._invert)
        return self._pin(bool(active) != self._invert)


class SPI:
    board: "SimulatedBoard"

    def __init__(
        self, bus: int, *, baudrate: int, polarity: int, phase: int, sck: Pin, mosi: Pin, miso: Pin
    ) -> None:
        self._miso = miso.number
        self._mode = polarity << 1 | phase
        for pin in (sck, mosi):
            self.board.gpio[pin.number].hand_to(SPI, 0)
        self.init(baudrate=baudrate)

    def init(self, *, baudrate: int) -> None:
        self._byte_ns = 8_000_000_000 // baudrate

    def readinto(self, received: bytearray, fill: int = 0) -> None:
        if fill:
            self.write_readinto(bytes([fill]) * len(received), received)
        elif self._reaches_chip():
            self.board.clock.stall(self.board.chip.read(received, self._byte_ns, self._mode))

    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        if len(sent) != len(received):
            raise ValueError("buffers must be the same length")
        if self._reaches_chip():
            self.board.chip.transfer(sent, received, self._byte_ns, self._mode)

    def _reaches_chip(self) -> bool:
        gpio, pins = self.board.gpio, self.board.pins
        drives = gpio[pins["sck"]].owner is SPI and gpio[pins["mosi"]].owner is SPI
        return drives and self._miso == pins["miso"]


class Timer:
    PERIODIC = 1

    def __init__(self, board: "SimulatedBoard") -> None:
        self._clock = board.clock
        self._alarm = board.clock.alarm(self._expire)
        self._callback: Any = None
        self._period_ns = 0
        board.on_reset.append(self.deinit)

    def init(self, *, mode: int, period: int, callback: "Callable[[Any], None]") -> None:
        if mode != self.PERIODIC:
            raise NotImplementedError("only periodic timers are simulated")
        self._callback = callback
        self._period_ns = period * 1_000_000
        self._alarm.due_ns = self._clock.now_ns + self._period_ns

    def deinit(self) -> None:
        self._alarm.due_ns = NEVER

    def _expire(self) -> None:
        self._alarm.due_ns = self._clock.now_ns + self._period_ns
        self._clock.schedule(self._callback, self)


class Watchdog:
    """It outlasts Ctrl-C and a soft reset."""

    def __init__(self, board: "SimulatedBoard") -> None:
        self._clock = board.clock
        self.alarm = board.clock.alarm(self._bite)
        self.timeout_ms = 0

    def feed(self) -> None:
        if self.timeout_ms:
            self.alarm.due_ns = self._clock.now_ns + self.timeout_ms * 1_000_000

    def stop(self) -> None:
        self.timeout_ms = 0
        self.alarm.due_ns = NEVER

    def _bite(self) -> None:
        raise Reset("watchdog")


class Rp2Registers:
    """The few that the drivers touch."""

    def __init__(self, board: "SimulatedBoard", watchdog: Watchdog) -> None:
        self._serial = board.serial
        self._watchdog = watchdog
        self._scratch = dict.fromkeys(_RP2_SCRATCH, 0)

    def lose_power(self) -> None:
        for address in _RP2_SCRATCH:
            self._scratch[address] = 0

    def __getitem__(self, address: int) -> int:
        if address == _RP2_USB_IN_BUFFER:
            return self._serial.buffer_control()
        if address == _RP2_USB_FRAME_NUMBER:
            return self._serial.frame_number()
        if address == _RP2_WATCHDOG_CONTROL:
            return _RP2_WATCHDOG_ENABLE if self._watchdog.timeout_ms else 0
        return self._scratch.get(address, 0)

    def __setitem__(self, address: int, value: int) -> None:
        if address == _RP2_WATCHDOG_CONTROL and not value & _RP2_WATCHDOG_ENABLE:
            self._watchdog.stop()
        elif address in self._scratch:
            self._scratch[address] = value


class Esp32Rtc:
    """Only its memory."""

    def __init__(self) -> None:
        self._words = array("i", bytes(2048))
        self._count = 0

    def lose_power(self) -> None:
        self._count = 0

    def memory(self, words: "Any" = None) -> bytes | None:
        if words is None:
            return bytes(self._words)[: 4 * self._count]
        self._count = len(words)
        for index in range(self._count):
            self._words[index] = words[index]
        return None


class MachineModule:
    PWRON_RESET, HARD_RESET, WDT_RESET, SOFT_RESET = 1, 2, 3, 5
    Signal = Signal

    def __init__(self, board: "SimulatedBoard") -> None:
        self.Pin = type("Pin", (Pin,), {"board": board})
        self.SPI = type("SPI", (SPI,), {"board": board})
        self._board = board
        self._cause = self.PWRON_RESET
        self._timers: dict[int, Timer] = {}
        self._watchdog = Watchdog(board)
        if board.mcu == "rp2040":
            self._retained = self.mem16 = self.mem32 = Rp2Registers(board, self._watchdog)
        else:
            self._retained = Esp32Rtc()
            self.RTC = lambda: self._retained

    def Timer(self, number: int) -> Timer:  # noqa: N802
        if number not in self._timers:
            self._timers[number] = Timer(self._board)
        return self._timers[number]

    def WDT(self, *, timeout: int) -> Watchdog:  # noqa: N802
        if self._board.mcu == "rp2040" and timeout > _RP2_LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds 8388")
        self._watchdog.timeout_ms = timeout
        self._watchdog.feed()
        return self._watchdog

    def unique_id(self) -> bytes:
        return b"simulated"

    def reset(self) -> None:
        raise Reset("panic")

    def reset_cause(self) -> int:
        return self._cause

    def note_reset(self, kind: str) -> None:
        if kind != "soft":
            self._watchdog.stop()
            self._cause = self.WDT_RESET
            if kind == "power":
                self._cause = self.PWRON_RESET
                self._retained.lose_power()
            elif kind == "panic" and self._board.mcu == "esp32":
                self._cause = self.HARD_RESET
        elif self._board.mcu == "esp32":  # an RP2040 keeps the cause it had
            self._cause = self.SOFT_RESET
