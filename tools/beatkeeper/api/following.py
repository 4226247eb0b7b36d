"""Follow a board on a serial port, or by radio."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, Self

from beatkeeper.device.cable import Cable
from beatkeeper.device.follower import Follower
from beatkeeper.device.link import Event, Restart, Text, Wave
from beatkeeper.device.ports import open_cable
from beatkeeper.errors import DeviceError, InputError

_ANSWER_S = 10.0


class Board:
    """A running board. It is found again after an unplug or a reset. For one thread at a time."""

    def __init__(self, cable: Cable, timeout: float = _ANSWER_S) -> None:
        self.settings: dict[str, Any] = {}
        self._cable = cable
        self._timeout_s = timeout
        self._follower = Follower(cable.reader())
        self._backlog: deque[Event | Wave] = deque()
        self._silent = False
        give_up_s = time.monotonic() + timeout
        while not self._follower.reader.hello:
            if time.monotonic() > give_up_s:
                cable.close()
                raise DeviceError(f"no Beatkeeper answers on {cable.name}; has it been flashed?")
            self._exchange()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cable.close()

    @property
    def leads(self) -> list[str]:
        return self._follower.reader.leads

    @property
    def measured_rate_hz(self) -> float | None:
        """The chip's sample rate by this computer's clock; None for the first 20 s."""
        return self._follower.measured_rate_hz

    def unix_time(self, t: float) -> float:
        """When, by this computer's clock, the signal was at a recent `t`."""
        return self._follower.unix_s(self._follower.host_s(t))

    def stream(self, seconds: float = math.inf) -> Iterator[Event | Wave]:
        """Events and waves as they arrive, for so many seconds."""
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s:
            if self._backlog:
                yield self._backlog.popleft()
            else:
                self._exchange()

    def events(self, *kinds: str, seconds: float = math.inf) -> Iterator[Event]:
        """The events of these types, or of all."""
        for message in self.stream(seconds):
            if isinstance(message, dict) and (not kinds or message["type"] in kinds):
                yield message

    def set(self, values: Mapping[str, Any], *, store: bool = True) -> None:
        """Change settings; without `store`, only until the board is reset."""
        self.command("set", values=dict(values), store=store)

    def command(self, name: str, **arguments: object) -> dict[str, Any]:
        """Send a command once, and return its answer. What arrives meanwhile is kept."""
        number = self._follower.send(name, **arguments)
        give_up_s = time.monotonic() + self._timeout_s
        while time.monotonic() < give_up_s:
            for answer in self._exchange():
                if answer.get("id") == number and "error" in answer:
                    raise InputError(answer["error"])
                if answer.get("id") == number:
                    return answer
        raise DeviceError(f"the board on {self._cable.name} did not answer {name}")

    def _exchange(self) -> list[dict[str, Any]]:
        """Returns the answers; the rest joins the backlog."""
        follower = self._follower
        answers = []
        messages = follower.hear(self._cable.exchange(follower.outgoing()))
        if follower.t is not None and follower.silent != self._silent:
            self._silent = follower.silent
            self._add("link", live=not self._silent)
        for message in messages:
            match message:
                case Text(fields={"failure": failure}):
                    self._add("failure", cause=failure)
                case Text(fields=fields):
                    self.settings = fields.get("settings", self.settings)
                    answers.append(fields)
                case Restart():
                    self._add("restart", t=message.t, cause=message.cause)
                case _:
                    self._backlog.append(message)
        return answers

    def _add(self, kind: str, **fields: object) -> None:
        self._backlog.append({"type": kind, "t": self._follower.t or 0.0, **fields})


def follow(port: str | None = None, *, timeout: float = _ANSWER_S) -> Board:
    """Connect to the board on `port`, which may be ble:NAME, or to the one that is plugged in."""
    return Board(open_cable(port), timeout)
