"""From the 500 Hz waveform to the 250 Hz signal that the detectors see: no drift, no mains."""

import math
from array import array

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, CLEAN_LIMIT_UV, WAVE_LENGTH, ZERO, ZERO16, History

_SAMPLE_HZ = const(250)
_BASELINE_Q = const(6)  # also the pole: 250 Hz / (2 pi * 2**6) = 0.6 Hz
_NOTCH_Q = const(12)
_LOCAL_RADIUS = 0.90  # 8 Hz wide, for a local mains that wanders
_OTHER_RADIUS = 0.96  # 3 Hz wide, so that a wrong `mains_hz` is harmless
_BRIDGE_SAMPLES = const(10)  # a dropout up to this long is bridged; a longer one starts afresh

# The state of one lead.
_UNUSABLE_RUN = const(0)
_BASELINE = const(1)
_NOTCH_MEMORY = const(2)  # two past values each of: input, between the notches, output
_STATE_WORDS = const(8)


def _notch(frequency_hz: int, radius: float) -> tuple[int, int, int, int]:
    """Q12 sizes of b0 (= b2), b1, a1 and a2, for unit gain at 0 Hz."""
    one = 1 << _NOTCH_Q
    twice_cos = 2 * math.cos(2 * math.pi * frequency_hz / _SAMPLE_HZ)
    a1 = round(one * radius * twice_cos)
    a2 = round(one * radius * radius)
    b0 = round((one - a1 + a2) / (2 - twice_cos))
    return b0, round(b0 * twice_cos), a1, a2


class Conditioner:
    def __init__(self, history: History, mains_hz: int) -> None:
        self._history = history
        self._state = array("i", [ZERO] * (_STATE_WORDS * history.lead_count))
        for lead in range(history.lead_count):
            self._state[lead * _STATE_WORDS + _UNUSABLE_RUN] = _BRIDGE_SAMPLES
        self.set_mains(mains_hz)

    def set_mains(self, mains_hz: int) -> None:
        notches = _notch(mains_hz, _LOCAL_RADIUS) + _notch(110 - mains_hz, _OTHER_RADIUS)
        self._coefficients = array("i", notches)

    @micropython.viper
    def run(self, count: int):
        """Make the `count` clean samples from `history.now_ms` on, from twice as many of wave."""
        # The input is within 2**22 uV, so the Q6 baseline is within 2**28. The high-passed signal
        # is held within 2**14. Neither notch's impulse response sums to more than 2.4, so no
        # value passes 2**17, and the Q12 sums, whose weights add up to under 5, stay under 2**31.
        history = self._history
        wave = ptr32(history.wave)
        flags = ptr16(history.flags)
        clean = ptr16(history.clean)
        state = ptr32(self._state)
        weights = ptr32(self._coefficients)
        zero = int(ZERO)
        zero16 = int(ZERO16)
        limit = int(CLEAN_LIMIT_UV)
        wave_mask = int(WAVE_LENGTH) - 1
        clean_mask = int(CLEAN_LENGTH) - 1
        first = int(history.now_ms) >> 2
        for lead in range(int(history.lead_count)):
            mine = lead * _STATE_WORDS
            wave_row = lead * (wave_mask + 1)
            clean_row = lead * (clean_mask + 1)
            for sample in range(first, first + count):
                even = (sample << 1) & wave_mask
                before = (even - 1) & wave_mask
                out = clean_row + (sample & clean_mask)
                run = state[mine + _UNUSABLE_RUN]
                if ((flags[before] | flags[even] | flags[even + 1]) >> lead) & 1:
                    if run < _BRIDGE_SAMPLES:
                        state[mine + _UNUSABLE_RUN] = run + 1
                        clean[out] = clean[clean_row + ((sample - 1) & clean_mask)]
                    else:
                        clean[out] = zero16
                    continue
                state[mine + _UNUSABLE_RUN] = 0

                x = wave[wave_row + even] - zero
                if run == _BRIDGE_SAMPLES:
                    baseline = x << _BASELINE_Q
                    for i in range(mine + _NOTCH_MEMORY, mine + _STATE_WORDS):
                        state[i] = zero
                else:
                    neighbours = wave[wave_row + before] - zero + wave[wave_row + even + 1] - zero
                    x = (x + x + neighbours + 2) >> 2
                    baseline = state[mine + _BASELINE] - zero

                y = x - (baseline >> _BASELINE_Q)
                if y > limit or y < 0 - limit:  # drag the baseline along, to recover sooner
                    y = limit if y > 0 else 0 - limit
                    baseline = (x - y) << _BASELINE_Q
                state[mine + _BASELINE] = baseline + y + zero

                memory = mine + _NOTCH_MEMORY
                for k in range(0, 8, 4):
                    x = y
                    x1 = state[memory] - zero
                    y = (
                        weights[k] * (x + state[memory + 1] - zero)
                        - weights[k + 1] * x1
                        + weights[k + 2] * (state[memory + 2] - zero)
                        - weights[k + 3] * (state[memory + 3] - zero)
                        + (1 << (_NOTCH_Q - 1))
                    ) >> _NOTCH_Q
                    state[memory + 1] = x1 + zero
                    state[memory] = x + zero
                    memory += 2
                state[memory + 1] = state[memory]
                state[memory] = y + zero

                if y > limit or y < 0 - limit:
                    y = limit if y > 0 else 0 - limit
                clean[out] = y + zero16
