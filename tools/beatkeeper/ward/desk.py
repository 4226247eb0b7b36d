"""Keeps the census in step with the broker, and tells each browser what it has not yet seen."""

import asyncio
from collections.abc import Callable
from typing import Any

from beatkeeper.device.link import WAVE_HZ
from beatkeeper.errors import InputError
from beatkeeper.monitor.tape import Cursor, Tape
from beatkeeper.ward.bed import TAPE_S, Bed
from beatkeeper.ward.broker import Broker
from beatkeeper.ward.census import Census
from beatkeeper.ward.subscriber import Subscriber

_TICK_S = 0.1


class Desk:
    def __init__(self, broker: Broker, tell: Callable[[str], None] = lambda _: None) -> None:
        """Make it within the event loop that is to run it."""
        self.census = Census()
        self.changed = asyncio.Event()  # pulsed at each tick
        self._loop = asyncio.get_running_loop()
        self._subscriber = Subscriber(broker, self._on_message)
        self._tell = tell
        self._problem = ""

    async def run(self) -> None:
        """Until cancelled, or the broker refuses us before it has ever let us in."""
        subscriber = self._subscriber
        subscriber.start()
        admitted = False
        try:
            while True:
                admitted |= subscriber.connected
                problem = None if subscriber.connected else subscriber.problem
                if problem and problem.refused and not admitted:
                    raise InputError(problem.text)
                text = problem.text if problem else ""
                if text != self._problem:
                    self._problem = text
                    self._tell(f"{text}; trying again" if text else f"{subscriber.broker} is back")
                self.refresh()
                await asyncio.sleep(_TICK_S)
        finally:
            subscriber.close()

    def refresh(self) -> None:
        self.census.refresh(broker_lost=bool(self._problem))
        self.changed.set()
        self.changed.clear()

    def view(self) -> dict[str, Any]:
        """Of the ward as a whole."""
        broker = str(self._subscriber.broker)
        return {"broker": broker, "problem": self._problem, "alarms": self.census.alarms}

    def remove(self, name: str) -> None:
        self.census.remove(name)
        self._subscriber.clear(name)

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        self._loop.call_soon_threadsafe(self.census.take, topic, payload, retained)


class Viewer:
    """It keeps positions, not a queue: however slow the browser, its next update is the present."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._sent: dict[str, object] = {}
        self._views: dict[str, dict[str, Any]] = {}
        self._cursors: dict[Tape, Cursor] = {}
        self._seen: object = None

    def update(self) -> dict[str, Any]:
        """Only what has changed, and no more than once a tick."""
        census = self._desk.census
        if census.views is self._seen:
            return {}
        self._seen = census.views
        views = {view["bed"]: view for view in census.views}
        whole = {"ward": self._desk.view(), "order": list(views)}
        update = {key: value for key, value in whole.items() if value != self._sent.get(key)}
        if changed := [view for name, view in views.items() if view != self._views.get(name)]:
            update["beds"] = changed
        if traces := self._traces([census.beds[name] for name in views if name in census.beds]):
            update["traces"] = traces
        self._sent, self._views = whole, views
        return update

    def _traces(self, beds: list[Bed]) -> list[dict[str, object]]:
        before = self._cursors
        self._cursors = {bed.tape: before.get(bed.tape) or Cursor(bed.tape) for bed in beds}
        return [
            {"bed": bed.name, "start": bed.tape not in before, **new}
            for bed in beds
            if (new := self._cursors[bed.tape].lead_view(0, TAPE_S * WAVE_HZ))
        ]
