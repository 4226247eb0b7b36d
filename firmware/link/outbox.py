"""Messages on their way to the host. Nothing here waits: what does not fit is shed and counted."""

import json
from array import array

import micropython
from micropython import const

from firmware.core.device_events import SHED
from firmware.core.history import ZERO
from firmware.core.ring import COUNT_MASK, ByteRing
from firmware.link import varints
from firmware.link.frames import HEADER_BYTES, KIND_TEXT, KIND_WAVE, MAX_PAYLOAD_BYTES, Framer
from firmware.link.wave import HEAD_VALUES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.events import Event
    from firmware.link.wave import WaveCoder

_QUEUE_BYTES = const(4096)
_WAVE_SHARE_BYTES = const(2048)  # the rest is kept for events
_ASKING_SHARE_BYTES = const(3584)
_MOST_LEADS = const(8)
_STEP_SAMPLES = const(20)  # of a wave frame


class Outbox:
    def __init__(self, lead_count: int = _MOST_LEADS) -> None:
        self.queue = ByteRing(_QUEUE_BYTES)
        self.shed_waves = 0
        self.listener: Any = None  # is told each event's kind, values and their count
        self.mirror: Any = None  # a link.mirror.Mirror, while a second host listens
        self._reported_waves = self._reported_events = 0
        self._wave_share_bytes = _WAVE_SHARE_BYTES
        most_values = HEAD_VALUES + _STEP_SAMPLES * (lead_count + 1)  # with the flags
        self._framer = Framer(4 * most_values)  # no difference of samples takes over four bytes
        self._values = array("i", bytes(4 * most_values))

    @micropython.native
    def emit(
        self,
        event: "Event",
        time_ms: int,
        a: int = 0,
        b: int = 0,
        c: int = 0,
        d: int = 0,
        e: int = 0,
        f: int = 0,
    ) -> None:
        """Send an event with its fields in order, each within 2**29. Allocates nothing."""
        values = self._values
        values[0] = time_ms + ZERO
        values[1] = a + ZERO
        values[2] = b + ZERO
        values[3] = c + ZERO
        values[4] = d + ZERO
        values[5] = e + ZERO
        values[6] = f + ZERO
        self._send_values(event.kind, event.size)

    def emit_fields(self, event: "Event", fields: list[int], count: int) -> None:
        """As `emit`, for an event that has more fields, or may leave out its last: time first."""
        for index in range(count):
            self._values[index] = fields[index] + ZERO
        self._send_values(event.kind, count)

    @micropython.native
    def send_wave(self, coder: "WaveCoder", start_ms: int, count: int) -> None:
        if self.queue.waiting() > self._wave_share_bytes:
            self._wave_share_bytes = _WAVE_SHARE_BYTES  # the host is not keeping up after all
            self.shed_waves = (self.shed_waves + 1) & COUNT_MASK
        else:
            self._send_values(KIND_WAVE, coder.gather(start_ms, count, self._values))

    def send_text(self, message: dict[str, object]) -> None:
        """Send a JSON object. This allocates, so it is not for the sample path."""
        if self.mirror:
            self.mirror.overhear(message)
        text = json.dumps(message, separators=(",", ":")).encode()
        escapes = text.count(b"}") + text.count(b"~")
        framer = Framer(min(len(text), MAX_PAYLOAD_BYTES), escapes=escapes)  # too large to keep
        framer.sequence = self._framer.sequence
        self.queue.put(framer.wire, framer.seal_bytes(KIND_TEXT, text))
        self._framer.sequence = framer.sequence

    def expect_reading(self, written: int) -> None:
        """A host that asks also reads, so its answer, queued since `written`, sheds no wave."""
        answer_bytes = (self.queue.written - written) & COUNT_MASK
        self._wave_share_bytes = min(self._wave_share_bytes + answer_bytes, _ASKING_SHARE_BYTES)

    def report_shedding(self, time_ms: int) -> None:
        """Tell the host, which has caught up, what it missed."""
        self._wave_share_bytes = _WAVE_SHARE_BYTES
        waves = (self.shed_waves - self._reported_waves) & COUNT_MASK
        events = (self.queue.overruns - self._reported_events) & COUNT_MASK
        if waves or events:
            self._reported_waves = self.shed_waves
            self._reported_events = self.queue.overruns
            self.emit(SHED, time_ms, waves, events)

    @micropython.native
    def _send_values(self, kind: int, count: int) -> None:
        framer = self._framer
        end = varints.pack(self._values, count, framer.body, HEADER_BYTES)
        self.queue.put(framer.wire, framer.seal(kind, end))
        if kind != KIND_WAVE:
            self._pass_on(kind, count)

    def _pass_on(self, kind: int, count: int) -> None:
        if self.mirror:  # first, since the listener may change the values
            self.mirror.copy_event(kind, count)
        if self.listener:
            self.listener(kind, self._values, count)
