"""What a bedside owes the ward. It does no input or output itself."""

import math
from collections.abc import Callable
from typing import Any

from beatkeeper.monitor.bedside import Bedside
from beatkeeper.monitor.tape import Cursor
from beatkeeper.ward.messages import MOST_SAMPLES, STATE, WAVE, Fields

NO_WARD = "no_ward"  # the bedside's alarm for a lost broker, which is no news to a ward

_STATE_EVERY_S = 1.0
_WAVE_EVERY_S = 0.5
_ALARM_FIELDS = ("name", "text", "priority", "on", "acknowledged", "note")


class Feed:
    def __init__(self, bedside: Bedside, view: Callable[[], dict[str, Any]]) -> None:
        self._bedside = bedside
        self._view = view
        self._state: Fields = {}
        self._state_s = self._wave_s = -math.inf
        self._cursor = Cursor(bedside.tape)

    def due(self, now_s: float) -> list[tuple[str, Fields]]:
        """Each message with its kind. A change of state goes at once."""
        if self._bedside.booting:
            return []
        messages = []
        state = _state(self._view())
        if state != self._state or now_s >= self._state_s + _STATE_EVERY_S:
            self._state, self._state_s = state, now_s
            messages.append((STATE, state))
        if now_s >= self._wave_s + _WAVE_EVERY_S and (wave := self._wave()):
            self._wave_s = now_s
            messages.append((WAVE, wave))
        return messages

    def _wave(self) -> Fields | None:
        if self._cursor.tape is not self._bedside.tape:
            self._cursor = Cursor(self._bedside.tape)
        return self._cursor.lead_view(self._bedside.best_row, MOST_SAMPLES)


def _state(view: dict[str, Any]) -> Fields:
    live = view["live"] and not view["notice"]  # which a file that is paused has
    return {
        "live": live,
        "bpm": view["readings"]["bpm"] if live else None,
        "alarms": [
            {name: alarm[name] for name in _ALARM_FIELDS}
            for alarm in view["alarms"]
            if alarm["name"] != NO_WARD
        ],
        "notice": view["notice"],
        "simulated": view["source"]["simulated"],
        "audio_paused": view["audio_paused_s"] > 0,
    }
