"""What the emulated ESP32's memory and time are spent on."""

from dataclasses import dataclass

_COUNT, _COUNT_AND_COLLECT = 2, 3  # as in stand_ins.py
_TABLE_SHARE = 3 / 128  # of each area of the Python heap, for the collector's tables
_SMALLEST_AREA_BYTES = 2048  # py/gc.c asks for this much beyond what it needs


@dataclass(frozen=True)
class Heap:
    """The Python heap grows by taking areas from the system's, which also holds machine code.

    Every figure is as it would be without the stand-ins.
    """

    used_bytes: int
    claimed_free_bytes: int  # in the areas that Python has
    next_area_bytes: int  # that the system's largest free block would add
    further_areas_bytes: int  # that its other free blocks would add
    stand_in_bytes: int

    @property
    def free_bytes(self) -> int:
        """What `gc.mem_free()` counts, less the tables that the next area would need."""
        return self.claimed_free_bytes + self.next_area_bytes


class MemoryMeter:
    def __init__(self) -> None:
        self.wanted = 0
        self.stand_in_bytes = 0
        self.system_blocks: list[int] = []  # the largest that is free in each region
        self.heap: Heap | None = None
        self._counts: list[tuple[int, int]] = []

    def begin(self) -> None:
        self.wanted = _COUNT

    def end(self) -> None:
        """`heap` follows at the firmware's next sleep."""
        self.wanted = _COUNT_AND_COLLECT

    def ask(self) -> int:
        wanted, self.wanted = self.wanted, 0
        return wanted

    def take_count(self, now_ns: int, used_bytes: int) -> None:
        self._counts.append((now_ns, used_bytes))

    def take_totals(self, used_bytes: int, mem_free_bytes: int) -> None:
        largest, *others = sorted(self.system_blocks, reverse=True)
        self.heap = Heap(
            used_bytes=used_bytes - self.stand_in_bytes,
            claimed_free_bytes=mem_free_bytes - largest + self.stand_in_bytes,
            next_area_bytes=_as_area(largest),
            further_areas_bytes=sum(map(_as_area, others)),
            stand_in_bytes=self.stand_in_bytes,
        )

    def allocated_bytes_per_s(self) -> float | None:
        """None if the heap filled and was collected meanwhile."""
        if len(self._counts) < 2:
            return None
        (first_ns, first_bytes), (last_ns, last_bytes) = self._counts[0], self._counts[-1]
        grown = last_bytes - first_bytes
        return grown * 1e9 / (last_ns - first_ns) if grown >= 0 else None


def _as_area(block_bytes: int) -> int:
    return int(block_bytes * (1 - _TABLE_SHARE)) if block_bytes > _SMALLEST_AREA_BYTES else 0


class TimeMeter:
    """In emulated time, which is a count of instructions."""

    def __init__(self) -> None:
        self.begin(0)

    def begin(self, now_ns: int) -> None:
        self.callback_delays_ns: list[int] = []
        self._began_ns = self._now_ns = now_ns
        self._asleep_ns = 0
        self._sleep = (0, 0)

    def sleep(self, now_ns: int, until_ns: int) -> None:
        self._sleep = (now_ns, until_ns)

    def wake(self, now_ns: int) -> None:
        since_ns, until_ns = self._sleep
        self._asleep_ns += min(now_ns, until_ns) - since_ns
        self._sleep = (0, 0)
        self._now_ns = now_ns

    def callback(self, delay_ns: int) -> None:
        self.callback_delays_ns.append(delay_ns)

    def busy_percent(self) -> float:
        return 100 - 100 * self._asleep_ns / max(self._now_ns - self._began_ns, 1)
