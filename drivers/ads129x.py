"""What the ADS1292 and ADS1298 families share: opcodes, power-up, register access and frames."""

from time import sleep_ms, sleep_us

from micropython import const

from drivers.ads129x_frames import FrameDecoder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import SPI, Pin

    from drivers.ads129x_impedance import ImpedanceChannel

GAINS = (6, 1, 2, 3, 4, 8, 12)  # the index is CHnSET's gain code
WILSON_TERMINAL = "WCT"
FRAME_SPI_HZ = const(4_000_000)
REGISTER_SPI_HZ = const(1_000_000)  # the ADS1292 decodes a byte in 7.8 us

_START = const(0x08)
_STOP = const(0x0A)
_RDATAC = const(0x10)
_SDATAC = const(0x11)
_RREG = const(0x20)
_WREG = const(0x40)

_REG_ID = const(0x00)
_REG_CONFIG1 = const(0x01)
_CHANNEL_OFF = const(0x81)  # powered down and shorted
_MUX_TEST_SIGNAL = const(5)

_DECODE_US = const(10)  # four clocks of the slower family, with margin
_POWER_UP_MS = const(1000)  # tPOR is 128 ms at most, but VCAP1 can need 500 ms
_REFERENCE_MS = const(150)
_ID_ATTEMPTS = const(3)


class Lead:
    """A channel of the chip, and the electrodes on its two inputs."""

    def __init__(self, name: str, channel: int, positive: str, negative: str) -> None:
        self.name = name
        self.channel = channel
        self.positive = positive
        self.negative = negative


