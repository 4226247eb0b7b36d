"""What one browser has been sent, and so what it is still owed."""

from typing import Any

from beatkeeper.device.link import WAVE_HZ
from beatkeeper.monitor.station import Station
from beatkeeper.monitor.tape import Cursor, wave_view

_MOST_SAMPLES = 20 * WAVE_HZ


class Viewer:
    """It keeps positions, not a queue: however slow the browser, its next update is the present."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._cursor: Cursor | None = None
        self._events = self._breathing_at = -1
        self._state: dict[str, Any] = {}

    def update(self) -> dict[str, Any]:
        """Only what has changed."""
        bedside = self._station.bedside
        tape = bedside.tape
        update: dict[str, Any] = {}
        if self._cursor is None or self._cursor.tape is not tape:
            self._cursor, self._breathing_at = Cursor(tape), -1
            update["start"] = {"leads": tape.leads, "mains_hz": tape.mains_hz}
        if new := self._cursor.samples(_MOST_SAMPLES):
            update["wave"] = wave_view(*new)
        if marks := self._cursor.marks():
            update["marks"] = marks
        if breathing := tape.breathing_after(self._breathing_at):
            self._breathing_at = breathing[-1]["at"]
            update["breathing"] = breathing
        if bedside.log.count != self._events:
            self._events = bedside.log.count
            update["events"] = bedside.log.view()
        if (state := self._station.view()) != self._state:
            self._state = update["state"] = state
        return update
