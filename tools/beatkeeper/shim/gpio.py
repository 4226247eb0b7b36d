"""The wires of the board."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Wire:
    def __init__(self, level: int = 0) -> None:
        self.level = level
        self.listeners: list[Callable[[int], None]] = []

    def drive(self, level: int) -> None:
        if level != self.level:
            self.level = level
            for listener in self.listeners:
                listener(level)


class Gpio:
    """Wires by pin number. They outlast a soft reset, as real levels do."""

    def __init__(self) -> None:
        self._wires: dict[int, Wire] = {}

    def __getitem__(self, number: int) -> Wire:
        if number not in self._wires:
            self._wires[number] = Wire()
        return self._wires[number]
