"""The wires of the board."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any


def resting_high(board: "dict[str, Any]") -> list[int]:
    """The outputs that are high while nothing drives them: by a resistor, or by their load."""
    return [board["pins"][name] for name in board["pulled_up"] + board["active_low"]]


class Wire:
    def __init__(self, level: int = 0) -> None:
        self.level = level
        self.resting_level = level  # where the board's resistors pull it
        self.held = False  # by an ESP32's pad, whatever drives it
        self.forced = False  # from outside, as by a button: a pull-up cannot move it
        self._driven_level = level
        self.owner: object = None  # the part of the processor that the pin is switched to
        self.listeners: list[Callable[[int], None]] = []

    def hand_to(self, owner: object, level: int) -> None:
        self.owner = owner
        self.drive(level)

    def drive_as(self, owner: object, level: int) -> None:
        if owner is self.owner:
            self.drive(level)

    def drive(self, level: int) -> None:
        self._driven_level = level
        if level != self.level and not self.held:
            self.level = level
            for listener in self.listeners:
                listener(level)

    def hold(self, held: bool) -> None:
        self.held = held
        self.drive(self._driven_level)


class Gpio:
    """Wires by pin number. They outlast a soft reset, as real levels do."""

    def __init__(self, resting_high: "Iterable[int]" = ()) -> None:
        self._wires = {number: Wire(1) for number in resting_high}

    def release(self) -> None:
        """A hard reset lets go of every pin, and the board's resistors take over."""
        for wire in self._wires.values():
            if wire.owner is not None:
                wire.hand_to(None, wire.resting_level)

    def __getitem__(self, number: int) -> Wire:
        if number not in self._wires:
            self._wires[number] = Wire()
        return self._wires[number]
