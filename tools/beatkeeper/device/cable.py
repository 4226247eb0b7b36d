"""The seam between a running board and whoever follows it."""

from abc import ABC, abstractmethod

from beatkeeper.device.link import LinkReader


class Cable(ABC):
    """Carries bytes both ways. One thread at a time may use it."""

    name: str  # of the port or the input
    simulated = False
    plugged = True  # whether there is a port at present
    absence = "The board is unplugged. Looking for it."  # for the user, while there is none
    ended = False  # whether the input has been played, so that no more will come

    def reader(self) -> LinkReader:
        return LinkReader()

    @abstractmethod
    def exchange(self, outgoing: bytes) -> bytes:
        """Send `outgoing` and return what has arrived, waiting a tenth of a second at most."""

    @abstractmethod
    def close(self) -> None: ...
