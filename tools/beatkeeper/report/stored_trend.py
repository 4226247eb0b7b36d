"""The minute-by-minute trend that a board stores. Between its strips, nothing else is known."""

from collections.abc import Iterator, Sequence

import numpy as np

from beatkeeper.device.link import Event
from beatkeeper.report.spells import Series, Spells

_FIELDS = {"": "beats", "V": "ventricular", "S": "supraventricular"}  # by label; "" is any


class StoredTrend:
    def __init__(self, minutes: Sequence[Event], spoilt: Spells) -> None:
        """Each minute's time is its end. Those that touch `spoilt` are left out."""
        self._minutes = [m for m in minutes if not spoilt.within(m["t"] - m["seconds"], m["t"])]
        self.spells = Spells([(m["t"] - m["seconds"], m["t"]) for m in self._minutes])

    def __bool__(self) -> bool:
        return bool(self._minutes)

    def counts(self, label: str) -> Series:
        """At the middle of each minute."""
        field = _FIELDS.get(label)
        pairs = sorted((m["t"] - m["seconds"] / 2, m.get(field or "", 0)) for m in self._minutes)
        return Series(*np.reshape(pairs, (-1, 2)).astype(float).T)

    def extremes(self, known: Series, blind: Spells) -> Iterator[tuple[float, float]]:
        """Rates beyond those `known` of their minute, each put at a time without a waveform."""
        for minute in self._minutes:
            start_s, end_s = minute["t"] - minute["seconds"], minute["t"]
            bpm = known.between(start_s, end_s + 1e-3).values
            times_s = np.linspace(start_s, end_s, 8)[1:-1]
            for t in times_s[blind.holds(times_s)][-1:].tolist():
                if (lowest := minute.get("lowest")) and lowest < bpm.min(initial=np.inf):
                    yield t, lowest
                if (highest := minute.get("highest")) and highest > bpm.max(initial=0):
                    yield t, highest
