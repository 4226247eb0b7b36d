"""When the next beat is due, as evidence on a candidate. It never makes or vetoes a beat."""

from array import array

import micropython
from micropython import const

from firmware.beats.bands import log_size

SURE = const(40)  # log odds in sixteenths: twelve to one

_LONGEST = const(1500)  # all times are in samples: 6 s
_USUAL = const(200)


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
        features[0] = log_size(since) << 1
        features[1] = log_size(mean) << 1
        features[2] = _ratio(since, mean << 1, 80)
        features[3] = _ratio(since - mean, mean, 48)
        features[4] = _ratio(since - self._last, self._last, 48)
        features[5] = _ratio(since - self._before_last, self._before_last, 48)
        # In step with the last sure beat, whatever was missed or wrongly counted since?
        features[6] = _ratio((self._since_sure + (mean >> 1)) % mean - (mean >> 1), mean, 48)
        features[7] = _ratio(self._since_sure, mean << 2, 64)
        features[8] = self._unevenness >> 3
        features[9] = _ratio(self._last_odds, 128, 48)
        features[10] = self._doubt >> 3
        features[11] = self.beats << 2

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
