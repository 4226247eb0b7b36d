"""Every setting and event of the firmware. The host reads the link with the same tables."""

from micropython import const

from firmware import pipeline
from firmware.core import device_events
from firmware.core.occasional import occasional
from firmware.core.settings import Setting, Settings, changed
from firmware.dsp.front_end import chip_rate_hz

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.board import Board

VERSION = "0.1.0"
EVENTS = pipeline.EVENTS + device_events.EVENTS
_RADIO = Setting("ble.enabled", False, restart=True)
SETTINGS = pipeline.SETTINGS + (_RADIO,)

# An ESP32 reads each frame in a soft interrupt, which takes a good part of a millisecond.
_HIGHEST_RATE_HZ = {"rp2040": 8000, "esp32": 1000}


def default_settings(board: "Board", chip: "Any" = None) -> Settings:
    """With the driver as `chip`, they refuse what the part that is fitted cannot do."""
    return _BoardSettings(board, chip)


class _BoardSettings(Settings):
    """Only the values stay in memory. What they may hold is read when they change."""

    def __init__(self, board: "Board", chip: "Any") -> None:
        self._board = board
        self._chip = chip
        self.values = {setting.name: setting.default for setting in SETTINGS}

    @property
    def schema(self) -> dict[str, Setting]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.schema_of(self.values)

    def schema_of(self, names: "Any") -> dict[str, Setting]:
        with occasional:
            return self._schema(names)

    def update(self, changes: "dict[str, Any]") -> None:
        with occasional:
            self.values = self._checked(changed(self.values, changes, self._schema(changes)))

    def _schema(self, names: "Any") -> dict[str, Setting]:
        return {setting.name: setting for setting in pipeline.settings_among(names) + [_RADIO]}

    def _checked(self, values: "dict[str, Any]") -> "dict[str, Any]":
        if values["respiration.enabled"] and self._chip and self._chip.lacks_impedance():
            raise ValueError(self._chip.lacks_impedance())
        leads_in_use(self._board, values["leads"], values["respiration.enabled"])
        _check_board(self._board, values)
        pipeline.check(values)
        return values


def _check_board(board: "Board", values: "Any") -> None:
    rate_hz = chip_rate_hz(values)
    highest_hz = _HIGHEST_RATE_HZ[board["mcu"]]
    if rate_hz > highest_hz:
        name = "sample_rate_hz" if rate_hz == values["sample_rate_hz"] else "pace.enabled"
        raise ValueError(
            f"{name} needs {rate_hz} Hz, but {board['name']} keeps up with {highest_hz} Hz at most"
        )
    if values["ble.enabled"] and not board["radio"]:
        raise ValueError(f"ble.enabled needs a radio, and {board['name']} has none")


def leads_in_use(board: "Board", setting: str, respiration: bool = False) -> list[str]:
    """The names that the setting `leads` selects. One on channel 1 gives way to `respiration`."""
    known = [lead["name"] for lead in board["leads"]]
    names = [name.strip() for name in setting.split(",")] if setting else known
    for name in names:
        if name not in known:
            raise ValueError(f"leads: {board['name']} has {', '.join(known)}, but no {repr(name)}")
        if names.count(name) > 1:
            raise ValueError(f"leads: {name} is named twice")
    for lead in board["leads"] if respiration else ():
        if lead["channel"] == 1 and lead["name"] in names:
            names.remove(lead["name"])
    if not names:
        raise ValueError("respiration.enabled takes channel 1, and leaves no lead for the ECG")
    return names
