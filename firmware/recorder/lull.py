"""When a board that loses frames to its flash can afford to. Only such a board loads this.

A gap sets the shock classifier back, so there must be no sign that it is about to be needed.
"""

from micropython import const

from firmware.alarms.manager import ASYSTOLE, LETHAL, TECHNICAL
from firmware.core.timebase import elapsed_ms
from firmware.ectopy.stage import NORMAL, PACED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.stage import Upstream

_RECOVERY_MS = const(10_000)  # outlasts the writing, and the classifier's learning after it
_SETTLING_MS = const(8000)  # in which VT may yet turn out to be VF
_STEADY_BEATS = const(4)
_SHORTEST_INTERVAL_MS = const(300)
_AFTER_BEAT_MS = const(400)
_LONGEST_INTERVAL_MS = const(2000)


class Lull:
    def __init__(self) -> None:
        self._beat_ms = -1
        self._steady_beats = 0  # since two odd ones in a row, or one that came very soon
        self._normal = False
        self._lethal = self._since_ms = 0

    def allows(self, pipeline: "Upstream", alarms: int, writing: bool) -> bool:
        """Ask after each beat. Writing takes longer than reading, so it must follow one closely."""
        beats, shock = pipeline.beats, pipeline.shock
        if beats.beat_ms != self._beat_ms:
            self._count_beat(pipeline)
        suspect = shock.advised or shock.fibrillating or shock.present
        if alarms & LETHAL != self._lethal:
            self._lethal, self._since_ms = alarms & LETHAL, pipeline.history.now_ms
        if self._lethal:  # it has been raised, and holds through a gap
            if 0 <= elapsed_ms(pipeline.history.now_ms, self._since_ms) < _SETTLING_MS:
                return False
            in_asystole = bool(alarms & ASYSTOLE) and not suspect
            return in_asystole or pipeline.trigger.soonest_pulse_ms() >= _RECOVERY_MS
        if suspect:
            return False
        if alarms & TECHNICAL and (beats.noisy or not pipeline.rate.bpm):  # nothing to miss
            return True
        if self._steady_beats < _STEADY_BEATS:
            return False
        if writing:
            return self._normal and beats.silence_ms <= _AFTER_BEAT_MS
        return beats.silence_ms <= _LONGEST_INTERVAL_MS

    def _count_beat(self, pipeline: "Upstream") -> None:
        self._beat_ms = pipeline.beats.beat_ms
        normal = pipeline.ectopy.label == NORMAL or pipeline.ectopy.label == PACED
        if 0 < pipeline.beats.interval_ms < _SHORTEST_INTERVAL_MS or not (normal or self._normal):
            self._steady_beats = 0
        elif self._steady_beats < _STEADY_BEATS:
            self._steady_beats += 1
        self._normal = normal
