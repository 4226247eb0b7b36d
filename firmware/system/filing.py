"""The recorder's rarer work: joining a session, putting files away, and making room.

    open-BOOT-N    all that was written in one stretch of time, as it came
    stripU-N       such a file that holds a strip, of urgency U
    trend-N        the trend records of those files, which so outlast the strips
    log-N          and their events

Numbers have six digits and count from 1, so those that are missing count what was dropped. A
file is copied before it goes: a power cut can leave records twice, and never loses one.

This module is in the heap only while it works; see `Scribe.filing`.
"""

import io
import os
import sys
from struct import pack

from machine import Pin
from micropython import const

from firmware.beats.stage import SYNC
from firmware.ectopy.stage import BEAT
from firmware.recorder.layout import (
    HEAD_BYTES,
    KIND_PAGE,
    KIND_STAMP,
    KIND_TREND,
    PAGE_BYTES,
    STAMP_BYTES,
    URGENCY_AT,
    VERSION,
    WHOLE_STRIP_PAGES,
)
from firmware.recorder.stage import FOLDER
from firmware.recorder.tape import Tape
from firmware.system.board import port_of

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from firmware.core.board import Board

_FASTEST_LOSSLESS_HZ = const(1000)  # at which an RP2040's ring outlasts an erase
_WAITING_RECORDS_BYTES = const(512)  # more, for the events of a whole arrest
_MOST_STRIPS = const(64)
_TREND_FILES = const(16)  # 15 hold a week, however often the stamp is repeated
_LOG_FILES = const(4)
_SHELF_FILE_BYTES = const(16_300)  # four blocks, less littlefs's pointers
_LEAST_FREE_BLOCKS = const(8)  # and one more for every two strips, to spread the wear
_FREE_BLOCKS = const(3)  # in the answer of statvfs
_SIZE = const(6)  # in that of stat


def unload() -> None:
    package, _, name = __name__.rpartition(".")
    del sys.modules[__name__]
    delattr(sys.modules[package], name)


def prepare(scribe: "Any", board: "Board", rate_hz: int) -> None:
    """Before a session is built, while the heap has a long free stretch."""
    journal = scribe.journal
    journal.cue = SYNC.kind
    scribe.lull = None
    if board["mcu"] != "rp2040" or rate_hz > _FASTEST_LOSSLESS_HZ:
        from firmware.recorder.lull import Lull

        if journal.tape.page_count < WHOLE_STRIP_PAGES:
            tape = Tape(bytearray(WHOLE_STRIP_PAGES * PAGE_BYTES))
            tape.board_leads = journal.tape.board_leads
            journal.tape = tape
            journal.records = journal.records + bytes(_WAITING_RECORDS_BYTES)
        journal.cue = BEAT.kind
        scribe.lull = Lull()
    elif not journal.tape.page_count:
        journal.tape = Tape(port_of(board).spare_memory())


def follow(scribe: "Any", board: "Board", pipeline: "Any") -> None:
    """Take up a session's pipeline, before its first sample."""
    journal = scribe.journal
    tape = journal.tape
    names = [lead["name"] for lead in board["leads"]]
    tape.board_leads = bytes([names.index(name) for name in pipeline.lead_names])
    tape.history = pipeline.history
    tape.begin_page()
    journal.follow_alarms(pipeline.outputs.panel.manager.on)  # which may outlast a reset
    journal.in_af = 0
    scribe.pipeline = pipeline
    pipeline.outbox.listener = journal.hear
    pipeline.recorder.journal = journal
    if "strip" in board["pins"]:
        pipeline.recorder.button = Pin(board["pins"]["strip"], Pin.IN, Pin.PULL_UP)
    pipeline.choose_stages()


