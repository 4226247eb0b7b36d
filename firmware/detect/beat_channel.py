"""One of the two leads that the beat finder watches, with the shapes that beats have in it."""

from array import array

import micropython
from micropython import const

from firmware.detect import beat_bands
from firmware.detect.beat_bands import MIDDLE_LENGTH, Bands, log_size
from firmware.history import CLEAN_LENGTH, ZERO16, History

FEATURES = const(60)  # those of the bands, then of `fit` and `describe`
SHAPES = const(2)
SHIFTS = const(21)  # a shape is tried at each sample within 40 ms of the candidate

_TAPS = const(12)  # of the middle band, 12 ms apart
_FIRST_TAP = const(8 - 16)  # from the candidate: the band's delay, less half the shape
_ZERO = const(1 << 15)
_SETTLING_STEPS = const(6)
_FIRST_MISFIT = const(40)


class Channel:
    def __init__(self, history: History) -> None:
        self.lead = -1
        self.live = False  # whether the lead has been usable for long enough to be judged
        self.bands = Bands(history)
        self.features = array("H", bytes(2 * FEATURES))
        self.swing_uv = 0  # from peak to peak, around the candidate
        self.misfit = 0  # of the candidate and its shape; at 40, as large as the candidate
        self._history = history
        self._shapes = array("H", bytes(2 * SHAPES * _TAPS))
        self._usual_misfit = 0  # of beats, with four more bits
        self._blind = False
        self._wait_steps = 0

    def watch(self, lead: int) -> None:
        self.lead = lead
        self.live = False
        self._wait_steps = _SETTLING_STEPS
        self._usual_misfit = _FIRST_MISFIT << 4
        self.bands.forget()
        for tap in range(SHAPES * _TAPS):
            self._shapes[tap] = _ZERO

    def step(self) -> int:
        """Return the salience of the step before this one."""
        blind = self._history.step_flags >> self.lead & 1
        if blind and self._blind:  # the conditioner bridges anything shorter
            self._wait_steps = _SETTLING_STEPS
            self.live = False
            return 0
        self._blind = blind
        if self._wait_steps:
            self._wait_steps -= 1
        self.live = not self._wait_steps
        return self.bands.listen(self.lead)

    @micropython.viper
    def survey(self, sample: int, keep: int) -> int:
        """Measure the swing within 60 ms of a sample, and return twice the sample of its peak.

        One is added if it points up. It goes on pointing up (`keep` is 5) or down (3)
        unless the other way is clearly larger, so that an RS complex is always placed alike.
        """
        clean = ptr16(self._history.clean)
        mask = int(CLEAN_LENGTH) - 1
        row = int(self.lead) * (mask + 1)
        high = 0
        low = 1 << 16
        top = bottom = 0
        for i in range(sample - 15, sample + 16):
            x = clean[row + (i & mask)]
            if x > high:
                high = x
                top = i
            if x < low:
                low = x
                bottom = i
        self.swing_uv = high - low
        # The baseline: the median of zero and the signal 100 ms to either side.
        before = clean[row + (sample - 25 & mask)]
        after = clean[row + (sample + 25 & mask)]
        level = int(ZERO16)
        if before > after:
            x = before
            before = after
            after = x
        if level < before:
            level = before
        if level > after:
            level = after
        return 2 * top + 1 if keep * (high - level) >= 4 * (level - low) else 2 * bottom

    @micropython.viper
    def compare(self, sample: int, costs: object):
        """Multiply the cost of each shape at each shift by its distance from this lead.

        In a product each lead counts against its own noise, so a noisy one is outvoted.
        """
        middle = ptr16(self.bands.middle)
        shapes = ptr16(self._shapes)
        out = ptr32(costs)
        for trial in range(SHAPES * SHIFTS):
            tap = _TAPS if trial >= SHIFTS else 0
            at = sample + _FIRST_TAP - SHIFTS // 2 + (trial - SHIFTS if tap else trial)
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
        # Sizes are under 2**19, so the Q6 scale of at most 2**10 keeps products under 2**25.
        middle = ptr16(self.bands.middle)
        shapes = ptr16(self._shapes)
        out = ptr16(self.features)
        mask = int(MIDDLE_LENGTH) - 1
        size = shape_size = distance = scaled = 16
        scale = 0
        for second_pass in range(2):
            for i in range(_TAPS):
                x = middle[sample + _FIRST_TAP + 3 * i & mask] - _ZERO
                y = shapes[shape * _TAPS + i] - _ZERO
                if second_pass:
                    shapes[shape * _TAPS + i] += (x - y) * pull + 4 >> 3
                    x -= y * scale >> 6
                    scaled += x if x > 0 else 0 - x
                else:
                    size += x if x > 0 else 0 - x
                    shape_size += y if y > 0 else 0 - y
                    distance += x - y if x > y else y - x
            scale = (size << 6) // shape_size
            if scale > 1024:
                scale = 1024
        size = int(log_size(size))
        self.misfit = 40 + int(log_size(distance)) - size
        out[51] = int(log_size(scaled)) + 128 - size
        out[52] = int(log_size(shape_size)) + 128 - size

    def describe(self, since: int, other: "Channel") -> None:
        """Complete the features, after `survey` and `fit`."""
        features = self.features
        self.bands.describe(features)
        at = beat_bands.FEATURES + 2
        features[at] = max(self.misfit, 0)
        features[at + 1] = self._usual_misfit >> 4
        features[at + 2] = log_size(self.swing_uv)
        features[at + 3] = since
        features[at + 4] = max(40 + other.bands.clarity(), 0) if other.live else 40
        features[at + 5] = other._usual_misfit >> 4 if other.live else _FIRST_MISFIT
        features[at + 6] = max(other.misfit, 0) if other.live else _FIRST_MISFIT

    def learn_beat(self, slowness: int) -> None:
        self.bands.learn(True, slowness)
        self._usual_misfit += ((min(max(self.misfit, 0), 48) << 4) - self._usual_misfit) // slowness
