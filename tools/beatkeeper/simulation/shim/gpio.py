"""The wires of the board."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Wire:
    def __init__(self, level: int = 0) -> None:
        self.level = level
        self.owner: object = None  # the part of the processor that the pin is switched to
        self.listeners: list[Callable[[int], None]] = []

    def hand_to(self, owner: object, level: int) -> None:
        self.owner = owner
        self.drive(level)

    def drive_as(self, owner: object, level: int) -> None:
        if owner is self.owner:
            self.drive(level)

    def drive(self, level: int) -> None:
        if level != self.level:
            self.level = level
            for listener in self.listeners:
                listener(level)


class Gpio:
    """Wires by pin number. They outlast a soft reset, as real levels do."""

    def __init__(self) -> None:
        self._wires: dict[int, Wire] = {}

    def release(self) -> None:
        """A hard reset lets go of every pin, and the board's resistors pull it low."""
        for wire in self._wires.values():
            if wire.owner is not None:
                wire.hand_to(None, 0)

    def __getitem__(self, number: int) -> Wire:
        if number not in self._wires:
            self._wires[number] = Wire()
        return self._wires[number]
