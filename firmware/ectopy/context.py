"""What the ectopy network is told beside a beat's shape: the signs of artefact around it."""

from micropython import const

from firmware.core.timebase import TIME_MASK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

    from firmware.beats.stage import BeatStage
    from firmware.ectopy.families import BeatFamilies

# The features. Each spans about 1024.
_ODDS = const(0)  # the finder's, that this is a beat,
_LAST_ODDS = const(1)
_MEAN_ODDS = const(2)
_NOISE = const(3)  # and that noise drowns the signal
_MEAN_NOISE = const(4)
_SWAY = const(5)  # slow motion, against this beat
_NORMAL_SHARE = const(6)  # how well the normal beat is known
_OFF_BEAT = const(7)  # how far this beat is from a time at which a normal one was due
_DUE = const(8)  # how many were due since the last one,
_MARCHED = const(9)  # and how many of those times had a beat of any shape
CONTEXT = const(10)

_SURE_ODDS = const(192)
_NOISE_RANGE = const(192)
_ON_TIME_MS = const(44)
_MOST_DUE = const(8)
_EACH_DUE = const(128)


class BeatContext:
    def __init__(self, beats: "BeatStage", families: "BeatFamilies") -> None:
        self._beats = beats
        self._families = families
        self._normal_ms = 0  # the last beat of the normal family
        self._marched = 0

    def describe(self, features: "array[int]") -> None:
        """After the beat has been sorted. `features` still hold those of the beat before."""
        beats, families = self._beats, self._families
        features[_LAST_ODDS] = features[_ODDS]
        features[_ODDS] = odds = 5 * min(beats.odds, _SURE_ODDS)
        features[_MEAN_ODDS] += (odds - features[_MEAN_ODDS]) >> 2
        features[_NOISE] = noise = 4 * max(min(beats.noise_odds, 64) + _NOISE_RANGE, 0)
        features[_MEAN_NOISE] += (noise - features[_MEAN_NOISE]) >> 2
        features[_SWAY] = beats.sway << 4
        features[_NORMAL_SHARE] = min(families.normal_share() >> 2, 1024)

        # Normal beats march on through artefact. A ventricular rhythm takes their place.
        interval_ms = families.normal_interval_ms
        since_ms = ((beats.beat_ms - self._normal_ms) & TIME_MASK) + (interval_ms >> 1)
        off_ms = abs(since_ms % interval_ms - (interval_ms >> 1))
        due = since_ms // interval_ms
        if off_ms < _ON_TIME_MS and due <= _MOST_DUE:
            self._marched = min(self._marched + 1, _MOST_DUE)
        features[_OFF_BEAT] = 4 * min(off_ms, 200)
        features[_DUE] = _EACH_DUE * min(due, _MOST_DUE)
        features[_MARCHED] = _EACH_DUE * self._marched
        if families.family == families.normal:
            self._normal_ms = beats.beat_ms
            self._marched = 0
