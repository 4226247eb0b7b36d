"""Confirms beats on two leads, about 210 ms after their R peaks, and never looks back.

A candidate is a step that stands out more than the two on either side. Three steps on, it is
matched with the shapes of this patient's beats. In the next step the network weighs it, and in
the one after that the finder learns from it. Candidates are at least three steps apart.
"""

from array import array

import micropython
from micropython import const

from firmware.beats.bands import MIDDLE_DELAY, MIDDLE_MASK, log_size
from firmware.beats.channel import LEVEL_PEAKS, SHAPES, SHIFTS, UNLIKE_LAST, Channel
from firmware.beats.network import LIVE_LEADS, SAME_SHAPE, SHAPE_SHARE, USUAL_SWING, BeatNetwork
from firmware.beats.period import period
from firmware.beats.timing import SURE, Timing
from firmware.core.history import ZERO16, History

_SAMPLE_MASK = const((1 << 27) - 1)
_REFRACTORY_SAMPLES = const(44)  # past the end of a broad paced beat
_FAST_REFRACTORY_SAMPLES = const(38)
_FITS = const(34)  # a misfit of 0.6 of the beat's size
_FAST_SAMPLES = const(94)  # 160 bpm
_LEARNING_BEATS = const(3)
_EARLY_SAMPLES = const(125)
_ALIKE = const(6)  # outlines that differ by a tenth
_AMPLE_SWING_UV = const(600)  # more than any P wave's
_HOPELESS = const(-128)
_REPEATING_ODDS = const(96)
_OVERDUE_ODDS = const(32)  # log odds in sixteenths
_SHRUNKEN_ODDS = const(128)
_SHRUNKEN = const(12)  # eighths of an octave: a third of the usual beat
_SHRUNKEN_BEATS = const(12)
_SEARCH_AGE = const(42)  # a candidate lies among the middle band's samples from this old,
_SEARCH_SAMPLES = const(14)  # and this many

# A shape's share of the recent beats is out of 256.
_BEAT_SHARE = const(16)
_RARE = const(32)
_COMMON = const(64)

# What is learnt moves by one part in so many, for each kind of candidate.
_SURE_SLOWNESS = const(5)
_UNSURE_SLOWNESS = const(12)
_REFUSED_SLOWNESS = const(4)

# EC13 says that 0.15 mV must not count. Only where the beats are hardly larger may it.
_SMALLEST_SWING_UV = const(165)
_FAINTEST_SWING_UV = const(90)

_IDLE = const(0)
_MATCHED = const(1)
_WEIGHED = const(2)


@micropython.viper
def _stands_out(saliences: object, newest: int) -> bool:
    """Shift a salience into the last five, and tell whether the middle one is the largest."""
    past = ptr32(saliences)
    for i in range(4):
        past[i] = past[i + 1]
    past[4] = newest
    middle = past[2]
    return middle >= past[0] and middle >= past[1] and middle > past[3] and middle > newest


@micropython.viper
def _sharpest(band: object, first: int) -> int:
    """The sample from `first` on at which the middle band is largest, either way."""
    largest = -1
    sample = 0
    for i in range(first, first + _SEARCH_SAMPLES):
        size = ptr16(band)[i & int(MIDDLE_MASK)] - int(ZERO16)
        if size * size > largest:
            largest = size * size
            sample = i
    return sample


@micropython.viper
def _cheapest(costs: object, count: int) -> int:
    """The index of the least cost. All are then set back to 1."""
    cost = ptr32(costs)
    least = cost[0]
    best = 0
    for trial in range(count):
        if cost[trial] < least:
            least = cost[trial]
            best = trial
        cost[trial] = 1
    return best


