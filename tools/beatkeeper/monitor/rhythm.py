"""Counts of what the device said about the last minute's beats, and about atrial fibrillation."""

import math
from collections import deque
from typing import Any

from beatkeeper.device.link import Event

_MINUTE_S = 60.0
_BIN_S = 5.0  # that the device's own count may reach further back
_VF_FOUND_WITHIN_S = 6.0  # until then its waves are labelled as beats
_PACED_LASTS_S = 10.0
_MOST_BEATS = 400


class Rhythm:
    def __init__(self) -> None:
        self.af = False
        self._beats = deque[Event](maxlen=_MOST_BEATS)
        self._vf_seen_t = -math.inf
        self._watched_s = self._af_s = 0.0

    def take(self, event: Event, fibrillating: bool) -> None:
        t = event["t"]
        if fibrillating:
            while self._beats and self._beats[-1]["t"] > t - _VF_FOUND_WITHIN_S:
                self._beats.pop()
            self._vf_seen_t = t
        match event:
            case {"type": "beat"} if not fibrillating:
                self._beats.append(event)
            case {"type": "rate", "bpm": int()}:
                self._watched_s += 1
                self._af_s += self.af
            case {"type": "af", "on": on, "at": decided_t} if on != self.af:
                self.af = on
                self._af_s += (decided_t - t) * (1 if on else -1)

    def ventricular_per_minute(self, t: float, devices_count: int | None) -> int | None:
        """The device's count, unless that may hold waves of fibrillation."""
        if t - self._vf_seen_t > _MINUTE_S + _BIN_S:
            return devices_count
        return sum(beat["label"] == "V" for beat in self._since(t - _MINUTE_S))

    def supraventricular_per_minute(self, t: float) -> int | None:
        """No beat is early in atrial fibrillation."""
        flags = (beat.get("supraventricular", False) for beat in self._since(t - _MINUTE_S))
        return None if self.af else sum(flags)

    def is_paced(self, t: float) -> bool:
        return any(beat["label"] == "P" for beat in self._since(t - _PACED_LASTS_S))

    def af_view(self) -> dict[str, Any] | None:
        """None until there has been some."""
        if not (self.af or self._af_s > 0):
            return None
        percent = 100 * self._af_s / max(self._watched_s, 1)
        return {"on": self.af, "burden_percent": min(max(round(percent), 1), 100)}

    def _since(self, t: float) -> list[Event]:
        return [beat for beat in self._beats if beat["t"] > t]
