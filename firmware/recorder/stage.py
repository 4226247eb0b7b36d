"""The recorder's setting, and the wearer's button. The rest is loaded only if it is on."""

from micropython import const

from firmware.core.events import Event
from firmware.core.settings import Setting
from firmware.core.stage import Stage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


FOLDER = "recorder"
MARK = Event(0x58, "mark", ("text", ("Strip asked for by the wearer", "Strip asked for by a host")))
_BY_WEARER = const(0)
_BY_HOST = const(1)


class RecorderStage(Stage):
    NAME = "recorder"
    SETTINGS = (Setting("recorder.mode", "auto", choices=("auto", "on", "off"), restart=True),)
    EVENTS = (MARK,)
    COMMANDS = ("strip",)

    # Both outlast the pipeline, so they are handed in before the first sample.
    journal: "Any" = None
    button: "Any" = None  # reads 0 while pressed
    _released = False  # so that a button that is stuck asks for nothing

    def strip(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """Have the event recorder keep a strip round this moment."""
        if not self.journal:
            raise ValueError("the recorder is off; see the setting recorder.mode")
        self._outbox.emit(MARK, self._history.now_ms, _BY_HOST)
        return {}

    def is_idle(self) -> bool:
        return not self.journal

    def step(self) -> None:
        if self.journal.tape.step():
            self.journal.count_second(self._history.now_ms)
        if self.button and self.button() != self._released:
            self._released = not self._released
            if not self._released:
                self._outbox.emit(MARK, self._history.now_ms, _BY_WEARER)
