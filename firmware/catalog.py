"""Every setting and event of the firmware. The host reads the link with the same tables."""

from micropython import const

from firmware import pipeline
from firmware.settings import Settings

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.board import Board

VERSION = "0.1.0"
EVENTS = pipeline.EVENTS
SETTINGS = pipeline.SETTINGS


def default_settings(board: "Board") -> Settings:
    def check_together(values: "dict[str, Any]") -> None:
        leads_in_use(board, values["leads"])
        pipeline.check(values)

    return Settings(list(SETTINGS), check_together)


def leads_in_use(board: "Board", setting: str) -> list[str]:
    """The names that the setting `leads` selects."""
    known = [lead["name"] for lead in board["leads"]]
    names = [name.strip() for name in setting.split(",")] if setting else known
    for name in names:
        if name not in known:
            raise ValueError(f"leads: {board['name']} has {', '.join(known)}, but no {repr(name)}")
        if names.count(name) > 1:
            raise ValueError(f"leads: {name} is named twice")
    return names
