"""When the next beat is due, as evidence on a candidate. It never makes or vetoes a beat."""

from array import array

import micropython
from micropython import const

from firmware.beats.bands import log_size

SURE = const(40)  # log odds in sixteenths: twelve to one

_LONGEST = const(1500)  # all times are in samples: 6 s
_USUAL = const(200)

# The features.
_SINCE = const(0)
_MEAN = const(1)
_OVER_MEAN = const(2)  # the time since the last beat, over the mean interval
_OFF_MEAN = const(3)  # how far it is from that mean,
_OFF_LAST = const(4)  # from the last interval,
_OFF_BEFORE_LAST = const(5)  # and from the one before
_OUT_OF_STEP = const(6)
_SINCE_SURE = const(7)
_UNEVENNESS = const(8)
_LAST_ODDS = const(9)
_DOUBT = const(10)
_BEATS = const(11)


@micropython.viper
def _ratio(part: int, whole: int, ceiling: int) -> int:
    """The size of part / whole, in 64ths."""
    ratio = (part if part > 0 else 0 - part) * 64 // whole
    return ratio if ratio < ceiling else ceiling


class Timing:
    def __init__(self) -> None:
        self.since = _LONGEST  # from the last beat to the candidate
        self.beats = 0  # so far, up to eight
        self.mean = self._last = self._before_last = _USUAL
        self._since_sure = _LONGEST
        self._unevenness = self._doubt = 24 << 3  # of recent intervals, and of recent decisions
        self._last_odds = 0

    def advance(self, samples: int) -> None:
        self.since += samples
        self._since_sure += samples
        if self._since_sure > _LONGEST:
            self._since_sure = _LONGEST
            self.since = min(self.since, _LONGEST)

    def describe(self, features: "array[int]") -> None:
        """Write the first twelve features."""
        since = self.since
        mean = self.mean
        features[_SINCE] = log_size(since) << 1
        features[_MEAN] = log_size(mean) << 1
        features[_OVER_MEAN] = _ratio(since, mean << 1, 80)
        features[_OFF_MEAN] = _ratio(since - mean, mean, 48)
        features[_OFF_LAST] = _ratio(since - self._last, self._last, 48)
        features[_OFF_BEFORE_LAST] = _ratio(since - self._before_last, self._before_last, 48)
        # In step with the last sure beat, whatever was missed or wrongly counted since?
        phase = (self._since_sure + (mean >> 1)) % mean - (mean >> 1)
        features[_OUT_OF_STEP] = _ratio(phase, mean, 48)
        features[_SINCE_SURE] = _ratio(self._since_sure, mean << 2, 64)
        features[_UNEVENNESS] = self._unevenness >> 3
        features[_LAST_ODDS] = _ratio(self._last_odds, 128, 48)
        features[_DOUBT] = self._doubt >> 3
        features[_BEATS] = self.beats << 2

    def learn(self, log_odds: int) -> None:
        self._doubt += 48 - _ratio(log_odds, 128, 48) - (self._doubt >> 3)
        if log_odds <= 0:
            return
        since = self.since
        if since < _LONGEST:
            slowness = 12
            if log_odds > SURE and self._last_odds > SURE:
                self._unevenness += _ratio(since - self.mean, self.mean, 48) - (
                    self._unevenness >> 3
                )
                slowness = min(self.beats, 5)
            self.mean += min(since - self.mean, self.mean) // slowness
            self._before_last = self._last
            self._last = since
        if log_odds > SURE:
            self._since_sure = 0
        self._last_odds = log_odds
        self.since = 0
        if self.beats < 8:
            self.beats += 1
