"""A bed's end of the broker. It subscribes to nothing, so nothing there can reach a device."""

import contextlib
import itertools
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

from beatkeeper.monitor.station import Station
from beatkeeper.ward import messages
from beatkeeper.ward.broker import Broker, Connection
from beatkeeper.ward.feed import NO_WARD, Feed
from beatkeeper.ward.messages import STATE, WAVE, Fields

_MOST_WAITING = 4  # of each kind; the oldest gives way
_IDLE_S = 0.25


class Publisher(Connection):
    def __init__(self, broker: Broker, bed: str, *, retain: bool = True) -> None:
        """With `retain` the broker keeps the last state, so a ward that joins late misses none."""
        super().__init__(broker)
        self.bed = messages.check_name(bed)
        self._retain = retain
        self._sender = secrets.token_hex(4)
        self._sequence = itertools.count(1)
        self._waiting = {kind: deque[Fields](maxlen=_MOST_WAITING) for kind in (STATE, WAVE)}
        self._offered = threading.Event()

    def offer(self, kind: str, fields: Fields) -> None:
        """It never waits."""
        self._waiting[kind].append(fields)
        self._offered.set()

    def _begin(self, client: Client) -> None:
        self._waiting[WAVE].clear()
        while len(self._waiting[STATE]) > 1:
            self._waiting[STATE].popleft()
        self.connected = True

    def _work(self, client: Client) -> MQTTErrorCode:
        self._offered.clear()
        for kind, waiting in self._waiting.items():
            # The client's own queue has no bound, so it is given nothing that it cannot write.
            while waiting and not client.want_write():
                fields = {"sender": self._sender, "sequence": next(self._sequence)}
                payload = messages.encode(fields | waiting.popleft())
                retain = self._retain and kind == STATE
                client.publish(messages.topic(self.bed, kind), payload, retain=retain)
        code = client.loop(0)
        self._offered.wait(_IDLE_S)
        return code


@contextlib.contextmanager
def publishing(
    station: Station, publisher: Publisher, tell: Callable[[str], None]
) -> Iterator[None]:
    """The station's own loop makes the messages, so a monitor that hangs falls silent."""
    feed = Feed(station.bedside, station.view)
    told = ""

    def publish() -> None:
        nonlocal told
        for kind, fields in feed.due(time.monotonic()):
            publisher.offer(kind, fields)
        problem = None if publisher.connected else publisher.problem
        if problem or publisher.connected:
            station.bedside.alarms.set_own(NO_WARD, bool(problem))
            news = (
                f"The ward cannot see this bed: {problem.text}. Trying again."
                if problem
                else f"Publishing as {publisher.bed} to {publisher.broker}."
            )
            if news != told:
                tell(told := news)

    station.watchers.append(publish)
    publisher.start()
    try:
        yield
    finally:
        station.watchers.remove(publish)
        publisher.close()
