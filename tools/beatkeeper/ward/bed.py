"""One bed, as the ward knows it. Times are on the ward's own clock, never a bed's."""

import math
from typing import Any

from beatkeeper.monitor.alarm_panel import last_known, urgency
from beatkeeper.monitor.tape import Tape
from beatkeeper.ward.messages import Fields, State, Trace

SILENCE_S = 3.5  # a bed gives its state every second
SILENCED_S = 120
TAPE_S = 8  # for a browser that has just come

_MOST_SENDERS = 4

_OWN_ALARMS = {
    "bed_lost": ("Bed not responding", "medium"),
    "no_broker": ("No connection to the broker", "medium"),
    "name_clash": ("Two monitors have this name", "medium"),
    "unreadable": ("Cannot read this bed: update the ward", "medium"),
    "too_many_beds": ("Too many beds: some are not shown", "medium"),
    "not_monitoring": ("Not monitoring", "low"),
}


def own_alarm(name: str) -> Fields:
    """One that only the ward can know of."""
    text, priority = _OWN_ALARMS[name]
    return {
        "name": name,
        "text": text,
        "priority": priority,
        "on": True,
        "acknowledged": False,
        "note": "",
    }


class Silencer:
    """Keeps alarms quiet on the ward for a while. One that ends and comes again sounds again."""

    def __init__(self) -> None:
        self._until_s: dict[str, float] = {}  # by the alarm's name
        self._was_on: set[str] = set()

    def silence(self, alarms: list[Fields], now_s: float) -> None:
        self._until_s = {alarm["name"]: now_s + SILENCED_S for alarm in alarms}

    def apply(self, alarms: list[Fields], now_s: float) -> list[Fields]:
        on = {alarm["name"] for alarm in alarms if alarm["on"]}
        lasting = {alarm["name"] for alarm in alarms} - (on - self._was_on)
        self._was_on = on
        self._until_s = {
            name: until_s
            for name, until_s in self._until_s.items()
            if name in lasting and now_s < until_s
        }
        return [{**alarm, "silenced": alarm["name"] in self._until_s} for alarm in alarms]


class Bed:
    def __init__(self, name: str, now_s: float) -> None:
        self.name = name
        self.silencer = Silencer()
        self.tape = Tape([], 50, TAPE_S)
        self._tape_source = ("", "")  # the sender and the lead
        self._known_s = now_s
        self._heard_s = -math.inf
        self._state: State | None = None  # None if it is of a later version
        self._senders: dict[str, tuple[State, float]] = {}  # the last heard is last
        self._clash_s = -math.inf

    def take_state(self, state: State | None, retained: bool, now_s: float) -> None:
        """A retained state may be days old, so it is no sign of life."""
        if retained:
            if not self.is_heard(now_s):
                self._state = state
            return
        if state:
            before, _ = self._senders.get(state.sender, (None, 0))
            if before and state.sequence <= before.sequence:
                return  # it was held up in a connection that has since been replaced
            # A monitor that was restarted is a new sender too, but the old one is not heard again.
            if before and state.sender != next(reversed(self._senders)):
                self._clash_s = now_s
            self._senders.pop(state.sender, None)
            self._senders[state.sender] = state, now_s
            if len(self._senders) > _MOST_SENDERS:
                del self._senders[next(iter(self._senders))]
        self._state, self._heard_s = state, now_s

    def take_trace(self, trace: Trace, now_s: float) -> None:
        if not self._state or self._state.sender != trace.sender or self._clashes(now_s):
            return
        source = trace.sender, trace.lead
        if source != self._tape_source or trace.first < self.tape.end:
            self._tape_source, self.tape = source, Tape([trace.lead], trace.mains_hz, TAPE_S)
        self.tape.append(trace.first, trace.wave)
        for at in trace.paces_at:
            self.tape.mark(at, "pace")

    def is_heard(self, now_s: float) -> bool:
        return now_s - self._heard_s < SILENCE_S

    def view(self, now_s: float, connected_s: float, outage: bool) -> dict[str, Any]:
        """`connected_s` is when the broker was reached, or infinite while it is lost."""
        state = self._state or State("", 0, False, None, [own_alarm("unreadable")])
        heard = self.is_heard(now_s) and self._heard_s >= connected_s
        clash = heard and self._clashes(now_s)
        live = heard and state.live and not clash
        notice = state.notice if heard else ""
        if clash:
            alarms = [*self._alarms_of_all(now_s), own_alarm("name_clash")]
        elif heard:
            explained = live or any(alarm["on"] for alarm in state.alarms)
            alarms = state.alarms if explained else [*state.alarms, own_alarm("not_monitoring")]
        elif outage or now_s - self._known_s >= SILENCE_S:
            lost = own_alarm("no_broker" if outage else "bed_lost")
            alarms = [*last_known(state.alarms), lost]
            notice = lost["text"] if len(alarms) > 1 else ""  # a tile names only its first alarm
        else:
            alarms, notice = state.alarms, "Waiting for the bed"
        return {
            "bed": self.name,
            "live": live,
            "bpm": state.bpm if live else None,
            "alarms": self.silencer.apply(sorted(alarms, key=urgency), now_s),
            "notice": notice,
            "simulated": state.simulated,
            "audio_paused": live and state.audio_paused,
        }

    def _clashes(self, now_s: float) -> bool:
        return now_s - self._clash_s < SILENCE_S

    def _alarms_of_all(self, now_s: float) -> list[Fields]:
        states = [state for state, heard_s in self._senders.values() if now_s - heard_s < SILENCE_S]
        alarms = sorted((alarm for state in states for alarm in state.alarms), key=urgency)
        return list({alarm["name"]: alarm for alarm in reversed(alarms)}.values())
