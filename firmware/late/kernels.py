"""The arithmetic of signal averaging: a template, and the running sum of X, Y and Z.

Beats are read where they lie in the rings, whose samples are modulo 2**16. So every difference has
_ZERO16 added and is masked, which gives it as offset binary.
"""

import micropython
from micropython import const

POINTS = const(64)  # of the template in each lead, 2 ms apart around the R peak

# As in `window` and `xyz`. Repeated, because viper folds only a module's own constants.
_WINDOW_MS = const(512)
_BEFORE_MS = const(192)
_LENGTH = const(1024)

_MASK = const(_LENGTH - 1)
_ZERO16 = const(1 << 15)
_SLOPE_MS = const(4)  # the template holds slopes, over this either side, so drift does not matter
_LARGEST_ERROR_UV = const(2047)
_LARGEST_NOISE_UV = const(1023)
_QRS_REACH_MS = const(70)


class BeatSum:
    def __init__(self, rings: list[bytearray]) -> None:
        self.count = 0
        self.template_energy = 0
        self._rings = rings
        self._sums = [bytearray(4 * _WINDOW_MS) for _ in rings]  # 32 bits, of microvolts + _ZERO16
        self._template = bytearray(2 * 3 * POINTS)  # 16 bits, microvolts + _ZERO16

    @micropython.viper
    def total_uv(self, index: int) -> int:
        """The sum over the beats at `index`, which runs through X, then Y, then Z."""
        return (
            ptr32(self._sums[index // _WINDOW_MS])[index % _WINDOW_MS] - int(self.count) * _ZERO16
        )

    @micropython.viper
    def noise_power(self, peak_ms: int) -> int:
        """The mean square, outside the QRS, of one lead band-passed around 125 Hz."""
        # Under 2**10 squares, each under 2**20.
        total = 0
        for axis in range(3):
            ring = ptr16(self._rings[axis])
            at = peak_ms - _BEFORE_MS
            while at < peak_ms + (_WINDOW_MS - _BEFORE_MS):
                if at == peak_ms - _QRS_REACH_MS:
                    at += 2 * _QRS_REACH_MS
                around = ring[at - 4 & _MASK] + ring[at + 4 & _MASK]
                band = (2 * ring[at & _MASK] - around + _ZERO16 & 0xFFFF) - _ZERO16 >> 1
                if band > _LARGEST_NOISE_UV or band < -_LARGEST_NOISE_UV:
                    band = _LARGEST_NOISE_UV
                total += band * band
                at += 2
        return total // (3 * (_WINDOW_MS // 2 - _QRS_REACH_MS))

    @micropython.viper
    def mismatch(self, peak_ms: int, stride: int) -> int:
        """The squared error against every `stride`th point of the template."""
        # At most 192 squares, each under 2**22.
        template = ptr16(self._template)
        total = point = 0
        for axis in range(3):
            ring = ptr16(self._rings[axis])
            at = peak_ms - POINTS
            while at < peak_ms + POINTS:
                slope = ring[at + _SLOPE_MS & _MASK] - ring[at - _SLOPE_MS & _MASK]
                error = (slope + _ZERO16 & 0xFFFF) - template[point]
                if error > _LARGEST_ERROR_UV or error < -_LARGEST_ERROR_UV:
                    error = _LARGEST_ERROR_UV
                total += error * error
                point += stride
                at += stride << 1
        return total

    @micropython.viper
    def add(self, peak_ms: int):
        """Add a beat, with its first sample as zero. With a `count` of 0, start a new sum."""
        # At most 2**10 beats of 2**16.
        keep = -1 if self.count else 0
        first = peak_ms - _BEFORE_MS
        for axis in range(3):
            ring = ptr16(self._rings[axis])
            sums = ptr32(self._sums[axis])
            offset = _ZERO16 - ring[first & _MASK]
            for at in range(_WINDOW_MS):
                sums[at] = (sums[at] & keep) + (ring[first + at & _MASK] + offset & 0xFFFF)
        self.count = int(self.count) + 1

    @micropython.viper
    def renew_template(self):
        """Make the average so far the template."""
        template = ptr16(self._template)
        count = int(self.count)
        energy = 0
        for point in range(3 * POINTS):
            sums = ptr32(self._sums[point // POINTS])
            at = _BEFORE_MS - POINTS + 2 * (point % POINTS)
            slope = (sums[at + _SLOPE_MS] - sums[at - _SLOPE_MS]) // count
            template[point] = slope + _ZERO16 & 0xFFFF
            if slope > _LARGEST_ERROR_UV or slope < -_LARGEST_ERROR_UV:
                slope = _LARGEST_ERROR_UV
            energy += slope * slope
        self.template_energy = energy
