"""The register maps and timing of the two ADS129x families, from their datasheets."""

GAINS = (6, 1, 2, 3, 4, 8, 12)


class Family:
    CLOCK_NS: int
    SHARED_RESET_PIN: bool  # one pin both resets and powers down
    POWER_ON_NS: int  # before a reset counts: tPOR, and VCAP1 on a slow board
    RESET_PULSE_NS: int
    RESET_BUSY_NS: int
    REFERENCE_SETTLES_NS: int
    FLAT_SPI_LIMIT: bool  # gaps between the bytes of a command do not excuse a fast clock
    FIRST_CHANNEL: int
    RESPIRATION: int  # the register that has the modulator and the demodulator
    RESET_VALUES: bytes
    MUST_BE_1: bytes
    MUST_BE_0: bytes
    READ_ONLY: bytes
    RESTART_FILTER: tuple[int, ...]

    def __init__(self, channels: int, chip_id: int) -> None:
        self.channels = channels
        self.chip_id = chip_id
        self.is_r_part = chip_id >> 5 in (3, 6)

    def exists(self, address: int) -> int:
        """The bits of a register that this member of the family has."""
        return 0xFF

    def rate_hz(self, registers: bytes | bytearray) -> int:
        raise NotImplementedError

    def settling_ns(self, period_ns: int) -> int:
        """From START to the first frame."""
        raise NotImplementedError

    def reference_uv(self, registers: bytes | bytearray) -> int:
        """0 while the reference is off."""
        raise NotImplementedError

    def test_signal_on(self, registers: bytes | bytearray) -> bool:
        raise NotImplementedError

    def off_bit(self, registers: bytes | bytearray, channel: int, negative: bool) -> int:
        """The status bit that an open input sets; 0 unless sensing and comparators are on."""
        raise NotImplementedError

    def wilson_inputs(self, registers: bytes | bytearray) -> list[tuple[int, bool]]:
        """(channel, negative) for each Wilson amplifier that is on."""
        return []

    def demodulates(self, registers: bytes | bytearray) -> bool:
        """Whether channel 1 gives what rides on the carrier, in place of an ECG."""
        return self.is_r_part and bool(registers[self.RESPIRATION] & 0x80)

    def carrier_degrees(self, registers: bytes | bytearray) -> float | None:
        """The demodulator's phase, or None unless the chip sends its own 32 or 64 kHz carrier."""
        raise NotImplementedError

    def has_reserved_code(self, address: int, value: int) -> bool:
        if address == 1:
            return value & 7 == 7
        if address == self.RESPIRATION:
            return not self.is_r_part and value & 0xC0 != 0
        return 0 <= address - self.FIRST_CHANNEL < self.channels and value >> 4 & 7 == 7

    def uses_electrodes(self, registers: bytes | bytearray) -> bool:
        first = self.FIRST_CHANNEL
        return any(not value & 0x8F for value in registers[first : first + self.channels])


class ADS1292Family(Family):
    CLOCK_NS = 1953
    SHARED_RESET_PIN = True
    POWER_ON_NS = 500_000_000
    RESET_PULSE_NS = 7813
    RESET_BUSY_NS = 141_000
    REFERENCE_SETTLES_NS = 100_000_000
    FLAT_SPI_LIMIT = True
    FIRST_CHANNEL = 4
    RESPIRATION = 0x09
    RESET_VALUES = bytes.fromhex("00 02 80 10 00 00 00 00 00 00 02 0c")
    MUST_BE_1 = bytes.fromhex("00 00 80 10 00 00 00 00 00 02 01 00")
    MUST_BE_0 = bytes.fromhex("00 78 04 02 00 00 00 c0 a0 00 78 f0")
    READ_ONLY = bytes.fromhex("ff 00 00 00 00 00 00 00 1f 00 00 03")
    RESTART_FILTER = (0x01, 0x09, 0x0A)

    def rate_hz(self, registers: bytes | bytearray) -> int:
        return 125 << (registers[1] & 7)

    def settling_ns(self, period_ns: int) -> int:
        return 4 * period_ns + 16 * self.CLOCK_NS

    def reference_uv(self, registers: bytes | bytearray) -> int:
        if not registers[2] & 0x20:
            return 0
        return 4_033_000 if registers[2] & 0x10 else 2_420_000

    def test_signal_on(self, registers: bytes | bytearray) -> bool:
        return bool(registers[2] & 0x02)

    def off_bit(self, registers: bytes | bytearray, channel: int, negative: bool) -> int:
        bit = 1 << 2 * channel - 2 + negative
        return (registers[7] & bit) << 15 if registers[2] & 0x40 else 0

    def carrier_degrees(self, registers: bytes | bytearray) -> float | None:
        if registers[0x09] & 0x41 != 0x40:
            return None
        code = registers[0x09] >> 2 & 15
        return 22.5 * (code & 7) if registers[0x0A] & 0x04 else 11.25 * code


