"""Runs of supraventricular beats. One that starts abruptly lasts for as long as it stays fast."""

from micropython import const

_SHORTEST_RUN = const(3)
_ENTERING_MS = const(500)  # 120 bpm
_STAYING_MS = const(550)
_PATIENCE_BEATS = const(2)  # that do not fit, before a tachycardia is over
_LONGEST_REPORT_MS = const(40_000)  # a longer run is reported in parts
_COUNTED_BEATS = const(100)


class SupraventricularRuns:
    def __init__(self) -> None:
        self.ended_beats = 0  # of a run that the last call ended, or 0
        self.ended_bpm = self.ended_from_ms = 0
        self.racing_beats = 0  # in the present tachycardia
        self.racing_ms = 0  # its recent interval
        self.before_ms = 0  # the interval before it, or 0 if there is none
        self.beats = 0  # in the present run
        self._misfits = self._from_ms = self._span_ms = 0

    def add(
        self, ectopic: bool, normal: bool, beat_ms: int, interval_ms: int, sinus_ms: int
    ) -> bool:
        """Take any beat, and the network's verdict. Return whether it is supraventricular."""
        if self.before_ms and 0 < interval_ms < min(_STAYING_MS, (self.before_ms * 7) >> 3):
            self._misfits = 0
            if normal:
                ectopic = True
                self.racing_beats = min(self.racing_beats + 1, _COUNTED_BEATS)
                self.racing_ms += (interval_ms - self.racing_ms) // min(self.racing_beats, 4)
        elif self.racing_beats > _SHORTEST_RUN and self._misfits < _PATIENCE_BEATS - 1:
            self._misfits += 1
        else:
            enters = ectopic and interval_ms < min(_ENTERING_MS, (sinus_ms * 13) >> 4)
            self.before_ms = sinus_ms if enters else 0
            self.racing_beats = 1 if enters else 0
            self.racing_ms = interval_ms

        self.ended_beats = 0
        if not ectopic or self._span_ms > _LONGEST_REPORT_MS:
            self._end_run()
        if ectopic:
            if self.beats:
                self._span_ms += interval_ms
            else:
                self._from_ms = beat_ms
            self.beats += 1
        return ectopic

    def interrupt(self, may_go_on: bool) -> None:
        """The beats have been lost, or the atria fibrillate."""
        if not may_go_on:
            self.before_ms = self.racing_beats = 0
        self.ended_beats = 0
        self._end_run()

    def _end_run(self) -> None:
        if self.beats >= _SHORTEST_RUN:
            self.ended_beats = self.beats
            self.ended_bpm = (60_000 * (self.beats - 1) + (self._span_ms >> 1)) // self._span_ms
            self.ended_from_ms = self._from_ms
        self.beats = self._span_ms = 0
