"""Turns the odds of fibrillation at each beat into episodes, with a cumulative sum.

Evidence against the present state is summed over time, and never falls below nothing. When it
reaches a limit the state changes, as from where the sum last left nothing.
"""

from micropython import const

from firmware.core.timebase import elapsed_ms, later_ms

# Odds are log odds in sixteenths, and evidence is odds times milliseconds.
_ENDING_ODDS = const(-24)
_ODDS_LIMIT = const(48)  # so that no single beat decides
_TO_START = const(560_000)
_TO_END = const(360_000)
# AF is far likelier to be under way when we first look than to begin in any one minute.
_HEAD_START = const(432_000)
_HEAD_START_ODDS = const(7)  # added to each beat's, until that is used up
_LONGEST_BEAT_MS = const(1500)
_LAG_MS = const(5000)  # of the odds behind the heart
_EARLIEST_MS = const(45_000)  # before the decision


class Episodes:
    def __init__(self) -> None:
        self.since_ms = -1  # the start or end that was last decided
        self.restart(False)

    def restart(self, on: bool) -> None:
        """Go on from this state, with nothing else known of the rhythm."""
        self.on = on
        self._evidence = 0 if on else _HEAD_START
        self._favour = _HEAD_START_ODDS
        self._from_ms = -1

    def add(self, odds: int, beat_ms: int, span_ms: int) -> bool:
        """Weigh a beat that stands for `span_ms` of signal. Return whether the state changed."""
        if self._from_ms < 0:
            self._from_ms = beat_ms
        odds = _ENDING_ODDS - odds if self.on else odds + self._favour
        self._evidence += max(-_ODDS_LIMIT, min(odds, _ODDS_LIMIT)) * min(span_ms, _LONGEST_BEAT_MS)
        age_ms = min(elapsed_ms(beat_ms, self._from_ms), _EARLIEST_MS)
        if self._evidence <= 0:
            self._evidence = self._favour = 0
            age_ms = min(age_ms, _LAG_MS)
        self._from_ms = later_ms(beat_ms, -age_ms)
        if self._evidence < (_TO_END if self.on else _TO_START):
            return False
        self.on = not self.on
        self.since_ms = self._from_ms
        self._from_ms = beat_ms
        self._evidence = self._favour = 0
        return True
