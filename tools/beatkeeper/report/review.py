"""What the device decided during a recording, gathered in one pass into compact arrays."""

from array import array
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatkeeper.device.link import Event
from beatkeeper.recording.reader import Block, Recording

Floats = NDArray[np.float64]

IN_FIBRILLATION = "~"

_LABELS = tuple("NVPQ")
_BEAT_DELAY_S = 0.4  # from an R peak to its event, at most
_NO_BEATS_TO_COUNT = ("vf", "noise")  # alarms during which an interval means nothing


@dataclass
class Episode:
    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Series:
    t: Floats
    values: Floats

    def between(self, start_s: float, end_s: float) -> "Series":
        first, end = np.searchsorted(self.t, (start_s, end_s))
        return Series(self.t[first:end], self.values[first:end])


class Spells:
    """Stretches of time, which may be given in any order and overlap."""

    def __init__(self, spells: ArrayLike) -> None:
        pairs = np.reshape(np.asarray(spells, float), (-1, 2))
        starts, ends = pairs[np.argsort(pairs[:, 0])].T
        ends = np.maximum.accumulate(ends)
        begins = starts > np.concatenate([[-np.inf], ends])[:-1]
        self.starts_s, self.ends_s = starts[begins], ends[np.roll(begins, -1)]
        self._totals_s = np.cumsum([0, *(self.ends_s - self.starts_s)])

    def within(self, start_s: ArrayLike, end_s: ArrayLike) -> Floats:
        """How many seconds of them lie between these times."""
        return self._before(end_s) - self._before(start_s)

    def _before(self, t: ArrayLike) -> Floats:
        begun = np.searchsorted(self.starts_s, t)
        return self._totals_s[begun] - np.maximum(np.append(-np.inf, self.ends_s)[begun] - t, 0)


class Review:
    """Times are the recording's."""

    def __init__(self, recording: Recording, start_s: float, end_s: float) -> None:
        self.recording = recording
        self.start_s, self.end_s = start_s, end_s
        found = _Gatherer(recording)

        def series(pairs: array) -> Series:
            t, values = np.reshape(pairs, (-1, 2)).T
            order = np.argsort(t, kind="stable")
            return Series(t[order], values[order]).between(start_s, end_s + 1e-6)

        def inside(episodes: list[Episode]) -> list[Episode]:
            return [
                Episode(episode.name, max(episode.start_s, start_s), min(episode.end_s, end_s))
                for episode in episodes
                if episode.start_s <= end_s and episode.end_s >= start_s
            ]

        beats = series(found.beats)
        self.beats_s = beats.t
        self.labels = np.array(_LABELS)[beats.values.astype(int)]
        self.rate_bpm = series(found.rates)
        self.st_uv = {lead: st for lead, pairs in found.st.items() if len((st := series(pairs)).t)}
        self.paces_s = series(found.paces).t
        self.alarms = inside(found.alarms)
        self.advice = inside(found.advice)
        self.triggers_s = [t for t in sorted(found.triggers_s) if start_s <= t <= end_s]
        self.restarts_s = [t for t in recording.restarts_s if start_s <= t <= end_s]
        self.failures = [(t, text) for t, text in found.failures if start_s <= t <= end_s]
        self.settings = [(t, values) for t, values in found.settings if t <= end_s]

        # Waves of fibrillation that the device took for beats are no ectopy.
        fibrillation = Spells([(a.start_s, a.end_s) for a in self.alarms if a.name == "vf"])
        self.labels[fibrillation.within(self.beats_s - 0.001, self.beats_s) > 1e-4] = (
            IN_FIBRILLATION
        )

        self.blind = Spells(found.blind)  # no lead had a usable sample
        unreadable = [(a.start_s, a.end_s) for a in self.alarms if a.name in _NO_BEATS_TO_COUNT]
        # A lost frame may have held a beat. Frames after the recording's end are not lost.
        last_s = recording.duration_s - 0.1
        unreadable += [(t - _BEAT_DELAY_S, t) for t in found.losses_s if t < last_s]
        broken = Spells([*found.blind, *unreadable])
        self.intervals_s = np.diff(self.beats_s)
        # For each interval, whether the heart was in view throughout.
        self.unbroken = broken.within(self.beats_s[:-1], self.beats_s[1:]) < 1e-4

    def seen_s(self, start_s: float, end_s: float) -> float:
        return end_s - start_s - float(self.blind.within(start_s, end_s))

    def setting_at(self, t: float, key: str) -> object:
        earlier = [values for since_s, values in self.settings if since_s <= t]
        return earlier[-1].get(key) if earlier else None


