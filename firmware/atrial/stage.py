"""What the atria do: completes each beat's label and reports it, and follows fibrillation."""

from micropython import const

from firmware.core.events import BOOLEAN, NUMBER, TIME, Event
from firmware.core.stage import Stage
from firmware.core.timebase import later_ms
from firmware.ectopy.stage import BEAT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.beats.stage import BeatStage
    from firmware.core.stage import Upstream
    from firmware.ectopy.stage import EctopyStage

AF = Event(0x38, "af", ("at", TIME), ("on", BOOLEAN))
SV_RUN = Event(0x39, "sv_run", ("beats", NUMBER), ("bpm", NUMBER))


class AtrialStage(Stage):
    NAME = "atrial"
    EVENTS = (BEAT, AF, SV_RUN)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._ectopy: EctopyStage = pipeline.ectopy

    def step(self) -> None:
        if self._beats.found:
            at_ms = later_ms(self._history.now_ms, -2)
            ectopy = self._ectopy
            self._outbox.emit(BEAT, self._beats.beat_ms, at_ms, ectopy.label, ectopy.width_ms)
