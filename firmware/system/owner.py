"""The device, as the parts that it owns see it. Only the type checker reads this."""

from typing import Any, Protocol

from drivers.ads129x import ADS129x
from firmware.core.board import Board
from firmware.core.ring import FrameRing
from firmware.core.settings import Settings
from firmware.link.endpoint import Endpoint
from firmware.link.outbox import Outbox
from firmware.system.keepsake import Keepsake
from firmware.system.outputs import Outputs
from firmware.system.settings_file import SettingsFile


class Owner(Protocol):
    board: Board
    chip: ADS129x
    ring: FrameRing
    acquisition: Any
    watchdog: Any
    outputs: Outputs
    outbox: Outbox
    endpoint: Endpoint
    settings: Settings
    settings_file: SettingsFile
    keepsake: Keepsake
    reset_cause: str
    signal_ms: int
    failure: str
    errors: int
    set_aside: list[str]
    # Its other parts, each None while it has none.
    session: Any
    outage: Any
    broadcast: Any
    scribe: Any

    def note_arming(self) -> None: ...
    def forgive(self) -> None: ...
    def set_up_chip(self) -> None: ...
    def store_all(self) -> None: ...