class _Gatherer:
    def __init__(self, recording: Recording) -> None:
        self.beats, self.rates, self.paces = array("d"), array("d"), array("d")  # time, value, ...
        self.st: dict[str, array] = defaultdict(lambda: array("d"))
        self.alarms: list[Episode] = []
        self.advice: list[Episode] = []
        self.triggers_s: list[float] = []
        self.failures: list[tuple[float, str]] = []
        self.settings: list[tuple[float, dict[str, Any]]] = []
        self.blind: list[tuple[float, float]] = []
        self.losses_s: list[float] = []
        self._recording = recording
        self._open: dict[str, Episode] = {}
        self._next_sample = 0

        run = recording.marks[0].run
        sequence = None
        for block in recording.blocks():
            losses_s, sequence = block.losses(sequence)
            self.losses_s += losses_s
            if block.mark.run != run:
                run = block.mark.run
                self._end_episodes(self._next_sample / recording.rate_hz)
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
            rate_hz = self._recording.rate_hz
            self.blind.append((expected[at] / rate_hz, seen[at] / rate_hz))
        self._next_sample = int(expected[-1])

    def _take(self, event: Event) -> None:
        t = event["t"]
        match event:
            case {"type": "beat", "label": label}:
                self.beats.extend((t, _LABELS.index(label if label in _LABELS else "Q")))
            case {"type": "rate", "bpm": int(bpm)}:
                self.rates.extend((t, bpm))
            case {"type": "st", "lead": lead, "uv": int(uv)}:
                self.st[lead].extend((t, uv))
            case {"type": "pace"}:
                self.paces.extend((t, 0))
            case {"type": "alarm", "name": name, "on": on}:
                self._follow(self.alarms, name, t, on)
            case {"type": "shock", "advised": advised}:
                self._follow(self.advice, "shock advised", t, advised)
            case {"type": "trigger", "state": "firing"}:
                self.triggers_s.append(t)
            case {"type": "text", "fields": fields}:
                self._take_answer(t, fields)

    def _take_answer(self, t: float, fields: dict[str, Any]) -> None:
        if "failure" in fields:
            self.failures.append((t, str(fields["failure"])))
        values = fields.get("settings")
        if isinstance(values, dict) and not (self.settings and self.settings[-1][1] == values):
            self.settings.append((t, values))
        match fields:
            # A hello tells of alarms that began or ended while nobody was listening.
            case {"answers": "hello", "state": {"alarms": list(alarms)}}:
                active = {str(a.get("name")) for a in alarms if isinstance(a, dict) and a.get("on")}
                for name in sorted(active | {*self._open} - {"shock advised"}):
                    self._follow(self.alarms, name, t, name in active)

    def _follow(self, episodes: list[Episode], name: str, t: float, on: bool) -> None:
        if on and name not in self._open:
            self._open[name] = Episode(name, t, max(t, self._recording.duration_s))
            episodes.append(self._open[name])
        elif not on and (episode := self._open.pop(name, None)):
            episode.end_s = max(t, episode.start_s)

    def _end_episodes(self, t: float) -> None:
        for name in list(self._open):
            self._follow([], name, t, False)
