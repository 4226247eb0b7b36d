"""Wires a board's drivers together, and keeps a monitoring session running."""

import gc
from time import sleep_ms

from micropython import const

from firmware import catalog
from firmware.core.ring import FrameRing
from firmware.link.endpoint import Endpoint
from firmware.link.outbox import Outbox
from firmware.system.board import open_chip, port_of
from firmware.system.commands import Commands
from firmware.system.outputs import Outputs
from firmware.system.session import Session
from firmware.system.settings_file import SettingsFile

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.board import Board
    from firmware.system.heart_rate_broadcast import HeartRateBroadcast

_RETRY_MS = const(2000)
_RETRY_POLL_MS = const(10)


class Device:
    """All that outlasts a session."""

    def __init__(
        self, board: "Board", ring_words: "Any", open_acquisition: "Any", start_ms: int
    ) -> None:
        port = port_of(board)
        self.board = board
        self.outputs = Outputs(board["pins"], port, board.get("active_low", ()))
        self.chip = open_chip(board)
        self.ring = FrameRing(1 + self.chip.channels, ring_words)
        self.acquisition = open_acquisition(self.chip, board["pins"], self.ring)
        self.watchdog = port.Watchdog()
        self.reset_cause = port.reset_cause()
        self.settings = catalog.default_settings(board, self.chip)
        self.settings_file = SettingsFile()
        self.settings_file.load(self.settings.update)
        self.outbox = Outbox()
        self.endpoint = Endpoint(port.Console(), self.outbox)
        self.session: Session | None = None
        self.broadcast: HeartRateBroadcast | None = None
        self.failure = ""  # why there is no session, or why the last one ended
        self._commands = Commands(self)
        # Where signal time stood when monitoring last stopped, and the ticks then.
        self._signal_ms = start_ms
        self._signal_ticks_ms = None
        self._handed_over = []

    def run(self) -> None:
        while True:
            try:
                self._monitor()
            except Exception as error:
                known = isinstance(error, OSError)
                self.failure = str(error) if known else f"firmware error: {repr(error)}"
                self._end_session()
                self.outbox.send_text({"failure": self.failure})
                self._serve_link(_RETRY_MS)
            else:
                self._end_session()
                self._serve_link(10 * _RETRY_POLL_MS)

    def shut_down(self) -> None:
        self.outputs.close()
        self.acquisition.stop()
        self.watchdog.stand_down()
        if self.broadcast:
            self.broadcast.close()

    def _monitor(self) -> None:
        """Returns when a changed setting needs a fresh start."""
        self._switch_radio()
        gc.collect()
        self.session = Session(self, self._signal_ms)
        for stage, state in zip(self.session.pipeline.stages, self._handed_over):
            stage.take_over(state)
        self._commands.attach()
        self.endpoint.serve({"command": "hello"})
        self.outputs.fault(0)
        gc.collect()
        gc.threshold(-1)
        self.session.run(self._signal_ticks_ms)

    def _switch_radio(self) -> None:
        enabled = self.settings["ble.enabled"]
        if enabled and not self.broadcast:
            from firmware.system.heart_rate_broadcast import HeartRateBroadcast

            self.watchdog.stand_down()  # a Pico W first has to load its radio's firmware
            self.broadcast = HeartRateBroadcast()
        elif self.broadcast and not enabled:
            self.broadcast.close()
            self.broadcast = None

    def _end_session(self) -> None:
        self.outputs.show_not_monitoring()
        self.acquisition.stop()
        if self.broadcast:
            self.broadcast.lose_contact()
        if self.session:
            self._signal_ms = self.session.pipeline.history.now_ms
            self._signal_ticks_ms = self.session.supervisor.signal_ticks_ms()
            self._handed_over = [stage.hand_over() for stage in self.session.pipeline.stages]
            self.session = None
        self.ring.clear()
        self._commands.attach()

    def _serve_link(self, duration_ms: int) -> None:
        for _ in range(duration_ms // _RETRY_POLL_MS):
            self.endpoint.run(self._signal_ms)
            sleep_ms(_RETRY_POLL_MS)
