"""The R parts' impedance channel: its registers, and its codes as milliohms. Loaded only if on.

The values are those that both datasheets find quietest: 32 kHz, a phase of 112.5 degrees, gain 4.
"""

import micropython
from micropython import const

_GAIN = const(4)
_CHANNEL_SETTING = const(0x40)  # gain 4, from the input pins
_CURRENT_UA = const(30)  # through the datasheets' two 40.2 kilohm resistors

_ADS1292_RESP1 = const(0x09)
_ADS1298_RESP = const(0x16)
_ADS1298_CONFIG4 = const(0x17)

_STATUS_MARK = const(0xC)
_SIGN = const(0x800000)
_OPEN_CODES = const(0x600000)  # 15 kilohms, where the datasheets' range ends
_SHORTED_CODES = const(0x5000)  # 50 ohms: no chest, or no modulation circuit


class ImpedanceChannel:
    """Give `take` every frame, and ask for `mean_mohm` at least every 512 of them."""

    def __init__(self, channels: int, reference_uv: int) -> None:
        self._frame_words = 1 + channels
        # Milliohms in a code, Q10. Full scale is 2**23 codes.
        self._scale = (reference_uv // _GAIN * 1000 // _CURRENT_UA + (1 << 12)) >> 13
        self._total = self._count = 0
        self._open = False

    def switch_on(self, registers: bytearray, first_channel: int) -> None:
        """Change a register image so that channel 1 is demodulated."""
        registers[first_channel] = _CHANNEL_SETTING
        if self._frame_words == 3:
            registers[_ADS1292_RESP1] = 0xEA  # demodulator, modulator, phase; RESP2 has 32 kHz
        else:
            registers[_ADS1298_RESP] = 0xF2  # demodulator, modulator, phase, internal clocks
            registers[_ADS1298_CONFIG4] |= 0x20  # 32 kHz

    @micropython.viper
    def take(self, frames: object, count: int):
        # Codes are summed in fours, each under 2**21, so 512 of them stay under 2**30.
        words = ptr32(frames)
        frame_words = int(self._frame_words)
        total = int(self._total)
        taken = int(self._count)
        at = 0
        for _ in range(count):
            if words[at] >> 20 == _STATUS_MARK:
                code = (words[at + 1] ^ _SIGN) - _SIGN
                if code > _OPEN_CODES or code < 0 - _OPEN_CODES:
                    self._open = True
                total += code >> 2
                taken += 1
            at += frame_words
        self._total = total
        self._count = taken

    def mean_mohm(self) -> int:
        """Of the frames since the last call; -1 if all were lost or the circuit is not closed."""
        fours = abs(self._total) // self._count if self._count else 0  # either polarity will do
        sound = not self._open and fours >= _SHORTED_CODES >> 2
        self._total = self._count = 0
        self._open = False
        if not sound:
            return -1
        return (fours >> 8) * self._scale + ((fours & 0xFF) * self._scale >> 8)
