"""Wires a board's drivers together, and keeps a monitoring session running."""

import gc

from micropython import const

from firmware import catalog
from firmware.alarms.panel import Panel
from firmware.core.errors import describe_error
from firmware.core.occasional import occasional
from firmware.core.ring import FrameRing
from firmware.dsp.front_end import chip_rate_hz
from firmware.link.endpoint import Endpoint
from firmware.link.outbox import Outbox
from firmware.system.board import open_chip, port_of, ring_size_words
from firmware.system.commands import Commands
from firmware.system.outputs import Outputs
from firmware.system.self_test import self_test
from firmware.system.session import Session
from firmware.system.settings_file import SettingsFile

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.board import Board
    from firmware.system.heart_rate_broadcast import HeartRateBroadcast
    from firmware.system.outage import Outage
    from firmware.system.scribe import Scribe

_CLEARING_BYTES = const(256)
_AFTER_RESET_MS = const(200)  # for the host to hear of it
_MOST_FAILURES_RECORDING = const(3)  # in a row; a damaged filesystem could be their cause


class Device:
    """All that outlasts a session."""

    def __init__(
        self, board: "Board", ring_words: "Any", open_acquisition: "Any", start_ms: int
    ) -> None:
        port = port_of(board)
        self.board = board
        self.outbox = Outbox(len(board["leads"]))
        self.outputs = Outputs(board["pins"], port, board.get("active_low", ()))
        self.outputs.panel = Panel(self.outputs, self.outbox, start_ms)
        self.keepsake = self.outputs.keepsake
        self.chip = open_chip(board)
        self.ring = FrameRing(1 + self.chip.channels, ring_words)
        self.acquisition = open_acquisition(self.chip, board["pins"], self.ring)
        self.watchdog = port.Watchdog()
        self.reset_cause = port.reset_cause()
        self.settings = catalog.default_settings(board, self.chip)
        self.settings_file = SettingsFile()
        self.settings_file.load(self.settings.update)
        self.outputs.panel.set_policy(self.settings)
        self.endpoint = Endpoint(port.Console(), self.outbox)
        self.session: Session | None = None
        self.outage: Outage | None = None
        self.broadcast: HeartRateBroadcast | None = None
        self.scribe: Scribe | None = None
        self.signal_ms = start_ms  # while there is no session
        self.failure = ""  # why there is none, or why the last one ended
        self.errors = 0  # in a row, since the boot
        self.set_aside: list[str] = []  # which settings do not hold, and why
        # A function with many locals takes its frame from the first hole in the heap that fits.
        # With none low down, each call searches for 0.4 ms. This keeps one until monitoring runs.
        self.clearing: bytearray | None = None
        self._commands = Commands(self)
        if self.settings["trigger.armed"]:
            from firmware.system.precautions import guard_trigger

            guard_trigger(self)

    def run(self) -> None:
        """What fails even here is left to the watchdog."""
        crashed = self.keepsake.running
        self.keepsake.running = True
        self.note_arming()
        if crashed:
            self.failure = f"the board was reset while it ran ({self.reset_cause})"
            self._end_session().fail(True, _AFTER_RESET_MS)
        while True:
            try:
                self._monitor()
            except Exception as error:
                self.outputs.fault(1)  # before anything that needs memory
                known = isinstance(error, OSError)  # the drivers' word on the chip
                self.failure = str(error) if known else describe_error(error)
                outage = self._end_session()
                self.outbox.send_text({"failure": self.failure})
                outage.fail(not known)
            else:
                self._end_session().wait()

    def shut_down(self) -> None:
        self.outputs.close()
        self.acquisition.stop()
        self.keepsake.running = False
        self.keepsake.save()
        self.store_all()
        self.watchdog.stand_down()
        if self.broadcast:
            self.broadcast.close()

    def note_arming(self) -> None:
        """Before the settings are stored, which a reset could cut short."""
        self.keepsake.disarmed = not self.settings["trigger.armed"]
        self.keepsake.save()

    def forgive(self) -> None:
        """The failures so far say nothing about the next start."""
        self.errors = self.keepsake.failures = 0
        self.keepsake.save()

    def _monitor(self) -> None:
        """Returns when a changed setting needs a fresh start."""
        if self.broadcast:  # as at a boot: with so little room, garbage would leave only shreds
            gc.threshold(4096)
        if self.keepsake.failures or self.settings["ble.enabled"]:
            from firmware.system.precautions import prepare

            prepare(self)
            prepare = None  # or this frame would keep its code for as long as the session
        if self.broadcast and not self.settings["ble.enabled"]:
            self.broadcast.close()
            self.broadcast = None
        gc.collect()
        self.clearing = self.clearing or bytearray(_CLEARING_BYTES)
        self.watchdog.feed()
        size_words = ring_size_words(self.board, chip_rate_hz(self.settings))
        if size_words > len(self.ring.words):
            self.ring.move_to(port_of(self.board).ring_memory(size_words))
        self._switch_recorder()
        with occasional:  # apart, so that its code is gone when the stages take their memory
            self.set_up_chip()
        with occasional:
            self.session = Session(self)
        if self.scribe:
            self.scribe.filing().follow(self.scribe, self.board, self.session.pipeline)
        since_ms = self.outage.ticks_ms if self.outage else None
        self.outage = None
        self._commands.attach()
        self.endpoint.serve({"command": "hello"})
        self.endpoint.run(self.signal_ms)
        self.outputs.fault(0)
        self.clearing = None
        gc.collect()
        gc.threshold(-1)
        self.session.run(since_ms)

    def store_all(self) -> None:
        """Have the recorder write all that it holds, at once. Not while monitoring."""
        if self.scribe:
            self.scribe.journal.close_trend()
            self.scribe.journal.hurry = True
            while self.scribe.work():
                self.watchdog.feed()

    def set_up_chip(self) -> None:
        """Raises OSError if it is missing or fails its self-test."""
        settings = self.settings
        chip = self.chip
        wiring = {lead.name: lead for lead in chip.wiring}
        chip.power_up()
        if settings["respiration.enabled"] and chip.lacks_impedance():  # the ECG must go on
            self.settings_file.problem = chip.lacks_impedance()
            settings.update({"respiration.enabled": False})
        respiration = settings["respiration.enabled"]
        names = catalog.leads_in_use(self.board, settings["leads"], respiration)
        leads = [wiring[name] for name in names]
        self_test(chip, leads, settings["gain"], self.acquisition, self.ring)
        chip.configure(
            leads, rate_hz=chip_rate_hz(settings), gain=settings["gain"], respiration=respiration
        )

    def _switch_recorder(self) -> None:
        mode = self.settings["recorder.mode"]
        wanted = mode == "on" or (mode == "auto" and self.board["mcu"] == "rp2040")
        if not wanted or self.keepsake.failures > _MOST_FAILURES_RECORDING:
            self.store_all()
            self.scribe = self.outbox.listener = None
            return
        from firmware.system.scribe import Scribe

        self.scribe = self.scribe or Scribe(self.signal_ms)
        self.scribe.filing().prepare(self.scribe, self.board, chip_rate_hz(self.settings))
        if not self.outage:  # else monitoring comes first
            self.store_all()

    def _end_session(self) -> "Outage":
        self.outputs.fault(1)
        self.acquisition.stop()
        if not self.outage:
            from firmware.system.outage import Outage

            self.outage = Outage(self, self.session)
        self.session = None
        if self.scribe:  # let go of the old pipeline: a restart needs its memory
            self.scribe.pipeline = self.scribe.journal.tape.history = None
        self.ring.clear()
        self._commands.attach()
        if self.broadcast:
            self.broadcast.lose_contact()
        return self.outage