class ADS1298Family(Family):
    CLOCK_NS = 488
    SHARED_RESET_PIN = False
    POWER_ON_NS = 500_000_000
    RESET_PULSE_NS = 977
    RESET_BUSY_NS = 8790
    REFERENCE_SETTLES_NS = 150_000_000
    FLAT_SPI_LIMIT = False
    FIRST_CHANNEL = 5
    RESPIRATION = 0x16
    RESET_VALUES = bytes.fromhex("00 06 00 40 00" + " 00" * 15 + " 0f 00 00 00 00 00")
    MUST_BE_1 = bytes.fromhex("00 00 00 40 00" + " 00" * 15 + " 00 00 20 00 00 00")
    MUST_BE_0 = bytes.fromhex("00 18 88 00 00" + " 08" * 8 + " 00" * 7 + " 00 e0 00 11 00 00")
    READ_ONLY = bytes.fromhex("ff 00 40 01 00" + " 00" * 13 + " ff ff f0 00 00 00 00 00")
    RESTART_FILTER = (0x01, 0x16)

    def exists(self, address: int) -> int:
        if self.FIRST_CHANNEL + self.channels <= address < 0x0D:
            return 0
        return (1 << self.channels) - 1 if 0x0D <= address <= 0x13 else 0xFF

    def rate_hz(self, registers: bytes | bytearray) -> int:
        return (32000 if registers[1] & 0x80 else 16000) >> (registers[1] & 7)

    def settling_ns(self, period_ns: int) -> int:
        return 9 * period_ns // 2 + 8 * self.CLOCK_NS

    def reference_uv(self, registers: bytes | bytearray) -> int:
        if not registers[3] & 0x80:
            return 0
        return 4_000_000 if registers[3] & 0x20 else 2_400_000

    def test_signal_on(self, registers: bytes | bytearray) -> bool:
        return bool(registers[2] & 0x10)

    def off_bit(self, registers: bytes | bytearray, channel: int, negative: bool) -> int:
        if not registers[0x17] & 0x02 or registers[4] & 3 != 3:
            return 0
        return (registers[0x0F + negative] & 1 << channel - 1) << (4 if negative else 12)

    def wilson_inputs(self, registers: bytes | bytearray) -> list[tuple[int, bool]]:
        first, second = registers[0x18], registers[0x19]
        amplifiers = ((first & 8, first), (second & 0x40, second >> 3), (second & 0x80, second))
        return [((code & 7) // 2 + 1, bool(code & 1)) for on, code in amplifiers if on]

    def carrier_degrees(self, registers: bytes | bytearray) -> float | None:
        if registers[0x16] & 0x43 != 0x42 or registers[0x17] >> 5 > 1:
            return None
        return 22.5 * ((registers[0x16] >> 2 & 7) + 1)

    def has_reserved_code(self, address: int, value: int) -> bool:
        return (address == 4 and value & 3 == 2) or super().has_reserved_code(address, value)


def family_of(part: str) -> Family:
    """`part` is a name such as ads1292, ads1294 or ads1298r."""
    channels = int(part[6])
    respiration = part.endswith("r")
    if channels == 2:
        return ADS1292Family(2, 0x73 if respiration else 0x53)
    return ADS1298Family(channels, (0xD0 if respiration else 0x90) | (channels - 4) // 2)
