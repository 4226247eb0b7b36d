"""One of the two leads that the beat finder watches, with the shapes that beats have in it."""

from array import array

import micropython
from micropython import const

from firmware.beats.bands import MIDDLE_MASK, Bands, log_size
from firmware.core.history import CLEAN_LENGTH, History
from firmware.core.timebase import STEP_MS

# The features of a lead. Bands.describe writes those before these.
_MISFIT = const(42)
_USUAL_MISFIT = const(43)
_SHAPE_SIZE = const(44)
_SWING = const(45)
_SINCE_BEAT = const(46)
_OTHER_CLARITY = const(47)
_OTHER_MISFIT = const(48)
UNLIKE_LAST = const(49)
SWAY = const(50)  # and the next
FEATURES = const(52)

SHAPES = const(2)
SHIFTS = const(21)  # a shape is tried at each sample within 40 ms of the candidate

# For `survey`: the weight of the upward peak, where the downward one has LEVEL_PEAKS.
LEANS_DOWN = const(3)
LEVEL_PEAKS = const(4)
LEANS_UP = const(5)

_TAPS = const(12)  # a shape is so many samples of the middle band,
_TAP_SAMPLES = const(3)  # so far apart
_FIRST_TAP = const(8 - 16)  # from the candidate: the band's delay, less half the shape
_SLOPES = const(6)  # an outline is so many slopes of the signal itself,
_SLOPE_SAMPLES = const(16)  # each this long and half over the next
_FIRST_SLOPE = const(-28)
_QRS_REACH = const(15)  # samples to either side: 60 ms
_BASELINE_REACH = const(25)  # 100 ms
_ZERO = const(1 << 15)
_LEAST_SUM = const(16)  # added to sizes and distances, so that a flat lead has no say
_GREATEST_COST = const(32767)  # two of these multiply to under 2**30
_SETTLING_STEPS = const(6)
_RETURNING_STEPS = const(9)  # the edge where a lead comes back must have passed
_NO_FIT = const(40)  # the misfit of a shape that is as far from the candidate as nothing is
_WORST_FIT = const(48)  # that the usual misfit takes in
_MISFIT_Q = const(4)
_CLARITY_ZERO = const(128)


