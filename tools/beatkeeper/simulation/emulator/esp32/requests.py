"""The desktop's half of the stand-ins: a method for each of their requests."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from beatkeeper.simulation.emulator.esp32 import flash_memory, trap
from beatkeeper.simulation.emulator.esp32.meters import MemoryMeter, TimeMeter
from beatkeeper.simulation.emulator.esp32.process import Qemu
from beatkeeper.simulation.shim.clock import NEVER, Alarm

if TYPE_CHECKING:
    from beatkeeper.simulation.emulator.surroundings import Surroundings

_AWAKE, _ASLEEP = 0, 1
_RMT_HZ = 80_000_000
_ERASE_NS = 80_000_000  # as reported for a block of the real flash
_SPI_DRIVER_NS = 28_000  # assumed, for queueing a transaction and taking its interrupt
_PROMPT_INSTRUCTIONS = 2500  # from an interrupt to its callback's look at DRDY, on an idle core
_SLEW_NS = 2000


class Requests:
    def __init__(
        self, board: "Surroundings", qemu: Qemu, disk: bytearray, instruction_ns: int
    ) -> None:
        self.memory = MemoryMeter()
        self.time = TimeMeter()
        self.stall_ns = 0  # to be spent at the next request
        self._board = board
        self._clock = board.clock
        self._conversions = board.chip.conversions
        self._qemu = qemu
        self._disk = disk
        self._instruction_ns = instruction_ns
        self._methods: list[Callable[..., int | None]] = [getattr(self, n) for n in _names()]
        self._pulse_ends: dict[int, Alarm] = {}
        self._byte_ns = self._mode = 0
        self._following = False
        self._awaited_ns = NEVER  # the first fall of DRDY that no callback has seen
        self._wake_ns = 0
        self._prompt_ns = _PROMPT_INSTRUCTIONS * instruction_ns
        self._waited = self._just_woken = False

    def serve(self, number: int, *arguments: int) -> None:
        self.time.wake(self._clock.now_ns)
        self._just_woken, self._waited = self._waited, False
        self._spin(self.stall_ns)
        self.stall_ns = 0
        method = self._methods[number]
        self._qemu.answer(method(*arguments[: method.__code__.co_argcount - 1]) or 0)

    def hello(self, stand_in_bytes: int) -> None:
        self.memory.stand_in_bytes = stand_in_bytes

    def read_disk(self, offset: int, address: int, count: int) -> None:
        self._qemu.poke(address, self._disk[offset : offset + count])

    def write_disk(self, offset: int, address: int, count: int) -> None:
        self._disk[offset : offset + count] = self._qemu.peek(address, count)

    def erase_disk(self, offset: int, count: int) -> None:
        self._disk[offset : offset + count] = b"\xff" * count
        self._spin(_ERASE_NS)

    def get_pin(self, gpio: int) -> int:
        if gpio == self._board.pins["drdy"]:
            if (delay_ns := self._clock.now_ns - self._awaited_ns) >= 0:
                self.time.callback(delay_ns)
                if self._just_woken:
                    self._keep_in_step(delay_ns)
            self._await_next_frame()
        return self._board.gpio[gpio].level

    def set_pin(self, gpio: int, level: int) -> None:
        self._board.gpio[gpio].drive(level)

    def set_bus(self, rate_hz: int, mode: int) -> None:
        self._byte_ns, self._mode = 8_000_000_000 // rate_hz, mode

    def transfer(self, sent_address: int, address: int, count: int) -> None:
        received = bytearray(count)
        sent = self._qemu.peek(sent_address, count)
        self._board.chip.transfer(sent, received, self._byte_ns, self._mode)
        self._end_transfer(address, received)

    def read(self, address: int, count: int) -> None:
        received = bytearray(count)
        self._await_next_frame()
        self._board.chip.read(received, self._byte_ns, self._mode)
        self._end_transfer(address, received)

    def pulse(self, gpio: int, cycles: int, level: int) -> None:
        """The real one would first wait for a pulse that is under way."""
        wire = self._board.gpio[gpio]
        idle = wire.level
        if self.is_pulsing(gpio):
            self._board.chip.violations.append("a pulse was written during another")
        elif level != idle:
            if gpio not in self._pulse_ends:
                self._pulse_ends[gpio] = self._clock.alarm(lambda: wire.drive(idle))
            self._pulse_ends[gpio].due_ns = self._clock.now_ns + cycles * 1_000_000_000 // _RMT_HZ
            wire.drive(level)

    def is_pulsing(self, gpio: int) -> int:
        return gpio in self._pulse_ends and self._pulse_ends[gpio].due_ns != NEVER

    def open_pulse(self, gpio: int, idle: int) -> None:
        if gpio in self._pulse_ends:
            self._pulse_ends[gpio].due_ns = NEVER
        self.set_pin(gpio, idle)

    def follow_drdy(self, wanted: int) -> int:
        """Return DRDY's period in microseconds, at the moment for starting its timer."""
        conversions = self._conversions
        self._following = bool(wanted and conversions.running)
        self._awaited_ns = NEVER
        if not self._following:
            return 0
        self._spin(conversions.until_next_ns() % conversions.period_ns)
        return conversions.period_ns // 1000

    def sleep(self, duration_ms: int) -> None:
        self._wake_ns = self._clock.now_ns + duration_ms * 1_000_000

    def still_asleep(self) -> int:
        """Sleep until the next interrupt, which the emulator passes in no time."""
        now_ns = self._clock.now_ns
        if now_ns >= self._wake_ns:
            return _AWAKE
        if now_ns >= self._awaited_ns - self._prompt_ns and self._conversions.running:
            return _ASLEEP  # its callback may be queued already
        if self.memory.wanted:
            return self.memory.ask()
        edge_ns = now_ns + self._conversions.until_next_ns() if self._following else NEVER
        self.time.sleep(now_ns, min(edge_ns, self._wake_ns))
        if self._following and self._wake_ns < edge_ns:
            self._spin(self._wake_ns - now_ns)
            return _AWAKE
        self._qemu.order(trap.WAIT)
        self._waited = True
        return _ASLEEP

    def heap(self, used_bytes: int) -> None:
        self.memory.take_count(self._clock.now_ns, used_bytes)

    def system_block(self, size_bytes: int) -> None:
        self.memory.system_blocks.append(size_bytes)

    def collected_heap(self, used_bytes: int, free_bytes: int) -> None:
        self.memory.take_totals(used_bytes, free_bytes)

    def _keep_in_step(self, delay_ns: int) -> None:
        """The timer starts late and runs slow, so the chip's clock follows it."""
        shift_ns = min(max(delay_ns - self._prompt_ns, -_SLEW_NS), _SLEW_NS)
        conversions = self._conversions
        conversions.first_ready_ns += shift_ns
        if conversions.input_origin_ns != NEVER:
            conversions.input_origin_ns += shift_ns

    def _await_next_frame(self) -> None:
        if self._following:
            self._awaited_ns = self._clock.now_ns + self._conversions.until_next_ns()

    def _end_transfer(self, address: int, received: bytearray) -> None:
        self._qemu.poke(address, received)
        self._spin(_SPI_DRIVER_NS + len(received) * self._byte_ns)

    def _spin(self, duration_ns: int) -> None:
        if count := duration_ns // (trap.SPIN_INSTRUCTIONS * self._instruction_ns):
            self._qemu.order(trap.SPIN, count)


def _names() -> list[str]:
    """In the order of the numbers that the stand-ins give them."""
    listing = flash_memory.stand_ins_source().partition("requests.py.")[2].partition("\n\n")[0]
    return [name.lower() for name in re.findall(r"^_(\w+) = const", listing, re.MULTILINE)]
