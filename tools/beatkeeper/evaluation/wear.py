"""The event recorder alone on the real littlefs, fed with events, so that a week takes seconds."""

import contextlib
import errno
from collections import Counter
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from littlefs import LittleFS, LittleFSError, UserContext

from beatkeeper.device import firmware
from beatkeeper.device.boards import find_board
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.download.fetch import Stored
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.shim.board import SimulatedBoard

BLOCK_BYTES = 4096
PICO_BLOCKS = 352
PICO_W_BLOCKS = 212

_KINDS = {event.name: event.kind for event in firmware.catalog.EVENTS}
_TICKS_MASK = (1 << 30) - 1
_FOLDER = "recorder"


class _Chip(UserContext):
    def __init__(self, contents: bytes) -> None:
        super().__init__(len(contents))
        self.buffer = bytearray(contents)
        self.erases: Counter[int] = Counter()
        self.erase_count = 0

    def erase(self, cfg: Any, block: int) -> int:  # noqa: ANN401
        self.erases[block] += 1
        self.erase_count += 1
        return super().erase(cfg, block)


class _File(contextlib.AbstractContextManager["_File"]):
    def __init__(self, handle: Any) -> None:  # noqa: ANN401
        self._handle = handle
        self.flush, self.close, self.read = handle.flush, handle.close, handle.read

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, data: bytes, offset: int = 0, count: int = 1 << 29) -> int:
        try:
            return self._handle.write(bytes(data[offset : offset + count]))
        except LittleFSError as error:
            raise OSError(-error.code, errno.errorcode.get(-error.code)) from error


class Flash:
    """A filesystem's image, mounted as on a Pico, as the modules `os` and `io` show it."""

    def __init__(self, contents: bytes) -> None:
        self.chip = _Chip(contents)
        self.blocks = len(contents) // BLOCK_BYTES
        self.disk = LittleFS(
            self.chip,
            mount=False,  # or one that is damaged would be formatted
            block_size=BLOCK_BYTES,
            block_count=self.blocks,
            read_size=32,
            prog_size=256,
            cache_size=1024,
            lookahead_size=32,
            block_cycles=100,
            disk_version=0x2_0000 if contents[20:24] == b"\0\0\2\0" else 0,
        )
        self.disk.mount()
        self.mkdir, self.rename, self.remove = self.disk.mkdir, self.disk.rename, self.disk.remove
        self._opened: list[Any] = []  # lest one that a power cut left open be flushed by the way

    def open(self, name: str, mode: str) -> _File:
        folder, _, leaf = name.rpartition("/")
        is_new = mode == "ab" and leaf not in self.listdir(
            folder
        )  # the library would not create it
        handle = self.disk.open(name, "wb" if is_new else mode, buffering=0)
        self._opened = [each for each in (*self._opened, handle) if not each.closed]
        return _File(handle)

    def listdir(self, folder: str = "/") -> list[str]:
        return self.disk.listdir(folder)

    def stat(self, name: str) -> tuple[int, ...]:
        return (0, 0, 0, 0, 0, 0, self.disk.stat(name).size)

    def statvfs(self, _folder: str) -> tuple[int, ...]:
        return (BLOCK_BYTES, BLOCK_BYTES, self.blocks, self.blocks - self.disk.used_block_count)

    def read(self, name: str) -> bytes:
        with self.disk.open(name, "rb") as file:
            return bytes(file.read())

    def recorded(self) -> dict[str, bytes]:
        names = self.listdir(_FOLDER) if _FOLDER in self.listdir() else []
        return {name: self.read(f"{_FOLDER}/{name}") for name in names}


class Wearer:
    """One boot of a Pico's recorder. The heart beats each second, and its strips are flat."""

    def __init__(self, flash: Flash) -> None:
        self.flash = flash
        self.seconds = 0
        self.most_erases_in_a_turn = 0
        self._board = board = find_board("pico-ads1292")
        plan = Setup(ArraySource(np.zeros((1, 500)), 500), board).plan()
        modules: dict[str, Any] = SimulatedBoard(plan, None).modules()  # pyright: ignore
        modules["time"].ticks_ms = lambda: 1000 * self.seconds & _TICKS_MASK
        load = Sandbox({**modules, "os": flash, "io": flash}).load
        self.scribe = load("firmware.system.scribe").Scribe()
        self._history = load("firmware.core.history").History(1)
        pipeline = SimpleNamespace(
            history=self._history,
            lead_names=[board.leads[0].name],
            outputs=SimpleNamespace(panel=SimpleNamespace(manager=SimpleNamespace(on=0))),
            outbox=SimpleNamespace(),
            recorder=SimpleNamespace(),
            choose_stages=lambda: None,
        )
        self.scribe.filing().prepare(self.scribe, board.device_config(), 500)
        self.scribe.filing().follow(self.scribe, board.device_config(), pipeline)
        self._history.step_flags = firmware.history.LOST  # which spares the coding
        self.work()

    def emit(self, name: str, *fields: int) -> None:
        values = [value + firmware.history.ZERO for value in (self._history.now_ms, *fields)]
        self.scribe.journal.hear(_KINDS[name], np.array(values, np.int32).data, len(values))

    def alarm(self, name: str, on: bool) -> None:
        alarms = firmware.alarm_manager
        bit = alarms.NAMES.index(name)
        self.emit("alarm", bit, on, 0, alarms.priority(1 << bit), alarms.TECHNICAL >> bit & 1, 0)

    def live(self, seconds: int) -> None:
        journal = self.scribe.journal
        beat = [firmware.history.ZERO] * 4
        rate = [0, firmware.history.ZERO + 70]
        for left_s in range(seconds, 0, -1):
            self.seconds += 1
            self._history.now_ms = now_ms = 1000 * self.seconds & firmware.timebase.TIME_MASK
            beat[0] = now_ms - 500 + firmware.history.ZERO
            journal.hear(_KINDS["beat"], beat, len(beat))
            journal.hear(_KINDS["rate"], rate, len(rate))
            if left_s > journal.tape.page_count and journal.tape.next >= journal.tape.end:
                journal.tape.made += 1  # a page that no strip will want
                journal.tape.begin_page()
            else:
                while not journal.tape.step():
                    pass
            journal.count_second(now_ms)
            self.work()

    def work(self) -> None:
        for erases in self._turns():
            self.most_erases_in_a_turn = max(self.most_erases_in_a_turn, erases)

    def stored(self) -> Stored:
        """As a download would have it."""
        self.scribe.journal.close_trend()
        self.scribe.journal.hurry = True
        self.work()
        files = self.flash.recorded()
        listing = {"files": list(files), "leads": [lead.name for lead in self._board.leads]}
        return Stored({"answers": "hello", "board": self._board.name}, listing, files)

    def _turns(self) -> Iterator[int]:
        more = True
        while more:
            before = self.flash.chip.erase_count
            more = self.scribe.work()
            yield self.flash.chip.erase_count - before
