"""Counts, or forbids, what the firmware allocates once it is running."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class HeapMeter:
    """Does nothing until `begin`, which needs MicroPython. Pause it around the shim's own work."""

    def __init__(self) -> None:
        self.allocated_bytes = 0
        self._gc: Any = gc
        self._locker: Any = None
        self._running = False
        self._pauses = 0
        self._mark = 0

    def begin(self, lock: bool) -> None:
        """Call this while paused."""
        self._locker = __import__("micropython") if lock else None
        self._running = True

    def end(self) -> None:
        self.pause()
        self._running = False

    def pause(self) -> None:
        self._pauses += 1
        if self._running and self._pauses == 1:
            self.allocated_bytes += self._gc.mem_alloc() - self._mark
            if self._locker:
                self._locker.heap_unlock()

    def resume(self) -> None:
        self._pauses -= 1
        if self._running and not self._pauses:
            self._gc.collect()  # so that none can start, and hide an allocation, before the pause
            if self._locker:
                self._locker.heap_lock()
            self._mark = self._gc.mem_alloc()
