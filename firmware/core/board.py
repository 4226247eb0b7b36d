"""A board as `boards.toml` describes it. Only the type checker reads this."""

from typing import Any, TypedDict


class Board(TypedDict):
    name: str
    mcu: str
    chip: str
    spi: int
    radio: bool
    pins: dict[str, int]
    active_low: tuple[str, ...]
    pulled_up: tuple[str, ...]
    respiration: bool
    leads: list[dict[str, Any]]
