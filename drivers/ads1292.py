"""ADS1292 and ADS1292R: two channels."""

from micropython import const

from drivers.ads129x import ADS129x

_ID_PLAIN = const(0x53)
_ID_RESPIRATION = const(0x73)

_CONFIG1 = const(0x01)
_CONFIG2 = const(0x02)
_LOFF = const(0x03)
_CH1SET = const(0x04)
_RLD_SENS = const(0x06)
_LOFF_SENS = const(0x07)
_LOFF_STAT = const(0x08)
_RESP1 = const(0x09)
_RESP2 = const(0x0A)
_GPIO = const(0x0B)


class ADS1292(ADS129x):
    RATES_HZ = (125, 250, 500, 1000, 2000, 4000, 8000)
    REFERENCE_UV = 2_420_000
    FIRST_CHANNEL_REGISTER = _CH1SET
    UNCHECKED_BITS = {_LOFF_STAT: 0x1F, _GPIO: 0x03}

    def _ids(self) -> tuple[int, int]:
        return _ID_PLAIN, _ID_RESPIRATION

    def _off_bit(self, channel: int, side: int) -> int:
        return _input_bit(channel, side) << 15

    def _register_image(
        self, sensed: list[tuple[str, int, int]], rate_code: int, test_signal: bool
    ) -> bytearray:
        inputs = sum(_input_bit(channel, side) for _, channel, side in sensed)
        image = bytearray(_GPIO + 1)
        image[_CONFIG1] = rate_code
        image[_CONFIG2] = 0xE3 if test_signal else 0xE0  # comparators and reference on; 1 Hz test
        image[_LOFF] = 0x10  # 6 nA, DC, thresholds at 95 % and 5 %
        image[_RLD_SENS] = 0x20 | inputs  # right-leg drive on, from the electrodes in use
        image[_LOFF_SENS] = inputs
        image[_RESP1] = 0x02  # respiration off
        image[_RESP2] = 0x07 if self.chip_id == _ID_PLAIN else 0x03  # drive towards mid-supply
        image[_GPIO] = 0x0C  # inputs
        return image


def _input_bit(channel: int, side: int) -> int:
    """Registers and status word all order the inputs 1P, 1N, 2P, 2N from their lowest bit."""
    return 1 << (2 * (channel - 1) + side)
