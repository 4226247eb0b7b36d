"""Reads and checks `boards.toml`."""

import codecs
import os
import re
import tomllib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from beatkeeper.device import payload
from beatkeeper.errors import InputError

if TYPE_CHECKING:
    from firmware.core.board import Board as DeviceBoard

DEFAULT_BOARD = "pico-ads1292"
WILSON_TERMINAL = "WCT"

_KINDS = {
    str: "text",
    int: "a whole number",
    bool: "true or false",
    dict: "a table",
    list: "a list",
}
_CHANNELS = {"ads1292": 2, "ads1294": 4, "ads1296": 6, "ads1298": 8}
_SPI_PINS = ("sck", "mosi", "miso")
_INPUT_PINS = ("miso", "drdy", "cancel", "strip")
_REQUIRED_PINS = (*_SPI_PINS, "cs", "drdy", "reset", "rate_alarm", "defib_trigger", "sync", "fault")
_OPTIONAL_PINS = ("start", "pwdn", "cancel", "strip", "buzzer", "alarm_led")
_OUTPUT_PINS = ("rate_alarm", "defib_trigger", "sync", "fault", "buzzer", "alarm_led")
_RESPIRATION_CHANNEL = 1
_DEFAULTS = {
    "description": "",
    "radio": False,
    "respiration": False,
    "supply": "3V3",
    "active_low": [],
    "pulled_up": [],
}


@dataclass(frozen=True)
class Mcu:
    architecture: str  # as mpy-cross names it
    pins: frozenset[int]
    spi_buses: dict[int, dict[str, tuple[int, ...]]]  # an empty table: any pin will do
    input_only: frozenset[int] = frozenset()
    strapping: frozenset[int] = frozenset()  # or otherwise pulled up or toggled during boot


MCUS = {
    "rp2040": Mcu(
        architecture="armv6m",
        pins=frozenset(range(30)),
        spi_buses={
            0: {"sck": (2, 6, 18, 22), "mosi": (3, 7, 19, 23), "miso": (0, 4, 16, 20)},
            1: {"sck": (10, 14, 26), "mosi": (11, 15, 27), "miso": (8, 12, 24, 28)},
        },
    ),
    "esp32": Mcu(
        architecture="xtensawin",
        # Not 1 and 3, which carry the link, nor 6 to 11, which carry the flash.
        pins=frozenset({0, 2, 4, 5, *range(12, 20), 21, 22, 23, 25, 26, 27, *range(32, 40)}),
        spi_buses={1: {}, 2: {}},
        input_only=frozenset(range(34, 40)),
        strapping=frozenset({0, 2, 5, 12, 14, 15}),
    ),
}


@dataclass(frozen=True)
class Lead:
    name: str
    channel: int
    positive: str
    negative: str


@dataclass(frozen=True)
class Board:
    name: str
    description: str
    mcu: str
    chip: str
    spi: int
    radio: bool
    pins: dict[str, int]
    leads: tuple[Lead, ...]
    active_low: tuple[str, ...] = ()
    pulled_up: tuple[str, ...] = ()
    respiration: bool = False
    supply: str = "3V3"

    def device_config(self) -> "DeviceBoard":
        """The board as the firmware is given it."""
        config = asdict(self)
        del config["description"], config["supply"]
        return cast("DeviceBoard", {**config, "leads": list(config["leads"])})


def load_boards(path: Path | None = None) -> dict[str, Board]:
    """From `path`, else the file that BEATKEEPER_BOARDS names, else the project's own."""
    path = path or Path(os.environ.get("BEATKEEPER_BOARDS") or payload.ROOT / "boards.toml")
    tables = _read_toml(path)
    if not tables:
        raise InputError(f"{path} describes no board")
    boards = {}
    for name, table in tables.items():
        try:
            tables[name] = _filled_in(table, {earlier: tables[earlier] for earlier in boards})
            boards[name] = _parse(name, tables[name])
        except ValueError as error:
            raise InputError(f"{path.name}: board {name}: {error}") from error
    return boards


def find_board(name: str) -> Board:
    boards = load_boards()
    if name not in boards:
        raise InputError(f"there is no board {name!r}; the boards are {', '.join(boards)}")
    return boards[name]


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        lines = re.split(r"\r\n?|\n", data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        number = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} is not UTF-8 at line {number}: save it as that") from error
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        # Quoting the line shows what the eye misses, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = f": {lines[int(place[1]) - 1]!r}" if place else ""
        raise InputError(f"{path} is not valid TOML: {error}{line}") from error


def _filled_in(table: object, earlier: dict[str, Any]) -> object:
    """With all that it leaves out taken from the board that it is `like`."""
    if not isinstance(table, dict) or "like" not in table:
        return table
    like = table.pop("like")
    if not isinstance(like, str) or like not in earlier:
        raise ValueError(f"it is like {like!r}, which is not a board above it")
    filled = earlier[like] | table
    if isinstance(table.get("pins"), dict):
        filled["pins"] = earlier[like]["pins"] | table["pins"]
    return filled


