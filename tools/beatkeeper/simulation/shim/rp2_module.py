"""MicroPython's `rp2` and `uctypes`: what the firmware's PIO programs and DMA channels do.

PIO code is not interpreted, which would be far too slow: a machine with an input pin acts as the
frame reader, any other as the one-shot. The programs themselves run on the emulated RP2040.
"""

from .clock import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .board import SimulatedBoard

_CYCLES_PER_BIT = 3
_SPI_MODE = 1
_BLOCK_ADDRESS = 0x20001230  # on a heap block, and on no ring's boundary


class PIO:
    OUT_LOW = SHIFT_LEFT = 0
    OUT_HIGH = 1


class StateMachine:
    def __init__(self, module: "Rp2Module") -> None:
        self._module = module
        self._board = module.board
        self._active = False
        self._queued: list[int] = []
        self._drdy = self._board.gpio[self._board.pins["drdy"]]
        self._alarm = self._board.clock.alarm(self._end_pulse)
        self._frame = None

    def init(
        self,
        program: int,
        *,
        freq: int,
        set_base: "Any",
        sideset_base: "Any" = None,
        in_base: "Any" = None,
    ) -> None:
        self.active(0)
        self._set_wire = self._board.gpio[set_base.number]
        self._idle_level = program
        self._reads = in_base is not None
        self._byte_ns = 8 * _CYCLES_PER_BIT * 1_000_000_000 // freq
        self._set_wire.hand_to(self, program)
        if self._reads:
            self._board.gpio[sideset_base.number].hand_to(self, 0)
            if self._frame is None:
                self._drdy.listeners.append(self._on_data_ready)
            self._frame = bytearray()

    def active(self, on: int) -> None:
        self._active = bool(on)
        if not on:
            self._alarm.due_ns = NEVER  # and the pin stays as it is

    def put(self, word: int) -> None:
        if self._reads:
            self._frame = bytearray((word + 1) // 8)
        elif self._alarm.due_ns != NEVER:
            self._queued.append(word)
        elif self._active:
            self._alarm.due_ns = self._board.clock.now_ns + (word + 1) * 1_000_000
            self._set_wire.drive_as(self, 1 - self._idle_level)

    def tx_fifo(self) -> int:
        return len(self._queued)

    def _end_pulse(self) -> None:
        self._set_wire.drive_as(self, self._idle_level)
        if self._queued:
            self.put(self._queued.pop(0))

    def _on_data_ready(self, level: int) -> None:
        frame = self._frame
        if level or not self._active or not frame:
            return
        self._set_wire.drive_as(self, 0)
        self._board.chip.read(frame, self._byte_ns, _SPI_MODE)
        self._set_wire.drive_as(self, 1)
        for at in range(0, len(frame), 3):
            self._module.push(frame[at] << 16 | frame[at + 1] << 8 | frame[at + 2])


class DMA:
    def __init__(self, channel: int) -> None:
        self.channel = channel
        self.count = self.reload = self.write = 0
        self.ctrl: dict[str, Any] = {}
        self.busy = False

    def pack_ctrl(self, **fields: "Any") -> "dict[str, Any]":
        return fields

    def config(self, *, read: object, write: int, count: int, ctrl: "Any", trigger: bool) -> None:
        self.write, self.reload, self.ctrl = write, count, ctrl
        if trigger:
            self.active(1)

    def active(self, on: int) -> None:
        self.busy = bool(on)
        self.count = self.reload if on else 0


class OutsideHeap(bytearray):
    """Memory that a board has beside its heap. Nothing clears it."""


class Rp2Module:
    PIO = PIO

    def __init__(self, board: "SimulatedBoard") -> None:
        self.board = board
        self._machines: dict[int, StateMachine] = {}
        self._channels: list[DMA] = []
        self._memory: Any = None

    def asm_pio(self, *, set_init: int, **_options: object) -> "Callable[[object], int]":
        """All that is kept of a program is the level at which its set pin idles."""
        return lambda _program: set_init

    def StateMachine(self, number: int) -> StateMachine:  # noqa: N802
        if number not in self._machines:
            self._machines[number] = StateMachine(self)
        return self._machines[number]

    def DMA(self) -> DMA:  # noqa: N802
        self._channels.append(DMA(len(self._channels)))
        return self._channels[-1]

    def bytearray_at(self, _address: int, size: int) -> bytearray:
        return OutsideHeap(b"\xa5" * size)

    def addressof(self, buffer: "Any") -> int:
        """Of the ring's array, or of a view of it, which is found by a mark written through it."""
        if not isinstance(buffer, memoryview):
            self._memory = buffer
            return _BLOCK_ADDRESS
        kept = buffer[0]
        buffer[0] = -1
        index = next(i for i in range(len(self._memory)) if self._memory[i] == -1)
        buffer[0] = kept
        return _BLOCK_ADDRESS + 4 * index

    def push(self, word: int) -> None:
        """A word from the frame reader goes to the channel that is running, if one is."""
        for channel in self._channels:
            if channel.busy:
                address = channel.write
                self._memory[(address - _BLOCK_ADDRESS) // 4] = word
                wrap = (1 << channel.ctrl["ring_size"]) - 1
                channel.write = address & ~wrap | (address + 4) & wrap
                channel.count -= 1
                if not channel.count:
                    channel.busy = False
                    self._channels[channel.ctrl["chain_to"]].active(1)
                return

    def reset(self) -> None:
        """Any reset freezes the machines, and their pins with them."""
        for machine in self._machines.values():
            machine.active(0)
        self._channels = []
