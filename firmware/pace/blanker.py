"""Takes pacemaker pulses and their overshoot out of the 500 Hz waveform.

The signal is held level through a pulse. An overshoot can outlast the QRS that follows, so it
cannot be blanked: three more samples give its size and decay, and it is subtracted from then on.
Mains would spoil that fit, so where there is any, the held level goes on humming as it did.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import LOST, WAVE_LENGTH, History

_ZERO = const(1 << 29)
_DECAY_Q = const(15)  # of the share of an overshoot that is left one sample later
_FASTEST_DECAY = const(12055)  # a time constant of 2 ms
_SLOWEST_DECAY = const(32444)  # 200 ms
_TAIL_Q = const(4)
_SMALLEST_TAIL_UV = const(80)
_LONGEST_HOLD_SAMPLES = const(16)

# The state of one lead.
_TAIL = const(0)  # the overshoot now, + _ZERO
_DECAY = const(1)  # 0 until one has been measured
_STAGE = const(2)  # 0 at rest; after a pulse, which of the three samples comes next
_FIRST = const(3)  # the first two of them, less the held level, + _ZERO
_SECOND = const(4)
_MOVEMENT = const(5)  # how far the ECG moved in two samples, just before the hold
_HELD = const(6)  # samples so far
_HUMS = const(7)  # whether that movement was mostly mains
_STATE_WORDS = const(8)


class Blanker:
    def __init__(self, history: History) -> None:
        self.active = False  # whether `run` has work even without a pulse
        self.mains_samples = 10  # a whole number of cycles
        self._history = history
        self._state = array("i", ([_ZERO] + [0] * (_STATE_WORDS - 1)) * history.lead_count)

    @micropython.viper
    def run(self, index: int, busy: int, pulse_ended: int):
        """Mend the wave sample at `index`. With `busy`, it may hold part of a pulse."""
        # An overshoot is within 2**23 uV, so 2**27 in Q4, and is multiplied in two halves.
        history = self._history
        wave = ptr32(history.wave)
        flags = ptr16(history.flags)
        state = ptr32(self._state)
        mask = int(WAVE_LENGTH) - 1
        before = (index - 1) & mask
        lost = flags[index] & int(LOST)
        period = int(self.mains_samples)
        active = 0
        for lead in range(int(history.lead_count)):
            mine = lead * _STATE_WORDS
            row = lead * (mask + 1)
            bit = 1 << lead
            decay = state[mine + _DECAY]
            tail = state[mine + _TAIL] - _ZERO
            tail = (tail >> _DECAY_Q) * decay + ((tail & 0x7FFF) * decay >> _DECAY_Q)
            if tail < 0:
                tail += 1  # so that rounding down does not keep it alive
            stage = 1 if pulse_ended else state[mine + _STAGE]
            held = state[mine + _HELD]
            if busy and not held:
                plain = int(self._movement(row, index, 0))
                without_mains = int(self._movement(row, index, period))
                state[mine + _HUMS] = 1 if 2 * without_mains < plain else 0
                state[mine + _MOVEMENT] = without_mains if state[mine + _HUMS] else plain
            movement = state[mine + _MOVEMENT]
            level = wave[row + before]
            if state[mine + _HUMS]:
                level += wave[row + (index - period & mask)] - wave[row + (before - period & mask)]
            offset = wave[row + index] - level

            hold = 1
            if lost or flags[before] & bit or held == _LONGEST_HOLD_SAMPLES:
                hold = stage = 0
            elif busy or (stage and flags[index] & bit):  # the overshoot too may saturate
                stage = 1 if stage else 0
            elif stage == 1:
                state[mine + _FIRST] = offset + _ZERO
                stage = 2
                if int(abs(offset)) < _SMALLEST_TAIL_UV + movement * (held + 1):
                    hold = stage = tail = 0
            elif stage == 2:
                state[mine + _SECOND] = offset + _ZERO
                stage = 3
            elif stage == 3:
                second = state[mine + _SECOND] - _ZERO
                earlier = state[mine + _FIRST] - _ZERO + second
                fitted = int(_fit_decay(earlier, second + offset, decay, movement))
                tail = 0
                if fitted:
                    state[mine + _DECAY] = fitted
                    tail = offset << _TAIL_Q
                hold = stage = 0
            else:
                hold = 0

            if hold:
                wave[row + index] = level
                flags[index] &= 0xFFFF ^ bit  # a pulse that saturates is no fault of the lead
                state[mine + _HELD] = held + 1
            else:
                if flags[index] & bit and not lost:
                    tail = 0
                wave[row + index] -= tail >> _TAIL_Q
                if not busy:
                    state[mine + _HELD] = 0
            state[mine + _TAIL] = tail + _ZERO
            state[mine + _STAGE] = stage
            active |= tail | state[mine + _HELD]
        self.active = active != 0

    @micropython.viper
    def _movement(self, row: int, index: int, period: int) -> int:
        """From the four changes before `index`, each less that of `period` samples earlier."""
        wave = ptr32(self._history.wave)
        mask = int(WAVE_LENGTH) - 1
        total = last = 0
        for at in range(index - 5, index):
            value = wave[row + (at & mask)]
            if period:
                value -= wave[row + (at - period & mask)]
            if at > index - 5:
                total += value - last if value > last else last - value
            last = value
        return total >> 1


@micropython.viper
def _fit_decay(earlier: int, later: int, known: int, movement: int) -> int:
    """The decay that takes one sum of two samples to the next, or 0 if it is no overshoot.

    The `known` decay is kept if the ECG's own `movement` can explain the difference.
    """
    if earlier < 0:
        earlier = 0 - earlier
        later = 0 - later
    while earlier >= 1 << _DECAY_Q:
        earlier >>= 1
        later >>= 1
        movement >>= 1
    if later > earlier + (earlier >> 3) or later < 0 - earlier or not earlier:
        return 0
    error = later - (earlier * known >> _DECAY_Q)
    if known and error <= 2 * movement and error >= -2 * movement:
        return known
    decay = ((later << _DECAY_Q) + (earlier >> 1)) // earlier
    if decay > _SLOWEST_DECAY:
        return _SLOWEST_DECAY
    return decay if decay > _FASTEST_DECAY else _FASTEST_DECAY
