"""What has happened, each with a strip of the signal around it."""

from dataclasses import dataclass

from beatkeeper.device.link import WAVE_HZ
from beatkeeper.monitor.tape import Mark, Samples, Tape, wave_view

MOST_EVENTS = 200

_BEFORE = 9 * WAVE_HZ
_AFTER = 3 * WAVE_HZ
_LABELS_COME_WITHIN = 2 * WAVE_HZ


@dataclass(frozen=True)
class _Strip:
    at: int
    leads: list[str]
    mains_hz: int
    samples_uv: Samples
    marks: list[Mark]

    @staticmethod
    def cut(tape: Tape, at: int) -> "_Strip":
        span = (at - _BEFORE, at + _AFTER)
        return _Strip(at, tape.leads, tape.mains_hz, tape.read(*span), tape.marks_between(*span))


class EventLog:
    def __init__(self) -> None:
        self.count = 0  # of all there have been
        self._events: dict[int, dict[str, object]] = {}  # by id, oldest first
        self._strips: dict[int, _Strip] = {}
        self._waiting: dict[int, int] = {}  # where each event is whose strip is not yet cut

    def add(self, text: str, unix_s: float, at: int, priority: str | None = None) -> None:
        self.count += 1
        event = {"id": self.count, "unix_s": unix_s, "text": text, "priority": priority}
        self._events[self.count] = event
        self._waiting[self.count] = at
        if len(self._events) > MOST_EVENTS:
            self._drop_one()

    def cut_strips(self, tape: Tape, reached: float) -> None:
        """Call this before the tape moves on to `reached`, which may be far ahead."""
        for number, at in list(self._waiting.items()):
            if at + _AFTER + _LABELS_COME_WITHIN <= reached:
                self._strips[number] = _Strip.cut(tape, self._waiting.pop(number))

    def view(self) -> list[dict[str, object]]:
        return list(reversed(self._events.values()))

    def strip_view(self, number: int, tape: Tape) -> dict[str, object] | None:
        if number not in self._events:
            return None
        strip = self._strips.get(number) or _Strip.cut(tape, self._waiting[number])
        return {
            "at": strip.at,
            "end": strip.at + _AFTER,
            "leads": strip.leads,
            "mains_hz": strip.mains_hz,
            "wave": wave_view(strip.at - _BEFORE, strip.samples_uv),
            "marks": strip.marks,
            "complete": number in self._strips,
        }

    def _drop_one(self) -> None:
        """A night of loose electrodes must not push out the one arrest."""
        lesser = [number for number, event in self._events.items() if event["priority"] != "high"]
        number = lesser[0] if len(lesser) > MOST_EVENTS // 2 else next(iter(self._events))
        for table in (self._events, self._strips, self._waiting):
            table.pop(number, None)
