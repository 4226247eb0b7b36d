"""Every bed that the ward knows of, the most urgent first. It does no input or output itself."""

import math
import re
import time
from collections.abc import Callable
from typing import Any

from beatkeeper.errors import InputError
from beatkeeper.monitor.alarm_panel import PRIORITIES
from beatkeeper.ward import messages
from beatkeeper.ward.bed import SILENCE_S, Bed, Silencer, own_alarm
from beatkeeper.ward.messages import Fields, Newer, State, Trace

MOST_BEDS = 256


class Census:
    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self.beds: dict[str, Bed] = {}
        self.views: list[dict[str, Any]] = []  # of the beds, as of the last `refresh`
        self.alarms: list[Fields] = []  # of the ward as a whole
        self._now = now
        self._silencer = Silencer()
        self._connected_s = -math.inf
        self._turned_away_s = -math.inf

    def take(self, topic: str, payload: bytes, retained: bool) -> None:
        name, kind = messages.parse_topic(topic) or ("", "")
        now_s = self._now()
        bed = self.beds.get(name)
        match messages.decode(kind, payload):
            case State() | Newer() if not bed and len(self.beds) >= MOST_BEDS:
                self._turned_away_s = now_s
            case State() | Newer() as state:
                bed = self.beds[name] = bed or Bed(name, now_s)
                bed.take_state(state if isinstance(state, State) else None, retained, now_s)
            case Trace() as trace if bed and not retained:
                bed.take_trace(trace, now_s)
            case None if bed and kind == messages.STATE and not payload and not bed.is_heard(now_s):
                del self.beds[name]  # another ward has removed it

    def refresh(self, broker_lost: bool) -> None:
        """Call this often, with or without messages: silence is news too."""
        now_s = self._now()
        self._connected_s = math.inf if broker_lost else min(self._connected_s, now_s)
        # It lasts while the beds find the broker again, so that no restart is too brief to see.
        outage = now_s < self._connected_s + SILENCE_S
        views = [bed.view(now_s, self._connected_s, outage) for bed in self.beds.values()]
        self.views = sorted(views, key=_urgency)
        alarms = [own_alarm("too_many_beds")] if now_s < self._turned_away_s + SILENCE_S else []
        if outage:
            ended = {} if broker_lost else {"on": False, "note": "ended"}
            alarms.insert(0, own_alarm("no_broker") | ended)
        self.alarms = self._silencer.apply(alarms, now_s)

    def silence(self, name: str | None) -> None:
        """The alarms that are on show, of one bed or of all. No bed hears of it."""
        now_s = self._now()
        if name is None:
            self._silencer.silence(self.alarms, now_s)
        chosen = list(self.beds.values()) if name is None else [self._find(name)]
        shown = {view["bed"]: view["alarms"] for view in self.views}
        for bed in chosen:
            bed.silencer.silence(shown.get(bed.name, []), now_s)

    def remove(self, name: str) -> None:
        if self._find(name).is_heard(self._now()) or self._connected_s == math.inf:
            raise InputError(f"{name} can be removed only when it alone has stopped answering.")
        del self.beds[name]

    def _find(self, name: str) -> Bed:
        if name not in self.beds:
            raise InputError(f"There is no bed {name!r}.")
        return self.beds[name]


def _urgency(view: dict[str, Any]) -> tuple[object, ...]:
    """Silencing moves no bed, so that a second press cannot land on another."""
    # Splitting on digits alternates text and numbers, so Bed 2 comes before Bed 10.
    parts = re.split(r"([0-9]+)", view["bed"].casefold())
    name = [int(part) if index % 2 else part for index, part in enumerate(parts)]
    if not view["alarms"]:
        return len(PRIORITIES), False, False, name
    alarm = view["alarms"][0]
    return PRIORITIES.index(alarm["priority"]), not alarm["on"], alarm["acknowledged"], name
