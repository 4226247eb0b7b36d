"""Opens a board's drivers."""

from machine import SPI, Pin
from micropython import const

from drivers.ads129x import REGISTER_SPI_HZ, ADS129x, Lead

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.board import Board

_RING_WORDS = const(1024)  # for two channels
_USUAL_RATE_HZ = const(500)


def ring_size_words(board: "Board", rate_hz: int = _USUAL_RATE_HZ) -> int:
    """Room for a 400 ms flash stall and a step, at up to 1 kHz.

    An ESP32 reads no frames during a stall, and the smaller ring outlasts its longest task.
    """
    words = _RING_WORDS if board["chip"] == "ads1292" else 2 * _RING_WORDS
    return 2 * words if rate_hz > _USUAL_RATE_HZ and board["mcu"] == "rp2040" else words


def port_of(board: "Board") -> "Any":
    """The package of drivers for the board's processor."""
    if board["mcu"] == "rp2040":
        from drivers import rp2040

        return rp2040
    from drivers import esp32

    return esp32


def open_chip(board: "Board") -> ADS129x:
    channels = int(board["chip"][-1])
    if channels == 2:
        from drivers.ads1292 import ADS1292 as Driver
    else:
        from drivers.ads1298 import ADS1298 as Driver
    pins = board["pins"]
    cs = Pin(pins["cs"], Pin.OUT, value=1)
    if "start" in pins:
        Pin(pins["start"], Pin.OUT, value=0)  # conversions are started by command
    Pin(pins["drdy"], Pin.IN)
    spi = SPI(
        board["spi"],
        baudrate=REGISTER_SPI_HZ,
        polarity=0,
        phase=1,
        sck=Pin(pins["sck"]),
        mosi=Pin(pins["mosi"]),
        miso=Pin(pins["miso"]),
    )
    return Driver(
        spi,
        [Lead(**lead) for lead in board["leads"]],
        channels=channels,
        cs=cs,
        reset=Pin(pins["reset"], Pin.OUT, value=0),
        pwdn=Pin(pins["pwdn"], Pin.OUT, value=0) if "pwdn" in pins else None,
    )
