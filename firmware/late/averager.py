"""Chooses, aligns and averages beats. Each step does one part of the work on one beat."""

from array import array

from micropython import const

from firmware.core.history import LOST
from firmware.core.timebase import STEP_MS, elapsed_ms
from firmware.late.kernels import POINTS, BeatSum
from firmware.late.window import BEFORE_MS, WINDOW_MS
from firmware.late.xyz import LENGTH, XyzLeads

_QUEUE = const(4)
_SEARCH_MS = const(40)  # either side of where the beat was placed
_COARSE_MS = const(4)
_MISMATCH_SHIFT = const(4)  # a sixteenth of the template's energy: a correlation of 0.97
_TRIAL_BEATS = const(8)  # until there are this many, the first may prove a poor standard
_QUIET_POWER = const(8)  # in square microvolts; differences in noise below this do not matter
_BEATS_BEFORE_TARGET = const(100)

# The parts of the work on a beat.
_TAKE = const(0)
_ALIGN = const(1)
_MATCH = const(2)
_ADD = const(3)
_LONGEST_MS = LENGTH - _ADD * STEP_MS


class Averager:
    def __init__(self, xyz: XyzLeads, wanted_beats: int, noise_target_nv: int) -> None:
        self.sum = BeatSum(xyz.rings)
        self.offered = 0
        self.done = False
        self._xyz = xyz
        self._wanted_beats = wanted_beats
        # In a beat of `noise_power` 1, the filtered vector magnitude has about 1 uV of noise.
        self._target_power_q10 = noise_target_nv * noise_target_nv // 977
        self._peaks_ms = array("i", bytes(4 * _QUEUE))
        self._waiting = 0
        self._sound_ms = 0  # how much of the ring is usable signal
        self._part = _TAKE
        self._peak_ms = self._aligned_ms = self._power = 0  # of the beat in hand
        self._total_power = self._misfits = self._noisy = 0  # since the sum was started

    def offer(self, peak_ms: int, normal: bool) -> None:
        self.offered += 1
        if normal and self._waiting < _QUEUE:
            self._peaks_ms[self._waiting] = peak_ms
            self._waiting += 1

    def step(self, now_ms: int, step_flags: int) -> None:
        usable = not step_flags & (self._xyz.lead_bits | LOST)
        self._sound_ms = min(self._sound_ms + STEP_MS, _LONGEST_MS) if usable else 0
        part = self._part
        if part == _TAKE:
            goes_on = self._waiting and self._take(now_ms) and self._is_quiet()
        elif part == _ALIGN:
            self._aligned_ms = self._peak_ms
            self._align(_SEARCH_MS - _COARSE_MS, _COARSE_MS, 2)
            goes_on = True
        elif part == _MATCH:
            goes_on = self._matches()
        else:
            self._add()
            goes_on = False
        self._part = part + 1 if goes_on else _TAKE

    def _take(self, now_ms: int) -> bool:
        """Whether the next beat is whole in the ring, and will stay so until it is added."""
        self._peak_ms = self._peaks_ms[0]
        age_ms = elapsed_ms(now_ms, self._peak_ms)
        if age_ms < WINDOW_MS - BEFORE_MS + _SEARCH_MS:
            return False
        self._waiting -= 1
        for slot in range(self._waiting):
            self._peaks_ms[slot] = self._peaks_ms[slot + 1]
        return age_ms + BEFORE_MS + _SEARCH_MS <= self._sound_ms

    def _is_quiet(self) -> bool:
        self._power = self.sum.noise_power(self._peak_ms)
        count = self.sum.count
        if not count:
            return True
        usual = self._total_power // count
        if usual > (self._power + _QUIET_POWER) * (count + 3):
            self._start_again()  # this beat alone is quieter than the average of all before
        elif 2 * self._power > 5 * (usual + _QUIET_POWER):
            self._noisy += 1
            if count >= _TRIAL_BEATS or self._noisy < 2 * _TRIAL_BEATS:
                return False
            self._start_again()
        return True

    def _align(self, reach_ms: int, step_ms: int, stride: int) -> int:
        """Move `_aligned_ms` to where the beat fits best; return the mismatch there."""
        least = -1
        at_ms = self._aligned_ms - reach_ms
        for _ in range(2 * reach_ms // step_ms + 1):
            mismatch = self.sum.mismatch(at_ms, stride)
            if least < 0 or mismatch < least:
                least = mismatch
                self._aligned_ms = at_ms
            at_ms += step_ms
        return least

    def _matches(self) -> bool:
        if self.sum.count:
            from_noise = 3 * 3 * POINTS * self._power
            mismatch = self._align(_COARSE_MS - 1, 1, 1) - from_noise
            if mismatch <= self.sum.template_energy >> _MISMATCH_SHIFT:
                return True
            self._misfits += 1
            if self._misfits <= self.sum.count + 1:
                return False
            self._start_again()  # the template is not the commonest shape
        self._aligned_ms = self._peak_ms
        return True

    def _add(self) -> None:
        self.sum.add(self._aligned_ms)
        self._total_power += self._power
        count = self.sum.count
        if count <= 4 or not count & (count - 1):
            self.sum.renew_template()
        power_q10 = (self._total_power // count << 10) // count
        quiet_enough = count >= _BEATS_BEFORE_TARGET and power_q10 < self._target_power_q10
        self.done = quiet_enough or count >= self._wanted_beats

    def _start_again(self) -> None:
        self.sum.count = self._total_power = self._misfits = self._noisy = 0