def renew(scribe: "Any") -> "Iterator[bool]":
    """Give the scribe a new file, and return the work of putting away those before it."""
    file, scribe.file = scribe.file, None
    if file:
        file.close()
    if scribe.name:
        boot, number = _boot_of(scribe.name), _number(scribe.name) + 1
    else:  # a name is all that tells one boot of the last
        if FOLDER not in os.listdir():
            os.mkdir(FOLDER)
        boot, number = max([0] + list(map(_boot_of, _named(os.listdir(FOLDER), "open-")))) + 1, 1
    scribe.name = "open-%06d-%06d" % (boot, number)
    lap = scribe.journal.lap & 0xFF
    stamp = pack("<BBBIB", STAMP_BYTES - HEAD_BYTES, KIND_STAMP, VERSION, boot, lap)
    scribe.head = stamp + scribe.clock
    scribe.file = io.open(_path(scribe.name), "ab")  # noqa: SIM115, UP020
    return _tidy(scribe.name)


def _path(name: str) -> str:
    return FOLDER + "/" + name


def _named(names: list[str], prefix: str) -> list[str]:
    return sorted(name for name in names if name.startswith(prefix))


def _tidy(current: str) -> "Iterator[bool]":
    """Put away the open files before `current`. A turn does one thing; the last gives False."""
    names = os.listdir(FOLDER)
    for name in _named(names, "open-"):
        if name >= current:
            break
        yield True
        trend, log, urgency = _split(name)
        yield from _shelve(names, "trend-", trend, _TREND_FILES)
        yield from _shelve(names, "log-", log, _LOG_FILES)
        yield True
        if urgency < 0:
            os.remove(_path(name))
        else:
            names.append(_next_name(names, "strip", "%d-" % urgency))
            os.rename(_path(name), _path(names[-1]))
    # The least urgent and oldest sort first. The newest stays, since its number is the count.
    strips = _named(names, "strip")
    if strips:
        strips.remove(max(strips, key=_number))
    while strips:
        yield True
        if len(strips) < _MOST_STRIPS:
            if os.statvfs(FOLDER)[_FREE_BLOCKS] >= _LEAST_FREE_BLOCKS + len(strips) // 2:
                break
            yield True
        os.remove(_path(strips.pop(0)))
    yield False


def _boot_of(name: str) -> int:
    return int(name[5:11])


def _number(name: str) -> int:
    return int(name[-6:])


def _next_name(names: list[str], shelf: str, infix: str) -> str:
    last = max([0] + [_number(name) for name in _named(names, shelf)])
    return "%s%s%06d" % (shelf, infix, last + 1)


def _split(name: str) -> tuple[bytearray, bytearray, int]:
    """A file's trend and its events, each after its stamp; and its urgency, or -1."""
    urgency = -1
    with io.open(_path(name), "rb") as file:  # noqa: UP020
        trend = bytearray(file.read(STAMP_BYTES))
        log = bytearray(trend)
        while length := file.read(1):
            record = length + file.read(length[0] and length[0] + 1)
            if len(record) <= HEAD_BYTES:  # padding
                continue
            if record[1] != KIND_PAGE:
                (trend if record[1] == KIND_TREND else log).extend(record)
            else:
                urgency = max(urgency, min(record[URGENCY_AT], 9))
    return trend, log, urgency


def _shelve(names: list[str], shelf: str, records: "Any", most_files: int) -> "Iterator[bool]":
    if len(records) <= STAMP_BYTES:
        return
    files = _named(names, shelf)
    yield True
    if not files or os.stat(_path(files[-1]))[_SIZE] + len(records) > _SHELF_FILE_BYTES:
        files.append(_next_name(names, shelf, ""))
        names.append(files[-1])
    while len(files) > most_files:
        names.remove(files[0])
        os.remove(_path(files.pop(0)))
        yield True
    with io.open(_path(files[-1]), "ab") as file:  # noqa: UP020
        yield True
        file.write(records, 0, 1)  # as in the scribe, to part one erase from the next
        yield True
        file.write(records, 1, len(records) - 1)
        yield True
