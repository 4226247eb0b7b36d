"""Moves frames from the chip into the frame ring, one for each DRDY interrupt."""

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from drivers.ads129x import ADS129x
    from firmware.ring import FrameRing


class InterruptAcquisition:
    poll_ms = 8

    def __init__(self, chip: "ADS129x", drdy: Pin, ring: "FrameRing") -> None:
        self._chip = chip
        self._drdy = drdy
        self._ring = ring
        self._frame = bytearray(chip.frame_bytes)

    def start(self) -> None:
        self._drdy.irq(self._on_data_ready, Pin.IRQ_FALLING)
        self._chip.start()

    def poll(self) -> None:
        """Bring the ring up to date. The interrupt already has."""

    def stop(self) -> None:
        self._drdy.irq(None)
        self._chip.stop()

    def _on_data_ready(self, _pin: Pin) -> None:
        self._chip.read_frame(self._frame)
        self._ring.put(self._frame, 0, 1)
