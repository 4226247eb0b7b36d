"""The chip's clock, measured against the host's."""

from collections import deque

import numpy as np

_WINDOW_S = 5.0
_WINDOWS = 120
_FEWEST_WINDOWS = 4
_ANCHOR_WINDOWS = 3


class ChipClock:
    """Samples arrive late and in bursts, but never early. So the promptest arrival of each window
    lies close to a line, whose slope is the error of the chip's clock.
    """

    def __init__(self) -> None:
        self.speed: float | None = None  # seconds of signal in a second of the host
        self._promptest: deque[tuple[float, float]] = deque(maxlen=_WINDOWS)  # (t, host_s)
        self._window_end_t = 0.0

    def restart(self) -> None:
        """Signal time no longer runs on from where it was."""
        self.speed = None
        self._promptest.clear()

    def hear(self, t: float, host_s: float) -> None:
        """The signal up to `t` had arrived by `host_s`."""
        arrival = (t, host_s)
        if not self._promptest or t >= self._window_end_t:
            self._measure()
            self._promptest.append(arrival)
            self._window_end_t = t + _WINDOW_S
        elif self._lateness_s(arrival) < self._lateness_s(self._promptest[-1]):
            self._promptest[-1] = arrival

    def host_s(self, t: float) -> float | None:
        """When, on the host's clock, the sample at `t` was taken."""
        recent = list(self._promptest)[-_ANCHOR_WINDOWS:]
        if not recent:
            return None
        return t / (self.speed or 1) + min(map(self._lateness_s, recent))

    def _lateness_s(self, arrival: tuple[float, float]) -> float:
        t, host_s = arrival
        return host_s - t / (self.speed or 1)

    def _measure(self) -> None:
        if len(self._promptest) < _FEWEST_WINDOWS:
            return
        # A median of slopes, since a stalled host makes whole windows late.
        t, host_s = np.array(self._promptest).T
        apart = len(t) // 3 + 1
        slope = np.median((host_s[apart:] - host_s[:-apart]) / (t[apart:] - t[:-apart]))
        self.speed = 1 / float(slope) if slope > 0 else None
