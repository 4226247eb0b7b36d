"""An ADS129x at the level of pins, opcodes and registers, as unforgiving as the real one.

What the real chip ignores or garbles, this one does too, and it names the mistake in `violations`.
"""

from .chip_family import Family
from .clock import NEVER, Clock
from .conversions import Conversions
from .gpio import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .conversions import Convert

_WAKEUP, _STANDBY, _RESET, _START, _STOP = 0x02, 0x04, 0x06, 0x08, 0x0A
_RDATAC, _SDATAC, _RDATA = 0x10, 0x11, 0x12
_RREG, _WREG = 0x20, 0x40
_OBEYED_IN_RDATAC = (_SDATAC, _RESET, _START, _STOP, _RDATAC)
_SINGLE_BYTE = _OBEYED_IN_RDATAC + (_WAKEUP, _STANDBY, _RDATA)
_POWER_DOWN_NS = 4_000_000
_SPI_MODE = 1


class Chip:
    def __init__(
        self, family: Family, clock: Clock, wires: dict[str, Wire], convert: "Convert"
    ) -> None:
        """`wires` has cs, drdy and reset; without start it is tied low, without pwdn high."""
        self.family = family
        self.conversions = Conversions(family, clock, wires["drdy"], convert)
        self.violations: list[str] = []
        self.present = True
        self.failing_resets = 0  # so many more resets will leave it half powered up
        self._clock = clock
        self._wires = wires
        self._decode_ns = 4 * family.CLOCK_NS
        self._powered_ns = NEVER if family.SHARED_RESET_PIN or "pwdn" in wires else 0
        self._reset_fell_ns = 0
        self._byte_end_ns = -NEVER
        self._command = bytearray()
        self._spoiled = False
        self._frame = -1
        self._position = 0
        self._last_bit = 0
        self.reset()
        self._sound = False
        wires["cs"].listeners.append(self._on_chip_select)
        wires["reset"].listeners.append(self._on_reset_pin)
        if "pwdn" in wires:
            wires["pwdn"].listeners.append(self._on_power_pin)
        if "start" in wires:
            wires["start"].listeners.append(self._on_start_pin)

    def reset(self) -> None:
        now_ns = self._clock.now_ns
        self.registers = bytearray(self.family.RESET_VALUES)
        self.continuous = True
        self.conversions.stop()
        self._reading_once = False
        self._reference_on_ns = NEVER
        self._busy_until_ns = now_ns + self.family.RESET_BUSY_NS
        self._sound = now_ns - self._powered_ns >= self.family.POWER_ON_NS
        if self._sound and self.failing_resets:
            self.failing_resets -= 1
            self._sound = False
        if "start" in self._wires and self._wires["start"].level:
            self._start()

    def read(self, received: bytearray, byte_ns: int, mode: int) -> int:
        """Clock zeros in. Return the nanoseconds still to spend, for a caller that has to wait."""
        conversions = self.conversions
        count = len(received)
        frame = conversions.newest()
        if (
            self.continuous
            and frame >= 0
            and count == conversions.frame_bytes
            and count * byte_ns + self._decode_ns < conversions.until_next_ns()
            and mode == _SPI_MODE
            and self._position == 0
            and self._selected()
        ):
            self._wires["drdy"].drive(1)
            offset = conversions.locate(frame)
            block = conversions.block
            for i in range(count):
                received[i] = block[offset + i]
            self._frame = frame
            self._position = count
        else:  # not a whole frame in good time: go byte by byte
            for i in range(count):
                received[i] = self._exchange(0, byte_ns, mode)
            return 0
        return count * byte_ns

    def corrupt(self, address: int, value: int) -> None:
        """Change a register behind the driver's back, as a discharge might."""
        self._store(address, value)

    def transfer(self, sent: bytes, received: bytearray, byte_ns: int, mode: int) -> None:
        for i in range(len(sent)):
            received[i] = self._exchange(sent[i], byte_ns, mode)

    def _selected(self) -> bool:
        awake = self._powered_ns != NEVER and self._wires["reset"].level
        return bool(self.present and awake and not self._wires["cs"].level)

    def _exchange(self, byte: int, byte_ns: int, mode: int) -> int:
        self._wires["drdy"].drive(1)  # any clock edge does this, even with CS high
        if not self._selected():
            self._clock.stall(byte_ns)
            return 0
        if self._command_is_whole():
            self._obey()
        answer = self._output()
        self._clock.stall(byte_ns)
        if byte or self._command:
            self._listen(byte, byte_ns)
        if mode == _SPI_MODE:
            return answer
        shifted = self._last_bit << 7 | answer >> 1
        self._last_bit = answer & 1
        return shifted

    def _output(self) -> int:
        command = self._command
        if self.continuous or self._reading_once:
            return self._frame_byte()
        if len(command) < 2 or command[0] & 0xE0 != _RREG or self._spoiled:
            return 0
        address = (command[0] & 0x1F) + len(command) - 2
        if address >= len(self.registers):
            self.violations.append("a read past the register map")
            return 0
        if address == 0:
            return self.family.chip_id if self._sound else self.family.chip_id & 0xE0
        return self.registers[address]

    def _frame_byte(self) -> int:
        conversions = self.conversions
        newest = conversions.newest()
        if self.continuous and newest != self._frame:
            if 0 < self._position < conversions.frame_bytes and not self._command:
                self.violations.append("a new frame was loaded during a read")
            self._frame = newest
            self._position = 0
        if self._frame < 0:
            return 0
        offset = conversions.locate(self._frame) + self._position % conversions.frame_bytes
        self._position += 1
        return conversions.block[offset]

    def _listen(self, byte: int, byte_ns: int) -> None:
        now_ns = self._clock.now_ns
        if not self._command:
            self._spoiled = False
            if now_ns - byte_ns < self._busy_until_ns:
                self._spoil("a command while the chip was busy with a reset")
            elif self.continuous and self.conversions.until_next_ns() < self._decode_ns:
                self._spoiled = True  # it met the update window, which a driver cannot foresee
        else:
            spacing_ns = byte_ns if self.family.FLAT_SPI_LIMIT else now_ns - self._byte_end_ns
            if spacing_ns < self._decode_ns:
                self._spoil("command bytes less than 4 tCLK apart")
        self._byte_end_ns = now_ns
        self._command.append(byte)

    def _spoil(self, mistake: str) -> None:
        if not self._spoiled:
            self.violations.append(mistake)
        self._spoiled = True

    def _command_is_whole(self) -> bool:
        command = self._command
        if not command or command[0] & 0xE0 not in (_RREG, _WREG):
            return bool(command)
        return len(command) > 1 and len(command) == (command[1] & 0x1F) + 3

    def _on_chip_select(self, level: int) -> None:
        if level and self._command:
            if not self._command_is_whole():
                self._spoil("CS rose before the command was complete")
            elif self._clock.now_ns - self._byte_end_ns < self._decode_ns:
                self._spoil("CS rose less than 4 tCLK after a command")
            self._obey()
        self._position = self._last_bit = 0
        self._reading_once = False

    def _obey(self) -> None:
        command = self._command
        self._command = bytearray()
        opcode = command[0]
        if self._spoiled:
            return
        if opcode not in _SINGLE_BYTE and opcode & 0xE0 not in (_RREG, _WREG):
            self.violations.append(f"unknown opcode 0x{opcode:02x}")
        elif self.continuous and opcode not in _OBEYED_IN_RDATAC:
            self.violations.append(f"opcode 0x{opcode:02x} in RDATAC")
        elif opcode & 0xE0 == _WREG:
            for i in range(2, len(command)):
                self._write((opcode & 0x1F) + i - 2, command[i])
        elif opcode in (_RDATAC, _SDATAC):
            self.continuous = opcode == _RDATAC
        elif opcode == _RDATA:
            self._reading_once = True
            self._frame = self.conversions.newest()
            self._position = 0
        elif opcode == _RESET:
            self.reset()
        elif opcode == _START and not self.conversions.running:
            self._start()
        elif opcode in (_STOP, _STANDBY):
            self.conversions.stop()

    def _write(self, address: int, value: int) -> None:
        family = self.family
        if address >= len(self.registers):
            self.violations.append("a write past the register map")
            return
        wrong = family.MUST_BE_1[address] & ~value | family.MUST_BE_0[address] & value
        if wrong or family.has_reserved_code(address, value):
            self.violations.append(f"reserved value 0x{value:02x} in register 0x{address:02x}")
        if self._sound:
            self._store(address, value)

    def _store(self, address: int, value: int) -> None:
        family = self.family
        value &= family.exists(address) & ~family.READ_ONLY[address]
        changed = value != self.registers[address]
        self.registers[address] = value
        if not family.reference_uv(self.registers):
            self._reference_on_ns = NEVER
        elif self._reference_on_ns == NEVER:
            self._reference_on_ns = self._clock.now_ns
        if changed and self.conversions.running:
            if address in family.RESTART_FILTER:
                self._start()
            else:
                self.conversions.reconfigure(self.registers, self._reference_on_ns)

    def _start(self) -> None:
        self._frame = -1
        self.conversions.start(self.registers, self._reference_on_ns)

    def _on_start_pin(self, level: int) -> None:
        if level:
            self._start()
        else:
            self.conversions.stop()

    def _on_reset_pin(self, level: int) -> None:
        now_ns = self._clock.now_ns
        if not level:
            self._reset_fell_ns = now_ns
            return
        low_ns = now_ns - self._reset_fell_ns
        if self.family.SHARED_RESET_PIN and (low_ns > _POWER_DOWN_NS or self._powered_ns == NEVER):
            self._on_power_pin(1)
        elif low_ns >= self.family.RESET_PULSE_NS:
            self.reset()

    def _on_power_pin(self, level: int) -> None:
        self._powered_ns = self._clock.now_ns if level else NEVER
        self.reset()