class ADS129x:
    """Call `power_up`, `configure` and `start`; then read one frame at each fall of DRDY."""

    RATES_HZ: tuple[int, ...] = ()  # the index is CONFIG1's data-rate code
    REFERENCE_UV = 0
    FIRST_CHANNEL_REGISTER = 0
    UNCHECKED_BITS: dict[int, int] = {}  # by address: the bits that do not read back as written

    def __init__(
        self,
        spi: "SPI",
        wiring: list[Lead],
        *,
        channels: int,
        cs: "Pin",
        reset: "Pin",
        pwdn: "Pin | None" = None,
    ) -> None:
        """`wiring` lists every lead of the board, in use or not. Hold a START pin low."""
        self._spi = spi
        self._cs = cs
        self._reset = reset
        self._pwdn = pwdn
        self._powered = False
        self._registers = b""
        self.wiring = wiring
        self.channels = channels
        self.name = f"ADS129{channels}"
        self.frame_bytes = 3 * (1 + channels)
        self.chip_id = 0
        self.rate_hz = 0
        self.leads: list[Lead] = []
        self.electrodes: list[tuple[str, int]] = []  # each with its bit in the status word
        self.impedance: ImpedanceChannel | None = None  # channel 1, while it measures breathing

    def lacks_impedance(self) -> str:
        """Why this chip cannot measure breathing. Empty if it can, or has not answered yet."""
        if self.chip_id != self._ids()[0]:
            return ""
        return f"respiration.enabled needs an {self.name}R, and this chip is a plain {self.name}"

    def power_up(self) -> None:
        if not self._powered:
            if self._pwdn:
                self._pwdn(1)
            self._reset(1)
            sleep_ms(_POWER_UP_MS)
            self._powered = True
        self.reset()

    def reset(self) -> None:
        """Reset the chip and check its ID. Raises OSError if it is absent or another part."""
        for _ in range(_ID_ATTEMPTS):
            self._reset(0)
            sleep_us(100)  # held for 4 ms, the ADS1292 would power down
            self._reset(1)
            sleep_ms(1)
            self.stop()
            self.chip_id = self._read(_REG_ID, 1)[0]
            if self.chip_id in self._ids():
                return
            sleep_ms(_REFERENCE_MS)
        if self.chip_id in (0x00, 0xFF):
            raise OSError(
                f"no {self.name} answers (ID 0x{self.chip_id:02x}): check its power and wiring"
            )
        raise OSError(
            f"the chip is not an {self.name} (ID 0x{self.chip_id:02x}): check the board's name"
        )

    def configure(
        self,
        leads: list[Lead],
        *,
        rate_hz: int,
        gain: int,
        test_signal: bool = False,
        respiration: bool = False,
    ) -> None:
        """Switch on `leads`, and with `respiration` channel 1. The chip must be stopped."""
        if rate_hz not in self.RATES_HZ:
            raise ValueError(f"the {self.name} runs at {self.RATES_HZ} Hz, not at {rate_hz}")
        if gain not in GAINS:
            raise ValueError(f"the {self.name} has the gains {GAINS}, not {gain}")
        self.leads = leads
        self.rate_hz = rate_hz
        sensed = self._sensed_inputs()
        self.electrodes = [(name, self._off_bit(channel, side)) for name, channel, side in sensed]
        registers = self._register_image(sensed, self.RATES_HZ.index(rate_hz), test_signal)
        first = self.FIRST_CHANNEL_REGISTER
        for index in range(self.channels):
            registers[first + index] = _CHANNEL_OFF
        mux = _MUX_TEST_SIGNAL if test_signal else 0
        for lead in leads:
            registers[first + lead.channel - 1] = GAINS.index(gain) << 4 | mux
        self.impedance = None
        if respiration:
            from drivers.ads129x_impedance import ImpedanceChannel

            self.impedance = ImpedanceChannel(self.channels, self.REFERENCE_UV)
            self.impedance.switch_on(registers, first)
        self._registers = bytes(registers)
        self._write_registers()

    def restore(self) -> None:
        """Reset a chip that has failed, and configure it as it was."""
        self.reset()
        self._write_registers()

    def verify(self) -> None:
        """Raise OSError unless the registers hold what `configure` wrote."""
        found = self._read(_REG_ID, len(self._registers))
        for address in range(_REG_CONFIG1, len(found)):
            wrote = self._registers[address]
            if (found[address] ^ wrote) & ~self.UNCHECKED_BITS.get(address, 0):
                raise OSError(
                    f"{self.name} register 0x{address:02x} reads 0x{found[address]:02x}, "
                    + f"not 0x{wrote:02x}: check the SPI wiring"
                )

    def decoder(self) -> FrameDecoder:
        """A decoder for the frames of the present configuration."""
        channel_set = self._registers[self.FIRST_CHANNEL_REGISTER + self.leads[0].channel - 1]
        off_masks = []
        for lead in self.leads:
            needs = [lead.positive, lead.negative]
            if lead.negative == WILSON_TERMINAL:
                needs += ["RA", "LA", "LL"]
            off_masks.append(sum(bit for name, bit in self.electrodes if name in needs))
        return FrameDecoder(
            frame_words=1 + self.channels,
            channels=[lead.channel for lead in self.leads],
            off_masks=off_masks,
            full_scale_uv=self.REFERENCE_UV // GAINS[channel_set >> 4 & 7],
        )

    def start(self) -> None:
        self.resume()
        self._transfer(bytes((_START,)))

    def stop(self) -> None:
        self.pause()
        self._transfer(bytes((_STOP,)))

    def pause(self) -> None:
        """Leave RDATAC, in which the chip ignores register commands. Conversions go on."""
        self._spi.init(baudrate=REGISTER_SPI_HZ)
        # A command is lost if it meets the instant at which a frame is loaded. Two cannot both.
        for _ in range(2):
            self._transfer(bytes((_SDATAC,)))

    def resume(self) -> None:
        self._spi.init(baudrate=FRAME_SPI_HZ)  # first, as an ESP32 rebuilds its bus to do this
        self._transfer(bytes((_RDATAC,)))

    def read_frame(self, frame: bytearray) -> None:
        """Read the newest frame. Allocates nothing, so an interrupt handler may call it."""
        self._cs(0)
        self._spi.readinto(frame, 0)  # zeros, as the chip goes on decoding opcodes
        sleep_us(_DECODE_US)
        self._cs(1)

    def _sensed_inputs(self) -> list[tuple[str, int, int]]:
        """(electrode, channel, side) once for each electrode in use; side 1 is the N input."""
        sensed = []
        seen = [WILSON_TERMINAL]
        for lead in self.leads:
            for side, name in enumerate((lead.positive, lead.negative)):
                if name not in seen:
                    seen.append(name)
                    sensed.append((name, lead.channel, side))
        return sensed

    def _write_registers(self) -> None:
        values = self._registers[_REG_CONFIG1:]
        self._transfer(bytes((_WREG | _REG_CONFIG1, len(values) - 1)) + values)
        self.verify()
        sleep_ms(_REFERENCE_MS)

    def _read(self, address: int, count: int) -> bytearray:
        return self._transfer(bytes((_RREG | address, count - 1)) + bytes(count))[2:]

    def _transfer(self, command: bytes) -> bytearray:
        answer = bytearray(len(command))
        self._cs(0)
        self._spi.write_readinto(command, answer)
        sleep_us(_DECODE_US)  # raising CS sooner drops the command
        self._cs(1)
        sleep_us(_DECODE_US)
        return answer

    def _ids(self) -> tuple[int, int]:
        """The ID register of the plain part and of the R part."""
        raise NotImplementedError

    def _off_bit(self, channel: int, side: int) -> int:
        """The status word's lead-off bit for one input."""
        raise NotImplementedError

    def _register_image(
        self, sensed: list[tuple[str, int, int]], rate_code: int, test_signal: bool
    ) -> bytearray:
        """Every register by address, except the channel settings."""
        raise NotImplementedError
