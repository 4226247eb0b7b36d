"""Confirms beats on two leads, about 210 ms after their R peaks, and never looks back.

A candidate is a step that stands out more than the two on either side. Three steps on, it is
matched with the shapes of this patient's beats. One step later the network weighs it.
"""

from array import array

import micropython
from micropython import const

from firmware.detect import beat_rhythm
from firmware.detect.beat_bands import log_size
from firmware.detect.beat_channel import SHAPES, SHIFTS, Channel
from firmware.detect.beat_network import BeatNetwork
from firmware.detect.beat_rhythm import SURE, Rhythm
from firmware.history import History

_SAMPLE_MASK = const((1 << 27) - 1)
_SMALLEST_SWING_UV = const(165)  # EC13: 0.15 mV must not count
_REFRACTORY_SAMPLES = const(38)
_STALE_STEPS = const(150)
_FITS = const(34)  # a misfit of 0.6 of the beat's size
_RARE = const(32)  # an eighth of the beats


class BeatFinder:
    def __init__(self, history: History) -> None:
        self.channels = (Channel(history), Channel(history))
        self.sample = 0  # of the last candidate: its time in ms, over 4
        self.network = BeatNetwork()
        self._history = history
        self.rhythm = Rhythm()
        self._salience = array("i", bytes(4 * 5))  # of the steps before this one, newest first
        self._costs = array("i", [1] * (SHAPES * SHIFTS))
        self._shares = array("H", bytes(2 * SHAPES))  # of recent beats, out of 256
        self._shape = 0  # the candidate's best,
        self._aligned = 0  # and the sample where it fits
        self._pending = False
        self._idle_steps = 0

    def step(self) -> bool:
        """Return whether a candidate was weighed. The verdict is then in `network`."""
        first, second = self.channels
        salience = first.step() + (second.step() if second.lead >= 0 else 0)
        pending = self._pending
        self._pending = False
        if self._idle_steps < _STALE_STEPS:
            self._idle_steps += 1
        sample = self._candidate(salience)
        if sample >= 0:
            self._pending = self._match(sample)
        elif pending and (first.live or second.live):
            self._weigh()
            return True
        return False

    @micropython.viper
    def _candidate(self, salience: int) -> int:
        """The sample where the step three back is sharpest, or -1 if it does not stand out."""
        past = ptr32(self._salience)
        stands_out = True
        for i in range(4):
            past[4 - i] = past[3 - i]
        past[0] = salience
        for i in range(5):
            if past[i] + (1 if i < 2 else 0) > past[2]:
                stands_out = False
        if not stands_out:
            return -1
        channels = self.channels
        channel = channels[0]
        other = channels[1]
        if other.live and (not channel.live or other.bands.clarity() > channel.bands.clarity()):
            channel = other
        middle = ptr16(channel.bands.middle)
        start = (int(self._history.now_ms) >> 2) - 42
        largest = -1
        sample = 0
        for i in range(start, start + 14):
            size = middle[i & 127] - 32768
            if size * size > largest:
                largest = size * size
                sample = i
        return sample - 8 & _SAMPLE_MASK

    def _match(self, sample: int) -> bool:
        """Return whether the candidate is worth weighing."""
        rhythm = self.rhythm
        stale = self._idle_steps == _STALE_STEPS
        rhythm.advance(10 * _STALE_STEPS if stale else sample - self.sample & _SAMPLE_MASK)
        self.sample = sample
        self._idle_steps = 0
        if rhythm.since < _REFRACTORY_SAMPLES:
            return False
        swing_uv = 0
        for channel in self.channels:
            if channel.live:
                channel.survey(sample, 4)
                swing_uv = max(swing_uv, channel.swing_uv)
        if swing_uv < _SMALLEST_SWING_UV:
            return False
        for channel in self.channels:
            if channel.live:
                channel.compare(sample, self._costs)
        trial = self._cheapest()
        self._shape = trial // SHIFTS
        self._aligned = sample + trial % SHIFTS - SHIFTS // 2
        for channel in self.channels:
            if channel.live:
                channel.fit(self._aligned, self._shape, 0)
        return True

    @micropython.viper
    def _cheapest(self) -> int:
        """The index of the least cost. All are then set back to 1."""
        costs = ptr32(self._costs)
        least = costs[0]
        best = 0
        for trial in range(int(SHAPES) * int(SHIFTS)):
            if costs[trial] < least:
                least = costs[trial]
                best = trial
            costs[trial] = 1
        return best

    def _weigh(self) -> None:
        network = self.network
        rhythm = self.rhythm
        channels = self.channels
        live = 0
        for index in range(2):
            channel = channels[index]
            if channel.live:
                live += 1
                channel.describe(log_size(rhythm.since), channels[1 - index])
                network.add_lead(channel.features)
        at = network.rhythm_at + beat_rhythm.FEATURES
        rhythm.describe(network.joined, network.rhythm_at)
        network.joined[at] = self._shares[self._shape] >> 2
        network.joined[at + 1] = live << 5
        network.decide()
        rhythm.learn(network.beat)
        misfit = 0
        for channel in channels:
            if not channel.live:
                continue
            misfit += channel.misfit
            if network.beat <= 0:
                channel.bands.learn(False, 4)
            else:
                channel.learn_beat(min(rhythm.beats, 5) if network.beat > SURE else 12)
        if network.beat > SURE:
            self._learn_shape(misfit < _FITS * live)

    def _learn_shape(self, fits: bool) -> None:
        """A beat refines the shape that it fits. Any other takes the place of a rare shape."""
        shares = self._shares
        for shape in range(SHAPES):
            shares[shape] -= shares[shape] + 15 >> 4
        shape = self._shape if fits else int(shares[1] < shares[0])
        if not fits:
            if shares[shape] >= _RARE:
                return
            shares[shape] = 0
        pull = (1 if shares[shape] > 64 else 3) if fits else 8
        shares[shape] += 16
        for channel in self.channels:
            if channel.live:
                channel.fit(self._aligned if fits else self.sample, shape, pull)
