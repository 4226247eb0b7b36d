"""Takes the heartbeat's ripple out of the chest's impedance, a sample for each step."""

from array import array

from micropython import const

from firmware.core.timebase import STEP_MS

_RING = const(64)
_SUM_MASK = const((1 << 29) - 1)
_LIMIT_MOHM = const(1 << 20)  # of the change since the start, so that a window's sum fits the mask
_LONGEST_BEAT_MS = const(1500)
_SMOOTHING_SAMPLES = const(9)


class RippleFilter:
    """A mean over one heartbeat has a null at the heart rate and at each of its harmonics."""

    def __init__(self) -> None:
        self.delay_ms = 0
        self._sums = array("i", bytes(4 * _RING))  # running, and wrapped
        self._means = array("i", bytes(4 * _SMOOTHING_SAMPLES))
        self._at = self._count = self._origin_mohm = 0

    def restart(self) -> None:
        self._count = 0

    def run(self, mohm: int, beat_ms: int) -> int:
        """The filtered level in milliohms, or -1 while the window fills."""
        if not self._count or abs(mohm - self._origin_mohm) >= _LIMIT_MOHM:
            self._count = 0
            self._origin_mohm = mohm
        sums = self._sums
        newest = (sums[self._at] + mohm - self._origin_mohm + _LIMIT_MOHM) & _SUM_MASK
        self._at = at = (self._at + 1) % _RING
        sums[at] = newest

        beat_ms = min(beat_ms, _LONGEST_BEAT_MS)
        whole = beat_ms // STEP_MS
        edge = sums[at - whole]
        last_mohm = (edge - sums[at - whole - 1]) & _SUM_MASK
        total = ((newest - edge) & _SUM_MASK) + last_mohm * (beat_ms % STEP_MS) // STEP_MS
        mean_mohm = total // beat_ms * STEP_MS + total % beat_ms * STEP_MS // beat_ms

        means = self._means
        total = mean_mohm
        for age in range(_SMOOTHING_SAMPLES - 1, 0, -1):
            means[age] = means[age - 1]
            total += means[age]
        means[0] = mean_mohm
        self.delay_ms = (beat_ms + (_SMOOTHING_SAMPLES - 2) * STEP_MS) >> 1
        if self._count <= _LONGEST_BEAT_MS // STEP_MS + _SMOOTHING_SAMPLES:
            self._count += 1
            return -1
        return total // _SMOOTHING_SAMPLES
