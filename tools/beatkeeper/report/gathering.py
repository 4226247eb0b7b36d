"""One pass over a recording, which sorts what the device said into compact arrays."""

import math
from array import array
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.link import Event
from beatkeeper.recording.reader import Block, Recording
from beatkeeper.report.spells import Episode, Span

LABELS = tuple("NVPQS")  # S is the device's N, flagged as supraventricular

_RELIABLE_SPREAD_UV = 150  # for firmware that does not say whether an ST level is reliable


def _pairs() -> array:
    """Time, value, time, value and so on."""
    return array("d")


class _Episodes(list[Episode]):
    """Follows conditions as they come on and go off. One that never ends lasts to `end_s`."""

    def __init__(self, end_s: float) -> None:
        super().__init__()
        self._end_s = end_s
        self._open: dict[str, Episode] = {}

    def follow(self, name: str, t: float, on: bool) -> None:
        if on and name not in self._open:
            self._open[name] = Episode(name, t, max(t, self._end_s))
            self.append(self._open[name])
        elif not on and (episode := self._open.pop(name, None)):
            episode.end_s = max(t, episode.start_s)

    def leave_on(self, names: set[str], t: float) -> None:
        for name in sorted(names | {*self._open}):
            self.follow(name, t, name in names)


class Gathered:
    def __init__(self, recording: Recording) -> None:
        self.beats, self.paces = _pairs(), _pairs()
        self.rates, self.breathing = _pairs(), _pairs()  # NaN where unknown
        self.st: dict[str, array] = defaultdict(_pairs)
        self.doubtful_st: dict[str, array] = defaultdict(_pairs)
        self.st_withheld: list[tuple[float, str]] = []  # and why
        self.alarms, self.advice, self.af = (_Episodes(recording.duration_s) for _ in range(3))
        self.knows_af = self.knows_supraventricular = False  # whether the firmware looked
        self.trend: list[Event] = []
        self.triggers_s: list[float] = []
        self.marks: list[tuple[float, str]] = []
        self.failures: list[tuple[float, str]] = []
        self.settings: list[tuple[float, dict[str, Any]]] = []
        self.blind: list[Span] = []
        self.losses_s: list[float] = []
        self._rate_hz = recording.rate_hz
        self._next_sample = 0

        run = recording.marks[0].run
        sequence = None
        for block in recording.blocks():
            losses_s, sequence = block.losses(sequence)
            self.losses_s += losses_s
            if block.mark.run != run:
                run = block.mark.run
                for episodes in (self.alarms, self.advice, self.af):
                    episodes.leave_on(set(), self._next_sample / self._rate_hz)
            self._follow_signal(block)
            for event in block.events():
                self._take(event)
        self._note_blind(np.array([recording.length]))

    def _follow_signal(self, block: Block) -> None:
        indices, samples_uv = block.signal()
        self._note_blind(indices[~np.isnan(samples_uv).all(axis=0)])

    def _note_blind(self, seen: NDArray[np.int64]) -> None:
        expected = np.append(self._next_sample, seen + 1)
        for at in np.flatnonzero(seen > expected[:-1]):
            self.blind.append((expected[at] / self._rate_hz, seen[at] / self._rate_hz))
        self._next_sample = int(expected[-1])

    def _take(self, event: Event) -> None:
        t = event["t"]
        match event:
            case {"type": "beat", "label": label}:
                self.knows_supraventricular |= "supraventricular" in event
                label = "S" if label == "N" and event.get("supraventricular") else label
                self.beats.extend((t, LABELS.index(label if label in LABELS else "Q")))
            case {"type": "rate", "bpm": bpm}:
                self.rates.extend((t, math.nan if bpm is None else bpm))
            case {"type": "respiration", "per_minute": per_minute}:
                self.breathing.extend((t, math.nan if per_minute is None else per_minute))
            case {"type": "st", "lead": lead, "uv": int(uv)}:
                reliable = event.get("reliable", event.get("spread_uv", 0) <= _RELIABLE_SPREAD_UV)
                (self.st if reliable else self.doubtful_st)[lead].extend((t, uv))
            case {"type": "st_unknown", "why": why}:
                self.st_withheld.append((t, why))
            case {"type": "trend", "seconds": int() | float()}:
                self.trend.append(event)
                self.knows_supraventricular |= "supraventricular" in event
            case {"type": "pace"}:
                self.paces.extend((t, 0))
            case {"type": "alarm", "name": "apnoea", "on": True, "value": still_s}:
                self.alarms.follow("apnoea", max(t - still_s, 0), True)  # from the last breath
            case {"type": "alarm", "name": name, "on": on}:
                self.alarms.follow(name, t, on)
            case {"type": "shock", "advised": advised}:
                self.advice.follow("shock advised", t, advised)
            case {"type": "af", "on": on}:
                self.knows_af = True
                self.af.follow("af", t, on)
            case {"type": "trigger", "state": "firing"}:
                self.triggers_s.append(t)
            case {"type": "mark", "text": text}:
                self.marks.append((t, text))
            case {"type": "text", "fields": fields}:
                self._take_answer(t, fields)

    def _take_answer(self, t: float, fields: dict[str, Any]) -> None:
        if "failure" in fields:
            self.failures.append((t, str(fields["failure"])))
        values = fields.get("settings")
        if isinstance(values, dict) and not (self.settings and self.settings[-1][1] == values):
            self.settings.append((t, values))
        # A hello tells of what began or ended while nobody was listening.
        state = fields.get("state") if fields.get("answers") == "hello" else None
        match state:
            case {"alarms": list(alarms)}:
                on = {str(a.get("name")) for a in alarms if isinstance(a, dict) and a.get("on")}
                self.alarms.leave_on(on, t)
        match state:
            case {"af": bool(af)}:
                self._take({"type": "af", "t": t, "on": af})
