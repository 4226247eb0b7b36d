"""When the next beat is due, as evidence on a candidate. It never makes or vetoes a beat."""

from array import array

from micropython import const

from firmware.detect.beat_bands import log_size

FEATURES = const(14)
SURE = const(40)  # log odds in sixteenths: twelve to one

_LONGEST = const(1500)  # all times are in samples: 6 s
_USUAL = const(200)


def _apart(interval: int, expected: int) -> int:
    return min(abs(interval - expected) * 64 // expected, 48)


def _odds(log_odds: int) -> int:
    return min(max(log_odds + 96, 0), 192) >> 2


class Rhythm:
    def __init__(self) -> None:
        self.since = _LONGEST  # from the last beat to the candidate
        self.beats = 0  # so far, up to eight
        self._since_sure = self._since_refused = _LONGEST
        self.mean = self._last = self._before_last = _USUAL
        self._unevenness = 24 << 3
        self._last_odds = self._refused_odds = 0
        self._doubt = 24 << 3  # of recent decisions

    def advance(self, samples: int) -> None:
        self.since = min(self.since + samples, _LONGEST)
        self._since_sure = min(self._since_sure + samples, _LONGEST)
        self._since_refused = min(self._since_refused + samples, _LONGEST)

    def describe(self, features: "array[int]", at: int) -> None:
        since = self.since
        mean = self.mean
        features[at] = log_size(since) << 1
        features[at + 1] = log_size(mean) << 1
        features[at + 2] = min(since * 32 // mean, 80)
        features[at + 3] = _apart(since, mean)
        features[at + 4] = _apart(since, self._last)
        features[at + 5] = _apart(since, self._before_last)
        # In step with the last sure beat, whatever was missed or wrongly counted since?
        features[at + 6] = _apart((self._since_sure + mean // 2) % mean + mean - mean // 2, mean)
        features[at + 7] = min(self._since_sure * 16 // mean, 64)
        features[at + 8] = self._unevenness >> 3
        features[at + 9] = _odds(self._last_odds)
        features[at + 10] = _odds(self._refused_odds)
        features[at + 11] = log_size(self._since_refused)
        features[at + 12] = self._doubt >> 3
        features[at + 13] = self.beats << 2

    def learn(self, log_odds: int) -> None:
        self._doubt += max(48 - (abs(log_odds) >> 1), 0) - (self._doubt >> 3)
        if log_odds <= 0:
            if log_odds > self._refused_odds or self._since_refused > self.since:
                self._refused_odds = log_odds
                self._since_refused = 0
            return
        since = self.since
        if since < _LONGEST:
            sure = log_odds > SURE and self._last_odds > SURE
            if sure:
                self._unevenness += _apart(since, self.mean) - (self._unevenness >> 3)
            slowness = min(self.beats, 5) if sure else 12
            self.mean += (min(since, 2 * self.mean) - self.mean) // max(slowness, 1)
            self._before_last = self._last
            self._last = since
        if log_odds > SURE:
            self._since_sure = 0
        self._last_odds = log_odds
        self.since = 0
        self.beats = min(self.beats + 1, 8)
