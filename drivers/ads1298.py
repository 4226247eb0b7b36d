"""ADS1294, ADS1296, ADS1298 and their R versions: four to eight channels, high-resolution mode."""

from micropython import const

from drivers.ads129x import WILSON_TERMINAL, ADS129x

_CONFIG1 = const(0x01)
_CONFIG2 = const(0x02)
_CONFIG3 = const(0x03)
_LOFF = const(0x04)
_CH1SET = const(0x05)
_RLD_SENSP = const(0x0D)  # each P register is followed by its N register
_LOFF_SENSP = const(0x0F)
_LOFF_STATP = const(0x12)
_LOFF_STATN = const(0x13)
_GPIO = const(0x14)
_RESP = const(0x16)
_CONFIG4 = const(0x17)
_WCT1 = const(0x18)
_WCT2 = const(0x19)

_LIMBS = ("RA", "LA", "LL")


class ADS1298(ADS129x):
    RATES_HZ = (32000, 16000, 8000, 4000, 2000, 1000, 500)
    REFERENCE_UV = 2_400_000
    FIRST_CHANNEL_REGISTER = _CH1SET
    UNCHECKED_BITS = {
        _CONFIG2: 0x40,  # real parts and the datasheet disagree on this bit
        _CONFIG3: 0x01,
        _LOFF_STATP: 0xFF,
        _LOFF_STATN: 0xFF,
        _GPIO: 0xF0,
    }

    def _ids(self) -> tuple[int, int]:
        model = (self.channels - 4) // 2
        return 0x90 | model, 0xD0 | model

    def _off_bit(self, channel: int, side: int) -> int:
        return 1 << (channel - 1 + (4 if side else 12))

    def _register_image(
        self, sensed: list[tuple[str, int, int]], rate_code: int, test_signal: bool
    ) -> bytearray:
        image = bytearray(_WCT2 + 1)
        image[_CONFIG1] = 0x80 | rate_code  # high resolution
        image[_CONFIG2] = 0x10 if test_signal else 0x00  # about 1 mV, 1 Hz
        image[_CONFIG3] = 0xCC  # reference on; right-leg drive on, towards mid-supply
        image[_LOFF] = 0x03  # 6 nA, DC, thresholds at 95 % and 5 %
        image[_GPIO] = 0x0F  # inputs
        image[_RESP] = 0x20  # respiration off
        image[_CONFIG4] = 0x02  # lead-off comparators on
        for _, channel, side in sensed:
            image[_LOFF_SENSP + side] |= 1 << (channel - 1)
        for _, channel, side in [each for each in sensed if each[0] in _LIMBS] or sensed:
            image[_RLD_SENSP + side] |= 1 << (channel - 1)
        if any(lead.negative == WILSON_TERMINAL for lead in self.leads):
            right_arm, left_arm, left_leg = (self._wilson_input(name) for name in _LIMBS)
            image[_WCT1] = 0x08 | right_arm
            image[_WCT2] = 0xC0 | left_arm << 3 | left_leg
        return image

    def _wilson_input(self, electrode: str) -> int:
        """The code that routes an electrode to one of the three Wilson amplifiers."""
        for lead in self.wiring:
            if lead.channel <= 4 and electrode in (lead.positive, lead.negative):
                return 2 * (lead.channel - 1) + (electrode == lead.negative)
        raise ValueError(f"the Wilson terminal needs {electrode} on one of channels 1 to 4")
