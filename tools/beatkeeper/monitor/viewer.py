"""What one browser has been sent, and so what it is still owed."""

from typing import Any

from beatkeeper.device.link import WAVE_HZ
from beatkeeper.monitor.station import Station
from beatkeeper.monitor.tape import Tape, wave_view

_MOST_SAMPLES = 20 * WAVE_HZ


class Viewer:
    """It keeps positions, not a queue: however slow the browser, its next update is the present."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._tape: Tape | None = None
        self._end = self._marks_made = 0
        self._events = self._breathing_at = -1
        self._state: dict[str, Any] = {}

    def update(self) -> dict[str, Any]:
        """Only what has changed."""
        bedside = self._station.bedside
        tape = bedside.tape
        update: dict[str, Any] = {}
        if tape is not self._tape:
            self._tape, self._end, self._marks_made, self._breathing_at = tape, 0, 0, -1
            update["start"] = {"leads": tape.leads, "mains_hz": tape.mains_hz}
        first = max(self._end, tape.first, tape.end - _MOST_SAMPLES)
        if first < tape.end:
            self._end = tape.end
            update["wave"] = wave_view(first, tape.read(first, tape.end))
        if marks := tape.marks_after(self._marks_made):
            self._marks_made = tape.marks_made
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
