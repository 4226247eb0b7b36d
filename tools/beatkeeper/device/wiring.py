"""What to connect to what, for a board."""

from dataclasses import dataclass

from beatkeeper.device.boards import Board

_CHIP_PIN_NAMES = {
    "sck": "SCLK",
    "mosi": "DIN (MOSI)",
    "miso": "DOUT (MISO)",
    "cs": "CS",
    "drdy": "DRDY",
    "start": "START",
    "reset": "RESET",
    "pwdn": "PWDN",
}
_LOADS = {
    "cancel": "button to GND",
    "strip": "button to GND",
    "buzzer": "buzzer",
    "alarm_led": "LED and resistor",
    "fault": "isolator or LED",
    "rate_alarm": "isolator or LED",
    "sync": "isolator or LED",
    "defib_trigger": "pulse limiter, isolator",
}
_GPIO_PREFIXES = {"rp2040": "GP", "esp32": "IO"}


@dataclass(frozen=True)
class Wire:
    start: str
    end: str
    role: str = ""  # its name in boards.toml, if it has one


def chip_name(board: Board) -> str:
    return board.chip.upper() + ("R" if board.respiration else "")


def to_chip(board: Board) -> list[Wire]:
    """From the processor's pins to the front end's."""
    names = _CHIP_PIN_NAMES | ({"reset": "PWDN/RESET"} if board.chip == "ads1292" else {})
    signals = [Wire(_gpio(board, role), names[role], role) for role in names if role in board.pins]
    return [Wire(board.supply, "VDD"), Wire("GND", "GND"), *signals]


def to_loads(board: Board) -> list[Wire]:
    """From the processor's pins to the button and to what the outputs drive."""
    wires = []
    for role, load in _LOADS.items():
        if role in board.active_low:
            load += "; active low"
        elif role == "defib_trigger":
            load = "pull-down, " + load
        if role in board.pins:
            wires.append(Wire(_gpio(board, role), load, role))
    return wires


def to_electrodes(board: Board) -> list[Wire]:
    """From the front end's inputs to each electrode, or to its own WCT pin."""
    inputs: dict[str, list[str]] = {}
    for side, suffix in (("positive", "P"), ("negative", "N")):
        for lead in sorted(board.leads, key=lambda lead: lead.channel):
            inputs.setdefault(getattr(lead, side), []).append(f"{lead.channel}{suffix}")
    wires = [Wire("IN" + ", ".join(pins), electrode) for electrode, pins in sorted(inputs.items())]
    return [*wires, Wire("RLD", "RL")]


def _gpio(board: Board, role: str) -> str:
    return f"{_GPIO_PREFIXES[board.mcu]}{board.pins[role]}"
