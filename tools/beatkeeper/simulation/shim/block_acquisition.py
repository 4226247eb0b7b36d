"""`--fast`: frames go from the chip to the ring in blocks, without the bus."""

from .conversions import Conversions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class BlockAcquisition:
    """Stands in for a port's acquisition driver. The chip is still set up over the bus."""

    def __init__(self, conversions: Conversions, poll_ms: int, ring: "Any") -> None:
        self.poll_ms = poll_ms
        self._conversions = conversions
        self._running = False
        self._ring = ring
        self._next_frame = 0

    def start(self) -> None:
        self._running = True
        self._conversions.silence_drdy()
        self._next_frame = self._conversions.newest() + 1

    def poll(self) -> None:
        conversions = self._conversions
        end = conversions.newest() + 1 if self._running else 0
        while self._next_frame < end:
            offset = conversions.locate(self._next_frame)
            in_block = (len(conversions.block) - offset) // conversions.frame_bytes
            count = min(end - self._next_frame, in_block)
            self._ring.put(conversions.block, offset, count)
            self._next_frame += count

    def stop(self) -> None:
        self.poll()
        self._running = False
