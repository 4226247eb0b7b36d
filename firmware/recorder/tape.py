"""The last seconds of one lead, a page to a second, and which of them belong to a strip."""

from struct import pack_into

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, LOST
from firmware.core.timebase import STEP_SAMPLES, elapsed_ms
from firmware.recorder.layout import (
    BEAT_LEAD_MS,
    BEATS_AT,
    BLOCK_BYTES,
    BLOCKS_AT,
    HEAD_BYTES,
    KIND_PAGE,
    LETHAL_URGENCY,
    LEVEL_AT,
    NO_DIFFERENCE,
    PAGE_BYTES,
    PAGES_AFTER,
    PAGES_BEFORE,
    QUANTUM_UV,
    URGENCY_AT,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Tape:
    """A ring of pages. When a strip fills it, the strip's beginning is kept and the tape waits."""

    def __init__(self, pages: bytearray) -> None:
        self.pages = pages
        self.page_count = len(pages) // PAGE_BYTES
        self.history: Any = None
        self.board_leads = b""  # the place of each of the history's leads among the board's
        self.lost_s = 0  # of strips, for want of room
        self.made = 0  # pages are numbered from 0; this is the one under way
        self.next = 0  # to be taken
        self.end = 0  # of the pages that are wanted,
        self._ends = [0] * (LETHAL_URGENCY + 1)  # and of those wanted with each urgency
        self.cut = 0  # pages before this one went to an earlier file

    def step(self) -> bool:
        """Return whether a second is over."""
        self.pages[self._block_at] = not self.history.step_flags & self._spoiling_flags
        self._block_at += BLOCK_BYTES
        if self._block_at < self.page_at + PAGE_BYTES:
            return False
        self._code_page()
        if self.next >= self.end or self.made - self.next < self.page_count - 1:
            self.made += 1
        elif self.made < self.end:
            self.lost_s += 1
        self.begin_page()
        return True

    def note_beat(self, time_ms: int, kind: int) -> None:
        """`kind` has three bits."""
        since_ms = elapsed_ms(time_ms, self._page_ms) + BEAT_LEAD_MS
        if since_ms >= 0 and self._beat_at < self.page_at + LEVEL_AT:
            pack_into("<H", self.pages, self._beat_at, since_ms << 4 | 8 | kind)
            self._beat_at += 2

    def keep(self, urgency: int) -> None:
        """Want a strip round this moment. Its lead-in is taken again if another file has it."""
        first = max(self.made - PAGES_BEFORE, 0)
        if first < self.cut:
            self.cut = self.next = min(self.next, first)
        elif self.next >= self.end:
            self.next = max(self.next, first)
        self.end = self._ends[urgency] = self.made + PAGES_AFTER

    def take(self) -> int:
        """Where in `pages` the oldest waiting page lies. Copy it before the next step."""
        urgency = LETHAL_URGENCY
        while self._ends[urgency] <= self.next:
            urgency -= 1
        at = self.next % self.page_count * PAGE_BYTES
        self.pages[at + URGENCY_AT] = urgency
        self.next += 1
        return at

    def begin_page(self) -> None:
        self._lead = max(self.history.first_usable_lead(), 0)
        self._spoiling_flags = LOST | 1 << self._lead
        self._page_ms = self.history.now_ms
        self.page_at = self.made % self.page_count * PAGE_BYTES
        self._block_at = self.page_at + BLOCKS_AT
        self._beat_at = self.page_at + BEATS_AT
        head = self.board_leads[self._lead] << 24 | KIND_PAGE << 8 | PAGE_BYTES - HEAD_BYTES
        pack_into("<II14s", self.pages, self.page_at, head, self._page_ms, b"")  # no beats yet

    @micropython.viper
    def _code_page(self):
        """Each sample is a difference from the last as it will be decoded, so no error builds up.

        A step's quantum is a seventh of its steepest slope, and its error at most half of that.
        The history still holds the whole second.
        """
        clean = ptr16(self.history.clean)
        page = ptr8(self.pages)
        mask = int(CLEAN_LENGTH) - 1
        row = int(self._lead) * (mask + 1)
        first = int(self._page_ms) >> 2
        level = clean[row + (first & mask)]
        at = int(self.page_at) + int(LEVEL_AT)
        page[at] = level & 0xFF
        page[at + 1] = level >> 8
        block = at + 2
        while block < int(self._block_at):
            end = first + int(STEP_SAMPLES)
            if page[block]:
                steepest = 0
                last = level
                for i in range(first, end):
                    sample = clean[row + (i & mask)]
                    slope = sample - last if sample > last else last - sample
                    if slope > steepest:
                        steepest = slope
                    last = sample
                quantum = steepest // (7 * int(QUANTUM_UV)) + 1
                if quantum > 0xFF:
                    quantum = 0xFF
                page[block] = quantum
                quantum *= int(QUANTUM_UV)
                pair = 0
                for i in range(first, end):
                    change = (clean[row + (i & mask)] - level + (quantum >> 1)) // quantum
                    if change > 7 or change < -7:
                        change = 7 if change > 0 else -7
                    level += change * quantum
                    pair = (pair << 4 | change + int(NO_DIFFERENCE)) & 0xFF
                    page[block + 1 + ((i - first) >> 1)] = pair
            first = end
            block += int(BLOCK_BYTES)
