"""How the recording's times are shown: as the time of day if it was live, else as the input's."""

import math
from datetime import timedelta

import numpy as np

from beatkeeper.recording.reader import Recording

_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_DAY_S = 86_400


class Timeline:
    def __init__(self, recording: Recording, offset_s: float = 0.0) -> None:
        self._recording = recording
        self._t = np.unique([0, *(m.at_ms / 1000 for m in recording.marks), recording.duration_s])
        self._shown_s = self._t + offset_s
        times = self._t.tolist() if recording.is_live else []
        known = [(t, clock) for t in times if (clock := recording.clock_at(t))]
        self.started = known[0][1] - timedelta(seconds=known[0][0]) if known else None
        if started := self.started:
            midnight = started.replace(hour=0, minute=0, second=0, microsecond=0)
            ahead_s = [(clock - midnight).total_seconds() - t for t, clock in known]
            shown_s = self._t + np.interp(self._t, [t for t, _ in known], ahead_s)
            self._shown_s = np.maximum.accumulate(shown_s)

    def label(self, t: float, *, seconds: bool = True) -> str:
        """In a download, a stretch whose time of day is unknown gets the time from the start."""
        if self.started and not self._recording.clock_at(t):
            return f"{int(t) // 3600}:{int(t) // 60 % 60:02d}:{int(t) % 60:02d} elapsed"
        shown_s = math.floor(np.interp(t, self._t, self._shown_s) + 1e-3)
        days, rest_s = divmod(shown_s, _DAY_S) if self.started else (0, shown_s)
        text = f"{rest_s // 3600:0{2 if self.started else 1}d}:{rest_s // 60 % 60:02d}"
        text += f":{rest_s % 60:02d}" if seconds else ""
        return text + (f" +{days}d" if days else "")

    def knots(self) -> list[list[float]]:
        """Pairs of a time and what it is shown as, between which straight lines will do."""
        steps = np.diff(np.rint(4 * (self._shown_s - self._t))) != 0
        needed = np.append(True, steps) | np.append(steps, True)
        return np.transpose([self._t, self._shown_s])[needed].round(3).tolist()

    def multiples(self, step_s: float, start_s: float, end_s: float) -> list[float]:
        """The times in this stretch that are shown as a whole number of steps."""
        first, last = np.interp((start_s, end_s), self._t, self._shown_s) / step_s
        shown_s = step_s * np.arange(math.ceil(first), math.floor(last) + 1)
        return np.interp(shown_s, self._shown_s, self._t).tolist()

    def ticks(self, start_s: float, end_s: float, most: int) -> list[tuple[float, str]]:
        first_s, last_s = np.interp((start_s, end_s), self._t, self._shown_s)
        least_s = (last_s - first_s) / most
        days_s = _DAY_S * math.ceil(least_s / _DAY_S)
        step_s = next((step_s for step_s in _TICK_STEPS_S if step_s >= least_s), days_s)
        seconds = step_s < 60 or (not self.started and step_s < 1800)
        return [(t, self.label(t, seconds=seconds)) for t in self.multiples(step_s, start_s, end_s)]


def length(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    if round(seconds) < 3600:
        return "{} min {:02d} s".format(*divmod(round(seconds), 60))
    return "{} h {:02d} min".format(*divmod(round(seconds / 60), 60))
