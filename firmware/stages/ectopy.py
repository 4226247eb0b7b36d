"""Labels each beat, and reports it."""

from micropython import const

from firmware.link.events import TIME, Event
from firmware.stages.stage import Stage
from firmware.timebase import later_ms

NORMAL = const(0)
VENTRICULAR = const(1)
PACED = const(2)
UNKNOWN = const(3)
BEAT = Event(0x20, "beat", ("at", TIME), ("label", ("N", "V", "P", "Q")))


class EctopyStage(Stage):
    EVENTS = (BEAT,)

    label = UNKNOWN  # of the last beat
    width_ms = 0  # its QRS duration, or 0 if that is not known

    def step(self) -> None:
        beats = self._pipeline.beats
        if beats.found:
            self.label = PACED if self._pipeline.pace.paced(beats.beat_ms) else UNKNOWN
            self._outbox.emit(BEAT, beats.beat_ms, later_ms(self._history.now_ms, -2), self.label)
