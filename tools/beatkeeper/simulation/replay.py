"""Plays an input through a simulated board to its end, and reads the link as from a real one."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from beatkeeper.device.link import Event, LinkReader, Restart, Text, Wave
from beatkeeper.errors import DeviceError
from beatkeeper.simulation.rig import Observation, Observer, Rig
from beatkeeper.simulation.setup import Setup

_RUN_ON_S = 0.5  # past the end, so that the last beat is decided
_GIVE_UP_S = 4.0  # past the end, if the link has gone quiet
_BOOT_LIMIT_S = 30.0
_REORDER_S = 50.0  # the start of an AF episode is reported up to 45 s after it


@dataclass
class Outcome:
    events: list[Event] = field(default_factory=list)
    waves: list[Wave] = field(default_factory=list)
    answers: list[dict[str, Any]] = field(default_factory=list)
    restarts: list[Restart] = field(default_factory=list)
    violations: list[str] = field(default_factory=list)
    allocated_bytes: int = 0
    blocked_s: float = 0.0

    def of(self, kind: str, **fields: object) -> list[Event]:
        """The events of one type whose fields have these values."""
        wanted = {"type": kind, **fields}.items()
        return [event for event in self.events if all(event.get(k) == v for k, v in wanted)]

    def times(self, kind: str, **fields: object) -> list[float]:
        return [event["t"] for event in self.of(kind, **fields)]


def replay(
    setup: Setup,
    *,
    on_event: Callable[[Event], None] | None = None,
    on_wave: Callable[[Wave], None] | None = None,
    on_observation: Callable[[Observation], None] | None = None,
    through_failures: bool = False,
    must_start: bool = False,
    afterwards: Observer | None = None,
) -> Outcome:
    """Events come in order of time. Those and waves that no callback takes are in the outcome.

    A failure that the firmware reports raises DeviceError, unless `through_failures`. With
    `must_start`, a board that never monitored raises it even so. `afterwards` takes the board over
    at the end of the input.
    """
    outcome = Outcome()
    listener = _Listener(
        setup, outcome, on_event or outcome.events.append, on_wave or outcome.waves.append
    )

    playing = True

    def observe(observation: Observation) -> bytes | None:
        nonlocal playing
        if playing:
            if on_observation:
                on_observation(observation)
            playing = listener.hear(observation)
            if listener.failure and not through_failures:
                return None
        if playing:
            return b""
        return afterwards(observation) if afterwards and listener.began else None

    try:
        Rig(setup, observe).run()
    finally:
        listener.release(math.inf)
    if listener.failure and (not through_failures or (must_start and not listener.began)):
        raise DeviceError(listener.failure)
    return outcome


class _Listener:
    def __init__(
        self,
        setup: Setup,
        outcome: Outcome,
        on_event: Callable[[Event], None],
        on_wave: Callable[[Wave], None],
    ) -> None:
        self.failure = self._outage = ""
        self._start_s = self._latest_s = setup.start_s
        self._end_s = setup.end_s
        self.began = self._advised = False
        self._outcome = outcome
        self._on_event = on_event
        self._on_wave = on_wave
        self._reader = LinkReader(
            start_s=setup.start_s - setup.start_ms / 1000, names=setup.signal_names
        )
        self._held: list[tuple[float, int, Event]] = []
        self._arrivals = itertools.count()

    def hear(self, observation: Observation) -> bool:
        """Return whether the replay goes on."""
        self._outcome.violations += observation.violations
        self._outcome.allocated_bytes = observation.allocated_bytes
        self._outcome.blocked_s = observation.blocked_s
        for pin in observation.pins:
            self._hold(pin)
        for message in self._reader.feed(observation.sent):
            if isinstance(message, Text):
                self._hear_text(message.fields)
            elif isinstance(message, Restart):
                self._hear_restart(message, observation.woke_s)
            elif isinstance(message, Wave):
                if message.t < self._end_s:
                    self._on_wave(message)
            elif not self.began:
                self._hold({**message, "t": self._start_s})
            elif message["type"] == "rate" and message["t"] >= self._end_s + _RUN_ON_S:
                return False  # the same point of the stream on every runtime
            else:
                self._hold(message)
        if observation.t is None:
            if observation.uptime_s > _BOOT_LIMIT_S:
                self.failure = self.failure or "the firmware never started the chip"
            return observation.uptime_s <= _BOOT_LIMIT_S
        self._reader.resume_no_sooner_than(observation.t)  # where a runtime cannot say better
        self.release(observation.t - _REORDER_S)
        return observation.t < self._end_s + _GIVE_UP_S

    def release(self, until_s: float) -> None:
        while self._held and self._held[0][0] <= until_s:
            self._on_event(heapq.heappop(self._held)[2])

    def _hear_text(self, fields: dict[str, Any]) -> None:
        self._outcome.answers.append(fields)
        if fields.get("monitoring") and not self.began:
            self.began = True
            self._reader.place_hello(self._start_s)  # the input has waited for a failed start
        if fields.get("monitoring"):
            self._outage = ""
        if fields.get("failure", self._outage) != self._outage:  # it is repeated at each try
            self._outage = fields["failure"]
            self._hold({"type": "failure", "t": self._latest_s, "cause": fields["failure"]})
            self.failure = self.failure or fields["failure"]

    def _hear_restart(self, restart: Restart, woke_s: float | None) -> None:
        if woke_s is not None:
            restart = Restart(woke_s, restart.cause)
            self._reader.place_hello(woke_s)
        self._outcome.restarts.append(restart)
        self._hold({"type": "restart", "t": restart.t, "cause": restart.cause})
        if self._advised:  # which the board has forgotten
            self._hold({"type": "shock", "t": restart.t, "advised": False, "reasons": []})

    def _hold(self, event: Event) -> None:
        if event["type"] == "shock":
            self._advised = event["advised"]
        if event["type"] != "pin":
            self._latest_s = max(self._latest_s, event["t"])
        if event["t"] < self._start_s and event["type"] == "gap":
            return
        if event["t"] <= self._end_s:
            heapq.heappush(self._held, (event["t"], next(self._arrivals), event))
