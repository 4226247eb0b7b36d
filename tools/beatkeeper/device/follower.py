"""The conversation with a running board. It does no input or output itself."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable

from beatkeeper.device.clock import ChipClock
from beatkeeper.device.link import (
    WAVE_HZ,
    LinkReader,
    Message,
    Restart,
    Text,
    Wave,
    encode_command,
    utc_now,
)

SILENCE_S = 2.0  # a board sends its rate every second, even without its waveform

_ASK_AGAIN_S = 1.5
_SIGNAL_FOLLOWS_S = 0.5  # a hello
_MOST_FRAMES_IN_A_GLITCH = 25
_MOST_HELD = 1000


class Follower:
    """Give `hear` all that arrives, and send the board whatever `outgoing` returns.

    It asks the board to say hello whenever an event may have been missed, since the answer holds
    the board's whole state. After a long break it holds the signal back until that answer, which
    alone tells a gap from a restart.
    """

    def __init__(self, reader: LinkReader, now: Callable[[], float] = time.monotonic) -> None:
        self.reader = reader
        self.now = now
        self.clock = ChipClock()
        self.t: float | None = None  # how far the signal has come
        self.heard_s = now()  # when it last moved
        self._commands = b""
        self._ids = itertools.count(1)
        self._in_doubt = True
        self._ask_s = 0.0
        self._greeted_s = -math.inf
        self._held: deque[Message] | None = None

    @property
    def silent(self) -> bool:
        """A board that answers commands but whose signal stands still is silent too."""
        return self.now() - self.heard_s > SILENCE_S

    @property
    def measured_rate_hz(self) -> float | None:
        """The chip's sample rate by the host's clock."""
        nominal_hz, speed = self.reader.hello.get("rate_hz"), self.clock.speed
        return nominal_hz * speed if nominal_hz and speed else None

    def host_s(self, t: float) -> float:
        """When the signal was at `t`, on the clock `now`."""
        host_s = self.clock.host_s(t)
        return self.now() if host_s is None else host_s

    def unix_s(self, host_s: float) -> float:
        return time.time() - self.now() + host_s

    def send(self, name: str, **arguments: object) -> int:
        """Returns the id that the answer will bear."""
        number = next(self._ids)
        self._commands += encode_command(name, id=number, **arguments)
        return number

    def outgoing(self) -> bytes:
        if (self._in_doubt or self.silent) and self.now() >= self._ask_s:
            self._ask_s = self.now() + _ASK_AGAIN_S
            # With no id, a cable that loses nothing can tell that it is only asked again.
            self._commands += encode_command("hello", utc=utc_now())
        commands, self._commands = self._commands, b""
        return commands

    def hear(self, data: bytes) -> list[Message]:
        reader = self.reader
        if self.t is not None:
            reader.resume_no_sooner_than(self.t + self.now() - self.heard_s)
        messages: list[Message] = []
        # On a slow link, the signal that follows a hello comes apart from it.
        broken = self.silent and self.now() - self._greeted_s > SILENCE_S
        missed = reader.missed_frames
        for message in reader.feed(data):
            if reader.missed_frames != missed:
                broken |= reader.missed_frames - missed > _MOST_FRAMES_IN_A_GLITCH
                missed = reader.missed_frames
                self._in_doubt = True
            if isinstance(message, dict) and message["type"] == "shed" and message["events"]:
                self._in_doubt = True
            match message:
                case Restart():
                    self._held = None
                    messages.append(message)
                case Text(fields={"answers": "hello"}):
                    messages += [*(self._held or ()), message]
                    self._held = None
                    self._in_doubt = broken = False
                    self._greeted_s = self.now()
                    self._ask_s = max(self._ask_s, self._greeted_s + _SIGNAL_FOLLOWS_S)
                case Text():
                    messages.append(message)
                case _ if not reader.hello:
                    pass  # its leads have no names yet
                case _ if self._held is not None:
                    self._held.append(message)
                case _ if broken:
                    self._held = deque([message], _MOST_HELD)
                    self._in_doubt = True
                    self._ask_s = 0.0
                case _:
                    messages.append(message)
        self._keep_time(messages)
        return messages

    def _keep_time(self, messages: list[Message]) -> None:
        newest_t = None
        for message in messages:
            match message:
                case Wave(t=t, flags=flags):
                    newest_t = t + len(flags) / WAVE_HZ
                case {"type": "rate", "t": t}:
                    newest_t = t
                case Restart():
                    newest_t = None
                    self.clock.restart()
        if newest_t is not None and newest_t != self.t:
            if self.silent:
                self.clock.restart()  # the chip may have stood still meanwhile, or the host
            self.t, self.heard_s = newest_t, self.now()
            self.clock.hear(newest_t, self.heard_s)