class Channel:
    def __init__(self, history: History) -> None:
        self.lead = -1
        self.live = False  # whether the lead has been usable for long enough to be judged
        self.heard = False  # whether it had a say on the last candidate
        self.bands = Bands(history)
        self.features = array("H", bytes(2 * FEATURES))
        self.swing_uv = 0  # from peak to peak, around the candidate
        self.misfit = 0  # of the candidate and its shape, as a logarithm
        self._history = history
        self._shapes = array("H", bytes(2 * SHAPES * _TAPS))
        self._outline = array("H", [_ZERO] * _SLOPES)  # of the last beat
        self._shape_size = 0  # against the candidate's
        self._usual_misfit = 0  # of beats, with _MISFIT_Q more bits
        self._blind_ms = -1
        self._wait_steps = 0

    def watch(self, lead: int) -> None:
        self.lead = lead
        self.live = False
        self._wait_steps = _SETTLING_STEPS
        self._usual_misfit = _NO_FIT << _MISFIT_Q
        self.bands.forget()
        for tap in range(SHAPES * _TAPS):
            self._shapes[tap] = _ZERO

    def settle(self) -> None:
        """Call this in each step that has flags, and in each while the channel is not live."""
        history = self._history
        if (history.step_flags >> self.lead) & 1:
            if history.now_ms - self._blind_ms == STEP_MS:  # the conditioner bridges a single step
                self._wait_steps = _RETURNING_STEPS
            self._blind_ms = history.now_ms
        if self._wait_steps:
            self._wait_steps -= 1
        self.live = not self._wait_steps

    @micropython.viper
    def survey(self, sample: int, upward: int) -> int:
        """Measure the swing around a sample. Return twice its peak's sample, + 1 if that is up.

        `upward` leans the way that the last peak pointed. This one does the same unless the other
        way is clearly larger, so that an RS complex is always placed alike.
        """
        clean = ptr16(self._history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = int(self.lead) * (mask + 1)
        high = high_at = low_at = 0
        low = 2 * _ZERO
        for i in range(sample - _QRS_REACH, sample + _QRS_REACH + 1):
            value = clean[row + (i & mask)]
            if value > high:
                high = value
                high_at = i
            if value < low:
                low = value
                low_at = i
        self.swing_uv = high - low
        # The baseline is the median of zero and the signal to either side.
        baseline = before = clean[row + ((sample - _BASELINE_REACH) & mask)]
        after = clean[row + ((sample + _BASELINE_REACH) & mask)]
        if (before - after) * (before - _ZERO) > 0:  # within 2**29
            baseline = _ZERO if (after - before) * (after - _ZERO) > 0 else after
        if upward * (high - baseline) >= LEVEL_PEAKS * (baseline - low):
            return 2 * high_at + 1
        return 2 * low_at

    @micropython.viper
    def compare(self, sample: int, costs: object):
        """Multiply the cost of each trial by that shape's distance from this lead, at that shift.

        A trial is SHAPES * shift + shape. In a product each lead counts against its own noise, so
        a noisy one is outvoted.
        """
        middle = ptr16(self.bands.middle)
        shapes = ptr16(self._shapes)
        out = ptr32(costs)
        mask = int(MIDDLE_MASK)
        for trial in range(SHAPES * SHIFTS):
            at = sample + _FIRST_TAP - SHIFTS // 2 + (trial >> 1)
            tap = (trial & 1) * _TAPS
            end = tap + _TAPS
            distance = _LEAST_SUM
            while tap < end:
                apart = middle[at & mask] - shapes[tap]
                distance += apart if apart > 0 else 0 - apart
                tap += 1
                at += _TAP_SAMPLES
            out[trial] *= distance if distance < _GREATEST_COST else _GREATEST_COST

    @micropython.viper
    def fit(self, sample: int, shape: int, pull: int):
        """Measure the fit of a shape at a sample, and move it `pull` eighths of the way there."""
        middle = ptr16(self.bands.middle)
        shapes = ptr16(self._shapes)
        mask = int(MIDDLE_MASK)
        size = shape_size = distance = _LEAST_SUM
        sample += _FIRST_TAP
        for tap in range(shape * _TAPS, shape * _TAPS + _TAPS):
            seen = middle[sample & mask] - _ZERO
            known = shapes[tap] - _ZERO
            shapes[tap] = known + _ZERO + (((seen - known) * pull + 4) >> 3)
            size += seen if seen > 0 else 0 - seen
            shape_size += known if known > 0 else 0 - known
            distance += seen - known if seen > known else known - seen
            sample += _TAP_SAMPLES
        # Each ratio is under 2**16. It has five more bits, so the logarithm of 1 comes out as 24.
        self.misfit = int(log_size((distance << 5) // size)) + (_NO_FIT - 24)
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
            at = sample + _FIRST_SLOPE + tap * (_SLOPE_SAMPLES // 2)
            seen = clean[row + ((at + _SLOPE_SAMPLES) & mask)] - clean[row + (at & mask)]
            known = kept[tap] - _ZERO
            if keep:
                kept[tap] = seen + _ZERO
            size += (seen if seen > 0 else 0 - seen) + (known if known > 0 else 0 - known)
            distance += seen - known if seen > known else known - seen
        return (distance << 6) // size

    def describe(self, sample: int, since: int, other: "Channel") -> None:
        """Complete the features, after `survey` and `fit`."""
        features = self.features
        self.bands.describe(features)
        features[_MISFIT] = self.misfit
        features[_USUAL_MISFIT] = self._usual_misfit >> _MISFIT_Q
        features[_SHAPE_SIZE] = self._shape_size
        features[_SWING] = log_size(self.swing_uv)
        features[_SINCE_BEAT] = since
        features[_OTHER_CLARITY] = _CLARITY_ZERO + (other.bands.clarity() if other.live else 0)
        features[_OTHER_MISFIT] = other.misfit if other.live else _NO_FIT
        features[UNLIKE_LAST] = self.outline(sample, False)
        self.bands.describe_sway(features, SWAY)

    def learn_beat(self, sample: int, slowness: int) -> None:
        self.outline(sample, True)
        self.bands.learn(self.features, True, slowness)
        misfit = self.misfit if self.misfit < _WORST_FIT else _WORST_FIT
        self._usual_misfit += ((misfit << _MISFIT_Q) - self._usual_misfit) // slowness
