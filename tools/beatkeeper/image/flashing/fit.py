"""Whether the hardware on the port is what a board's pins were chosen for."""

import re

from beatkeeper.device.boards import Board, load_boards
from beatkeeper.errors import InputError

# Words in MicroPython's name for a machine, the pins that it has other uses for, and those uses.
_TAKEN_PINS = (
    ("Pico W", (23, 24, 25, 29), "its radio"),
    ("SPIRAM", (16, 17), "its external RAM"),
    ("ESP32-PICO|ESP32-D2WD", (16, 17), "its flash"),
)


def check(board: Board, machine: str, platform: str) -> None:
    """Raise InputError unless it is. The two names are `os.uname().machine` and `sys.platform`."""
    problem = _problem(board, machine, platform)
    if not problem:
        return
    fitting = [
        name for name, other in load_boards().items() if not _problem(other, machine, platform)
    ]
    advice = (
        f"choose with --board among {', '.join(fitting)}"
        if fitting
        else "no --board fits it, as Beatkeeper runs only on the RP2040 and the original ESP32"
    )
    raise InputError(f"the board on the port, {machine!r}, {problem}: {advice}")


def _problem(board: Board, machine: str, platform: str) -> str | None:
    processor = _processor(machine, platform)
    if processor != board.mcu.upper():
        return f"has the processor {processor}, but {board.name} is for the {board.mcu.upper()}"
    if board.radio and machine.startswith("Raspberry Pi Pico with"):
        return f"has no radio, or no MicroPython for one, but {board.name} is for a Pico W"
    for pattern, pins, use in _TAKEN_PINS:
        for role, pin in board.pins.items():
            if pin in pins and re.search(pattern, machine):
                return f"needs pin {pin} for {use}, but {board.name} has {role} there"
    return None


def _processor(machine: str, platform: str) -> str:
    """Later chips of a family share its platform, and some its machine code, but not its pins."""
    if platform == "esp32":
        later = re.search(r"ESP32-?([CHPS][1-9]\d*)", machine.upper())
        return f"ESP32-{later[1]}" if later else "ESP32"
    if platform == "rp2":
        later = re.search(r"RP23\d\d", machine)
        return later[0] if later else "RP2040"
    return machine.rpartition(" with ")[2]
