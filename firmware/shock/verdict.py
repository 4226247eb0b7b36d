"""From each lead's scores, second by second, to a decision that holds steady."""

from micropython import const

from firmware.shock.network import BEATS, BLANK, VF, WIDE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

FLUTTER_BPM = const(250)  # wide complexes this fast are flutter, whatever the rate limit

# Votes and evidence are in sixteenths of a natural logarithm of odds.
_MOST_FOR = const(64)
_MOST_AGAINST = const(-192)
_ABSTAINS = const(-16)
_ENOUGH = const(100)  # more than one second can give
_FULL = const(320)
_LEAK = const(16)  # each second while it holds, so that an undecided rhythm lets go
_OBSCURED = const(-32)  # for a second in which noise or a dropout hides the heart

_FLAT = const(1)
_NOISY = const(2)


class Verdict:
    """Whether the rhythm is VF, or wide complexes faster than `limit_bpm`."""

    def __init__(self, limit_bpm: int) -> None:
        self.limit_bpm = limit_bpm
        self.clear()

    def clear(self) -> None:
        self.holds = False
        self.supporters = 0  # a bit for each lead that voted for it when it last won
        self.latest = False  # whether the last second's votes were for it
        self._evidence = 0
        self._total = self._voters = self._abstainers = self._for = 0

    def vote(self, lead: int, scores: "Sequence[int]", bpm: int, coarse: bool) -> None:
        """One lead's say. A lead that shows beats outweighs one that seems to fibrillate."""
        shock, beats = scores[VF], scores[BEATS]
        if bpm > self.limit_bpm or bpm > FLUTTER_BPM:
            shock = max(shock, scores[WIDE])
        else:
            beats = max(beats, scores[WIDE])
        vote = max(min(shock - max(beats, scores[BLANK]), _MOST_FOR), _MOST_AGAINST)
        if vote >= 0 and not coarse or vote < _ABSTAINS and (scores[BLANK] > beats or not coarse):
            self._abstainers |= _NOISY if coarse else _FLAT
            return
        self._total += vote
        self._voters += 1
        if vote > 0:
            self._for |= 1 << lead

    def count(self, doubt: int = 0) -> None:
        """Close this second's vote. With `doubt`, it takes that much more evidence to begin."""
        vote = _OBSCURED if self._abstainers != _FLAT else _MOST_AGAINST
        if self._voters:
            vote = self._total // self._voters + (_ABSTAINS if self._abstainers else 0)
        self.latest = vote > 0
        self._evidence = max(min(self._evidence + vote - _LEAK * self.holds, _FULL), 0)
        if self.latest:
            self.supporters = self._for
            self.holds = self.holds or self._evidence >= _ENOUGH + doubt
        if not self._evidence:
            self.holds = False
        self._total = self._voters = self._abstainers = self._for = 0

    def suspend(self) -> None:
        """The signal is lost. The evidence stands, but it takes a new vote to hold again."""
        self.holds = self.latest = False
        self.supporters = 0
