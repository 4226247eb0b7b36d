"""A second outbox, for a second host, so that neither can hold the other up."""

from micropython import const

from firmware.core.ring import COUNT_MASK
from firmware.link.frames import KIND_WAVE
from firmware.link.outbox import Outbox

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.link.wave import WaveCoder

_FULLEST_BYTES = const(3328)  # a hello and a little waveform; the rest is kept for events


class Mirror(Outbox):
    """The first outbox shows it each event and text. Its frames have their own sequence."""

    def __init__(self, first: Outbox) -> None:
        super().__init__(0)
        # A frame is made and queued in one call, so the two can share the room for making it.
        self._values = first._values
        self._framer.body, self._framer.wire = first._framer.body, first._framer.wire
        self.forget()

    def forget(self) -> None:
        """What was meant for the last host."""
        self.failure_report: Any = None  # still to be sent
        self.owes_hello = False
        self.shedding = False  # of waveform; it goes on until it is ended from outside
        self.queue.overruns = 0

    def send_wave(self, coder: "WaveCoder", start_ms: int, count: int) -> None:
        if self.shedding or self.queue.waiting() > _FULLEST_BYTES:
            self.shedding = True
            self.shed_waves = (self.shed_waves + 1) & COUNT_MASK
        else:
            self._send_values(KIND_WAVE, coder.gather(start_ms, count, self._values))

    def copy_event(self, kind: int, count: int) -> None:
        """The one that the first outbox has just sent."""
        self._send_values(kind, count)

    def overhear(self, text: "dict[str, Any]") -> None:
        """The other host's answers are its own, but a fresh start or a change concerns both."""
        if "failure" in text:
            self.failure_report = text
        elif "settings" in text and (text["id"] is None or text["answers"] == "set"):
            self.owes_hello = True