class BeatFinder:
    def __init__(self, history: History) -> None:
        self.first = Channel(history)
        self.second = Channel(history)
        self.first.watch(0)
        if history.lead_count > 1:
            self.second.watch(1)
        self.sample = 0  # of the last candidate: its time in ms, over 4
        self.regained = False  # whether it is a shrunken beat, after others were missed
        self.repeats = False  # whether it is a beat only because it repeats the wave before
        self.network = BeatNetwork()
        self.timing = Timing()
        self._history = history
        self._channels = (self.first, self.second)
        self._saliences = array("i", bytes(4 * 5))
        self._costs = array("i", [1] * (SHAPES * SHIFTS))
        self._shares = array("H", bytes(2 * SHAPES))  # of recent beats
        self._shape = self._last_shape = 0  # the best for the candidate, and for the last beat
        self._aligned = 0  # the sample where that fits
        self._swing_uv = 0  # the candidate's, in the lead where it is larger
        self._usual_swing_uv = 2 * _SMALLEST_SWING_UV
        self._shrunken_left = 0
        self._phase = _IDLE

    def step(self) -> bool:
        """Return whether a candidate was weighed. The verdict is then in `network`."""
        channel = self.first
        if self._history.step_flags or not channel.live:
            channel.settle()
        salience = channel.bands.listen(channel.lead)
        channel = self.second
        if channel.lead >= 0:
            if self._history.step_flags or not channel.live:
                channel.settle()
            salience += channel.bands.listen(channel.lead)
        if _stands_out(self._saliences, salience):
            self._locate()
        elif self._phase == _MATCHED:
            return self._weigh()
        elif self._phase:
            self._learn()
        return False

    def _locate(self) -> None:
        best = self.first
        other = self.second
        if other.live and (not best.live or other.bands.clarity() > best.bands.clarity()):
            best = other
        sharpest = _sharpest(best.bands.middle, (self._history.now_ms >> 2) - _SEARCH_AGE)
        sample = (sharpest - MIDDLE_DELAY) & _SAMPLE_MASK
        self.timing.advance((sample - self.sample) & _SAMPLE_MASK)
        self.sample = sample
        fast = self.timing.mean < _FAST_SAMPLES
        refractory = _FAST_REFRACTORY_SAMPLES if fast else _REFRACTORY_SAMPLES
        if self.timing.since >= refractory and self._large_enough():
            self._match()

    def _large_enough(self) -> bool:
        swing_uv = 0
        for channel in self._channels:
            if channel.live:
                channel.survey(self.sample, LEVEL_PEAKS)
                if channel.swing_uv > swing_uv:
                    swing_uv = channel.swing_uv
        self._swing_uv = swing_uv
        return swing_uv >= _SMALLEST_SWING_UV or (
            swing_uv >= _FAINTEST_SWING_UV and 2 * swing_uv > self._usual_swing_uv
        )

    def _match(self) -> None:
        for channel in self._channels:
            if channel.live:
                channel.compare(self.sample, self._costs)
        trial = _cheapest(self._costs, SHAPES * SHIFTS)
        self._shape = trial % SHAPES
        self._aligned = self.sample + trial // SHAPES - SHIFTS // 2
        self._fit(self._aligned, 0)
        context = self.network.context
        self.timing.describe(context)
        context[SHAPE_SHARE] = self._shares[self._shape] >> 2
        context[SAME_SHAPE] = 24 if self._shape == self._last_shape else 0
        context[LIVE_LEADS] = (self.first.live + self.second.live) << 5
        context[USUAL_SWING] = log_size(self._usual_swing_uv * 32 // self._swing_uv)
        self._phase = _MATCHED

    def _fit(self, sample: int, pull: int) -> None:
        for channel in self._channels:
            if channel.live:
                channel.fit(sample, self._shape, pull)

    def _weigh(self) -> bool:
        self._phase = _IDLE
        self.regained = self.repeats = False
        self._hear_leads()
        if self._phase:
            self.network.weigh()
            dwarfed = 5 * self._swing_uv < self._usual_swing_uv
            if dwarfed and self.timing.since < self.timing.mean:  # a P wave, as a rule
                self.network.beat -= SURE
            if self._shares[0] + self._shares[1] < _COMMON:
                self._allow_for_ignorance()
            if _HOPELESS < self.network.beat < _REPEATING_ODDS:
                self._allow_for_repetition()
            if self.timing.beats > 2 and 4 * self.timing.since > 3 * self.timing.mean:
                self._allow_for_shrinking()
                self._allow_for_tachycardia()
        return self._phase == _WEIGHED

    def _hear_leads(self) -> None:
        """A lead that has gone flat is left out, or it would deny the beats in the other."""
        other = self.second
        for channel in self._channels:
            channel.heard = False
            if channel.live:
                channel.describe(self.sample, log_size(self.timing.since), other)
                channel.heard = not channel.bands.is_dead(channel.features)
            other = channel
        all_dead = not (self.first.heard or self.second.heard)
        for channel in self._channels:
            if channel.heard or (all_dead and channel.live):
                channel.heard = True
                self.network.add_lead(channel.features)
                self._phase = _WEIGHED

    def _allow_for_ignorance(self) -> None:
        """No shape is known yet, and only sure beats will teach one. Noise never repeats itself."""
        network = self.network
        if self.timing.since < _EARLY_SAMPLES and self.timing.beats < _LEARNING_BEATS:
            network.beat -= SURE
        elif 0 < network.beat <= SURE and self._swing_uv > _AMPLE_SWING_UV:
            for channel in self._channels:
                if channel.heard and channel.features[UNLIKE_LAST] > _ALIKE:
                    return
            network.beat = SURE + 1

    def _allow_for_repetition(self) -> None:
        """The onset of a sine-like tachycardia looks like a burst of motion, until it repeats."""
        if 2 * self._swing_uv < max(self._usual_swing_uv, _AMPLE_SWING_UV):
            return
        history = self._history
        lag = 0
        for channel in self._channels:
            if channel.heard:
                lag = period(history.clean, channel.lead, history.now_ms >> 2)
                if not lag:
                    return
        if 8 * self.timing.since > 7 * lag:
            self.network.beat = _REPEATING_ODDS
            self.repeats = True

    def _allow_for_shrinking(self) -> None:
        """The network is taught to distrust small waves after large beats: most are P waves."""
        least = _SHRUNKEN
        if self._shrunken_left:  # the level of beats is on its way down
            self._shrunken_left -= 1
            least = 0
        elif 2 * self.timing.since < 3 * self.timing.mean:
            return  # no beat has been missed yet
        for channel in self._channels:
            if channel.live and not channel.bands.is_shrunken_beat(channel.features, least):
                return
        self.network.beat += _SHRUNKEN_ODDS
        self.regained = 2 * self.timing.since >= 3 * self.timing.mean
        if least:
            self._shrunken_left = _SHRUNKEN_BEATS

    def _allow_for_tachycardia(self) -> None:
        """In a sine-like tachycardia, an overdue wave may stand out only at its other extreme."""
        timing = self.timing
        if timing.mean < _FAST_SAMPLES and 4 * timing.since > 5 * timing.mean > 3 * timing.since:
            self.network.beat += _OVERDUE_ODDS

    def _learn(self) -> None:
        self._phase = _IDLE
        log_odds = self.network.beat
        self.timing.learn(log_odds)
        slowness = min(self.timing.beats, _SURE_SLOWNESS) if log_odds > SURE else _UNSURE_SLOWNESS
        misfit = 0
        for channel in self._channels:
            if channel.live and log_odds > 0:
                channel.learn_beat(self.sample, slowness)
                misfit += channel.misfit - _FITS
            elif channel.live:
                channel.bands.learn(channel.features, False, _REFUSED_SLOWNESS)
        if log_odds > SURE:
            self._usual_swing_uv += (self._swing_uv - self._usual_swing_uv) >> 3
            self._learn_shape(misfit < 0)
        if log_odds > 0:
            self._last_shape = self._shape

    def _learn_shape(self, fits: bool) -> None:
        """A beat refines the shape that it fits. Any other takes the place of a rare shape."""
        shares = self._shares
        shares[0] -= (shares[0] + 15) >> 4
        shares[1] -= (shares[1] + 15) >> 4
        if fits:
            self._fit(self._aligned, 1 if shares[self._shape] > _COMMON else 3)
            shares[self._shape] += _BEAT_SHARE
        elif shares[0] < _RARE or shares[1] < _RARE:
            self._shape = 1 if shares[1] < shares[0] else 0
            self._fit(self.sample, 8)
            shares[self._shape] = _BEAT_SHARE
