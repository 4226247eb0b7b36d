"""Asks a board for the recorder's files, piece by piece, while it goes on monitoring."""

import base64
import binascii
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Protocol

from beatkeeper.errors import DeviceError

PAUSE_S = 0.2  # after an answer of "busy"
_TRIES_FOR_THE_LATEST = 100  # for the board to store what it still has in memory
_MOST_TRIES = 600
_MOST_LISTINGS = 20

Answer = dict[str, Any]
Request = tuple[str, dict[str, Any]]  # a command and its arguments


class Asker(Protocol):
    def ask(self, name: str, timeout_s: float | None = None, **arguments: object) -> Answer: ...


@dataclass(frozen=True)
class Stored:
    hello: Answer
    listing: Answer  # the last
    files: dict[str, bytes]


def fetch(connection: Asker, progress: Callable[[int, int], None] | None = None) -> Stored:
    """`progress` is told how many files are done, of how many."""
    talk = conversation(progress)
    name, arguments = next(talk)
    while True:
        answer = connection.ask(name, **arguments)
        if answer.get("busy"):
            time.sleep(PAUSE_S)
        try:
            name, arguments = talk.send(answer)
        except StopIteration as end:
            return end.value


def conversation(
    progress: Callable[[int, int], None] | None = None,
) -> Generator[Request, Answer, Stored]:
    """Yields each request, and is sent its answer."""
    hello = yield "hello", {}
    yield "download", {"flush": True}
    files: dict[str, bytes] = {}
    for _ in range(_MOST_LISTINGS):
        listing = yield from _ask({})
        # Open files first: they are the ones that get moved, and the others only grow by that.
        names = sorted(listing["files"], key=lambda name: not name.startswith("open-"))
        complete = True
        for done, name in enumerate(names):
            if progress:
                progress(done, len(names))
            if name not in files or not name.startswith("strip"):
                data = yield from _read(name, files.pop(name, b""))
                if data is not None:
                    files[name] = data
                elif name.startswith("open-"):  # any other was dropped for good
                    complete = False
        if complete:
            return Stored(hello, listing, files)
    raise DeviceError("the board keeps moving its files faster than they can be read")


def _read(name: str, data: bytes) -> Generator[Request, Answer, bytes | None]:
    """Files only grow, so go on from `data`. None if the file has gone."""
    while True:
        answer = yield from _ask({"file": name, "offset": len(data)})
        if answer.get("gone"):
            return None
        try:
            data += base64.b64decode(answer["data"], validate=True)
        except (KeyError, TypeError, binascii.Error):
            raise DeviceError(f"the board's answer for {name} makes no sense") from None
        if answer.get("end", True):
            return data


def _ask(arguments: dict[str, Any]) -> Generator[Request, Answer, Answer]:
    for tries in range(_MOST_TRIES):
        anyway = {"anyway": True} if tries >= _TRIES_FOR_THE_LATEST else {}
        answer = yield "download", arguments | anyway
        if not answer.get("busy"):
            return answer
    raise DeviceError(
        "the board will not read its flash while the rhythm may need a pulse or an alarm; "
        + "see to the wearer, and download later"
    )
