"""One of the two leads that the beat finder watches, with the shapes that beats have in it."""

from array import array

import micropython
from micropython import const

from firmware.beats.bands import Bands, log_size
from firmware.core.history import CLEAN_LENGTH, History

FEATURES = const(50)  # the 42 of the bands, then those of `describe`
SHAPES = const(2)
SHIFTS = const(21)  # a shape is tried at each sample within 40 ms of the candidate

_TAPS = const(12)  # of the middle band, 12 ms apart
_FIRST_TAP = const(8 - 16)  # from the candidate: the band's delay, less half the shape
_SLOPES = const(6)  # of the signal itself, each over 64 ms
_ZERO = const(1 << 15)
_SETTLING_STEPS = const(6)
_RETURNING_STEPS = const(9)  # the edge where a lead comes back must have passed
_NO_FIT = const(40)


class Channel:
    def __init__(self, history: History) -> None:
        self.lead = -1
        self.live = False  # whether the lead has been usable for long enough to be judged
        self.bands = Bands(history)
        self.features = array("H", bytes(2 * FEATURES))
        self.swing_uv = 0  # from peak to peak, around the candidate
        self.misfit = 0  # of the candidate and its shape; at _NO_FIT, as large as the candidate
        self._history = history
        self._shapes = array("H", bytes(2 * SHAPES * _TAPS))
        self._outline = array("H", [_ZERO] * _SLOPES)  # of the last beat
        self._shape_size = 0  # against the candidate's
        self._usual_misfit = 0  # of beats, with four more bits
        self._blind_ms = -1
        self._wait_steps = 0

    def watch(self, lead: int) -> None:
        self.lead = lead
        self.live = False
        self._wait_steps = _SETTLING_STEPS
        self._usual_misfit = _NO_FIT << 4
        self.bands.forget()
        for tap in range(SHAPES * _TAPS):
            self._shapes[tap] = _ZERO

    def settle(self) -> None:
        """Call this in each step that has flags, and in each while the channel is not live."""
        history = self._history
        if history.step_flags >> self.lead & 1:
            if history.now_ms - self._blind_ms == 40:  # the conditioner bridges a single step
                self._wait_steps = _RETURNING_STEPS
            self._blind_ms = history.now_ms
        if self._wait_steps:
            self._wait_steps -= 1
        self.live = not self._wait_steps

    @micropython.viper
    def survey(self, sample: int, upward: int) -> int:
        """Measure the swing within 60 ms of a sample. Return twice its peak's sample, + 1 if up.

        `upward` is 5 if the last peak pointed up, and 3 if down. This one does the same unless
        the other way is clearly larger, so that an RS complex is always placed alike.
        """
        clean = ptr16(self._history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = int(self.lead) * (mask + 1)
        high = top = bottom = 0
        low = 2 * _ZERO
        for i in range(sample - 15, sample + 16):
            x = clean[row + (i & mask)]
            if x > high:
                high = x
                top = i
            if x < low:
                low = x
                bottom = i
        self.swing_uv = high - low
        # The baseline is the median of zero and the signal 100 ms to either side.
        level = clean[row + (sample - 25 & mask)]
        x = clean[row + (sample + 25 & mask)]
        if (level - x) * (level - _ZERO) > 0:  # within 2**29
            level = _ZERO if (x - level) * (x - _ZERO) > 0 else x
        return 2 * top + 1 if upward * (high - level) >= 4 * (level - low) else 2 * bottom

    @micropython.viper
    def compare(self, sample: int, costs: object):
        """Multiply the cost of each shape at each shift by its distance from this lead.

        In a product each lead counts against its own noise, so a noisy one is outvoted.
        """
        middle = ptr16(self.bands.middle)
        shapes = ptr16(self._shapes)
        out = ptr32(costs)
        for trial in range(SHAPES * SHIFTS):
            at = sample + _FIRST_TAP - SHIFTS // 2 + (trial >> 1)
            tap = (trial & 1) * _TAPS
            end = tap + _TAPS
            distance = 16
            while tap < end:
                apart = middle[at & 127] - shapes[tap]
                distance += apart if apart > 0 else 0 - apart
                tap += 1
                at += 3
            out[trial] *= distance if distance < 32767 else 32767  # two of these fit in 2**30

    @micropython.viper
    def fit(self, sample: int, shape: int, pull: int):
        """Measure the fit of a shape at a sample, and move it `pull` eighths of the way there."""
        middle = ptr16(self.bands.middle)
        shapes = ptr16(self._shapes)
        size = shape_size = distance = 16
        sample += _FIRST_TAP
        for tap in range(shape * _TAPS, shape * _TAPS + _TAPS):
            x = middle[sample & 127] - _ZERO
            y = shapes[tap] - _ZERO
            shapes[tap] = y + _ZERO + ((x - y) * pull + 4 >> 3)
            size += x if x > 0 else 0 - x
            shape_size += y if y > 0 else 0 - y
            distance += x - y if x > y else y - x
            sample += 3
        # Each ratio is under 2**16, and has five more bits, so that its logarithm is + 24.
        self.misfit = int(log_size((distance << 5) // size)) + 16
        self._shape_size = log_size((shape_size << 5) // size)

    @micropython.viper
    def outline(self, sample: int, keep: bool) -> int:
        """How unlike the kept beat the slopes around a sample are: 64 if they oppose it.

        The bands have no sign. This tells the crest of a broad tachycardia from its trough.
        """
        clean = ptr16(self._history.clean)
        kept = ptr16(self._outline)
        mask = int(CLEAN_LENGTH) - 1
        row = int(self.lead) * (mask + 1)
        size = distance = 1
        for tap in range(_SLOPES):
            at = sample + 8 * tap - 28
            x = clean[row + (at + 16 & mask)] - clean[row + (at & mask)]
            y = kept[tap] - _ZERO
            if keep:
                kept[tap] = x + _ZERO
            size += (x if x > 0 else 0 - x) + (y if y > 0 else 0 - y)
            distance += x - y if x > y else y - x
        return (distance << 6) // size

    def describe(self, sample: int, since: int, other: "Channel") -> None:
        """Complete the features, after `survey` and `fit`."""
        features = self.features
        self.bands.describe(features)
        features[42] = self.misfit
        features[43] = self._usual_misfit >> 4
        features[44] = self._shape_size
        features[45] = log_size(self.swing_uv)
        features[46] = since
        features[47] = 128 + other.bands.clarity() if other.live else 128
        features[48] = other.misfit if other.live else _NO_FIT
        features[49] = self.outline(sample, False)

    def learn_beat(self, sample: int, slowness: int) -> None:
        self.outline(sample, True)
        self.bands.learn(self.features, True, slowness)
        misfit = self.misfit if self.misfit < 48 else 48
        self._usual_misfit += ((misfit << 4) - self._usual_misfit) // slowness