def _parse(name: str, table: object) -> Board:
    kinds = {"description": str, "mcu": str, "chip": str, "spi": int, "pins": dict, "leads": list}
    kinds |= {key: type(default) for key, default in _DEFAULTS.items()}
    fields = _fields(table, kinds, "it", _DEFAULTS)
    fields |= {key: tuple(fields[key]) for key in ("active_low", "pulled_up")}
    lead_kinds = {"name": str, "channel": int, "positive": str, "negative": str}
    fields["leads"] = tuple(Lead(**_fields(lead, lead_kinds, "a lead")) for lead in fields["leads"])
    board = Board(name=name, **fields)
    if board.mcu not in MCUS:
        raise ValueError(f"mcu is {board.mcu!r}, not one of {', '.join(MCUS)}")
    if board.chip not in _CHANNELS:
        raise ValueError(f"chip is {board.chip!r}, not one of {', '.join(_CHANNELS)}")
    _check_pins(board)
    _check_polarities(board)
    _check_leads(board)
    return board


def _fields(
    table: object, kinds: dict[str, type], subject: str, defaults: dict[str, Any] | None = None
) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"{subject} must be a table")
    fields = {**(defaults or {}), **table}
    for key in fields:
        if key not in kinds:
            raise ValueError(f"{subject} has the unknown key {key!r}")
    for key, kind in kinds.items():
        if key not in fields:
            raise ValueError(f"{subject} has no {key}")
        if type(fields[key]) is not kind:
            raise ValueError(f"{key} must be {_KINDS[kind]}, not {fields[key]!r}")
    return fields


def _check_pins(board: Board) -> None:
    mcu = MCUS[board.mcu]
    if board.spi not in mcu.spi_buses:
        raise ValueError(f"the {board.mcu} has no SPI {board.spi}")
    optional = [role for role in _OPTIONAL_PINS if role in board.pins]
    _fields(board.pins, dict.fromkeys((*_REQUIRED_PINS, *optional), int), "pins")
    users: dict[int, str] = {}
    for role, pin in board.pins.items():
        if pin not in mcu.pins:
            raise ValueError(f"{role} is on pin {pin}, which the {board.mcu} does not have free")
        if pin in users:
            raise ValueError(f"pin {pin} is used twice, for {users[pin]} and for {role}")
        users[pin] = role
        possible = mcu.spi_buses[board.spi].get(role)
        if possible and pin not in possible:
            choices = ", ".join(map(str, possible))
            raise ValueError(f"pin {pin} cannot be {role} of SPI {board.spi}; use one of {choices}")
        if pin in mcu.input_only and role not in _INPUT_PINS:
            raise ValueError(f"{role} is an output, but pin {pin} is input-only")
        if pin in mcu.input_only and role in ("cancel", "strip"):
            raise ValueError(f"{role} needs a pull-up, which pin {pin} lacks")
        if pin in mcu.strapping and role == "defib_trigger":
            raise ValueError(f"{role} is on strapping pin {pin}, which can go high during boot")


def _check_polarities(board: Board) -> None:
    outputs = [role for role in _OUTPUT_PINS if role in board.pins]
    for role in (*board.active_low, *board.pulled_up):
        if role not in outputs:
            raise ValueError(f"{role!r} is not one of its outputs: {', '.join(outputs)}")
    # Nothing drives a pin in reset, and an RP2040 then pulls it down.
    for role in ("defib_trigger", "sync"):
        if role in board.active_low and role not in board.pulled_up:
            raise ValueError(f"{role} is active_low but not pulled_up, so a reset would fire it")
        if role in board.pulled_up and role not in board.active_low:
            raise ValueError(f"{role} is pulled_up but not active_low, so a reset would fire it")


def _check_leads(board: Board) -> None:
    if not board.leads:
        raise ValueError("it has no leads")
    names = [lead.name.casefold() for lead in board.leads]
    channels = [lead.channel for lead in board.leads]
    for lead in board.leads:
        if not 1 <= lead.channel <= _CHANNELS[board.chip]:
            raise ValueError(f"lead {lead.name}: the {board.chip} has no channel {lead.channel}")
        if board.respiration and lead.channel == _RESPIRATION_CHANNEL:
            raise ValueError(f"lead {lead.name}: channel {lead.channel} is wired for respiration")
        if channels.count(lead.channel) > 1:
            raise ValueError(f"channel {lead.channel} is used twice")
        if names.count(lead.name.casefold()) > 1:
            raise ValueError(f"lead {lead.name} is named twice")
        if "," in lead.name or not lead.name or lead.name != lead.name.strip():
            raise ValueError(f"{lead.name!r} cannot be a lead's name")
    if any(lead.negative == WILSON_TERMINAL for lead in board.leads):
        reachable = [lead for lead in board.leads if lead.channel <= 4]
        electrodes = {name for lead in reachable for name in (lead.positive, lead.negative)}
        if board.chip == "ads1292" or not {"RA", "LA", "LL"} <= electrodes:
            raise ValueError("WCT needs an ADS1294/6/8 with RA, LA and LL on channels 1 to 4")
