"""Takes the recorder's pages and records to the flash, at moments when a stall does no harm.

The file stays open, so writing allocates nothing; only putting a file away does. Each turn of
the task does one thing to the flash, and after one that stalled, the next waits for a heartbeat.
"""

from array import array
from time import ticks_add, ticks_diff, ticks_ms

from micropython import const

from firmware.core.history import ZERO
from firmware.core.scheduler import Task
from firmware.recorder.journal import Journal
from firmware.recorder.layout import KIND_CLOCK, LAP_SHIFT, PAGE_BYTES, PAGES_BEFORE, SPARE_PAGES
from firmware.recorder.tape import Tape

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_LONGEST_TURN_MS = const(1000)  # two erases at their slowest, and catching up
_STALL_MS = const(8)
_REST_MS = const(10_000)  # between writes that can wait, and after an error
_FULL_BYTES = const(15_500)  # one more write still fits four blocks
_ENOUGH_BYTES = const(2048)  # for a file without a strip


class Scribe:
    def __init__(self, now_ms: int = 0) -> None:
        self.task = Task("record", self._take_turn, deadline_ms=_LONGEST_TURN_MS)
        self.journal = Journal(Tape(bytearray()), self.task.wake)
        self.journal.lap = now_ms >> LAP_SHIFT
        self.pipeline: Any = None  # None between sessions
        self.lull: Any = None  # only where the flash costs frames
        self.problem: Any = None  # the last exception
        self.file: Any = None
        self.name = ""
        self.head = self.clock = b""  # what the file is to begin with, and the last clock record
        self.writing = self._has_pages = False
        self._size = 0
        self._tidying: Any = None
        self._rested_ms: Any = ticks_ms()

    def filing(self) -> "Any":
        """The code that is needed only now and then. It leaves the heap when the caller lets go."""
        from firmware.system import filing

        filing.unload()
        return filing

    def set_clock(self, now_ms: int, days: int, day_ms: int) -> None:
        """Each file repeats this, so that a strip keeps its time of day whatever else goes."""
        journal = self.journal
        at = journal.size
        if at <= len(journal.records) // 2:  # the rest is for alarms
            values = (now_ms + ZERO, journal.lap + ZERO, days | ZERO, day_ms | ZERO)
            journal.add(KIND_CLOCK, array("i", values), 4)
            self.clock = journal.records[at : journal.size]

    def may_stall(self, writing: bool) -> bool:
        pipeline = self.pipeline
        if self.lull and not self.lull.allows(pipeline, self.journal.alarms, writing):
            return False
        # Without advice, a whole confirmation lies before any pulse.
        least_ms = _LONGEST_TURN_MS if pipeline.shock.advised else 1
        return pipeline.trigger.soonest_pulse_ms() >= least_ms

    def work(self) -> bool:
        """Do one thing, and return whether there was one. No error here stops the monitoring."""
        try:
            return self._write() if self.writing else self._choose()
        except Exception as error:
            self.problem = error
            self.file = self._tidying = None  # littlefs has it as it was at the last flush
            self._end_writing()
            return False

    def _take_turn(self) -> None:
        started_ms = ticks_ms()
        if self.may_stall(True) and self.work() and ticks_diff(ticks_ms(), started_ms) < _STALL_MS:
            self.task.wake()

    def _choose(self) -> bool:
        journal = self.journal
        tape = journal.tape
        rested = not 0 < ticks_diff(self._rested_ms, ticks_ms()) <= _REST_MS
        if tape.made < tape.end:
            due = tape.made - tape.next >= (
                tape.page_count - SPARE_PAGES if self.lull else PAGES_BEFORE
            )
            spent = False
        else:
            due = tape.next < tape.end or (rested and (journal.news if self.lull else journal.size))
            spent = self._has_pages or self._size > _ENOUGH_BYTES
            spent = spent and (not tape.end or tape.made > tape.end + PAGES_BEFORE)
        has_room = self.file and self._size < _FULL_BYTES
        if has_room and (due or journal.hurry or journal.size > len(journal.records) // 3):
            self.writing = True
            journal.hurry = False
            # This makes littlefs copy the last block. One byte cannot need a second erase too.
            self._size += self.file.write(b"\0" if self._size else self.head)
        elif self._tidying:
            if not next(self._tidying):
                self._tidying = None
        elif (spent or not has_room) if self.file else rested:
            self._size = 0
            self._has_pages = False
            tape.cut = tape.next
            self._tidying = self.filing().renew(self)
        else:
            return False
        return True

    def _write(self) -> bool:
        journal = self.journal
        tape = journal.tape
        if self._size >= _FULL_BYTES or not (journal.size or tape.next < min(tape.made, tape.end)):
            self.file.flush()
            self._end_writing()
            return True
        if journal.size:
            self._size += self.file.write(journal.records, 0, journal.size)
            journal.size = journal.news = 0
        else:
            self._size += self.file.write(tape.pages, tape.take(), PAGE_BYTES)
            self._has_pages = True
        if self._size >= _FULL_BYTES:  # the rest goes to the next file
            tape.cut = tape.next
            journal.hurry = True
        return True

    def _end_writing(self) -> None:
        self.writing = False
        self._rested_ms = ticks_add(ticks_ms(), _REST_MS)
