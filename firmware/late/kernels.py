"""The arithmetic of signal averaging: one beat's X, Y and Z, a template, and their running sum."""

from array import array

import micropython
from micropython import const

from firmware.late.xyz import LENGTH

# As in `window`. Repeated, because viper folds only a module's own constants into its code.
_WINDOW_MS = const(512)
_BEFORE_MS = const(192)

SEARCH_MS = const(40)  # a beat is taken with this much more either side, to be aligned
POINTS = const(64)  # of the template in each lead, 2 ms apart around the R peak

_ZERO16 = const(1 << 15)
_TAKEN_MS = const(_WINDOW_MS + 2 * SEARCH_MS)
_FIRST_POINT = const(_BEFORE_MS - POINTS)
_SLOPE_MS = const(4)  # the template holds slopes, over this either side, so drift does not matter
_LARGEST_ERROR_UV = const(2047)
_LARGEST_NOISE_UV = const(1023)
_QRS_REACH_MS = const(70)


class BeatSum:
    def __init__(self) -> None:
        self.count = 0
        self.template_energy = 0
        self._sums = array("i", bytes(4 * 3 * _WINDOW_MS))  # of microvolts + _ZERO16
        self._beat = array("H", bytes(2 * 3 * _TAKEN_MS))
        self._template = array("i", bytes(4 * 3 * POINTS))  # microvolts + 2 * _ZERO16

    def total_uv(self, index: int) -> int:
        """The sum over the beats at `index`, which runs through X, then Y, then Z."""
        return self._sums[index] - self.count * _ZERO16

    @micropython.viper
    def take(self, xyz_samples: object, peak_ms: int):
        """Copy a beat out of the ring, with its first sample as the zero."""
        ring = ptr16(xyz_samples)
        beat = ptr16(self._beat)
        length = int(LENGTH)
        mask = length - 1
        first = peak_ms - _BEFORE_MS - SEARCH_MS
        at = 0
        for axis in range(3):
            row = axis * length
            offset = _ZERO16 - ring[row + (first & mask)]
            for time_ms in range(first, first + _TAKEN_MS):
                beat[at] = (ring[row + (time_ms & mask)] + offset) & 0xFFFF
                at += 1

    @micropython.viper
    def noise_power(self) -> int:
        """The mean square, outside the QRS, of one lead band-passed around 125 Hz."""
        # Under 2**10 squares, each under 2**20.
        beat = ptr16(self._beat)
        total = count = 0
        for axis in range(3):
            peak = axis * _TAKEN_MS + SEARCH_MS + _BEFORE_MS
            at = peak - _BEFORE_MS
            while at < peak - _BEFORE_MS + _WINDOW_MS:
                if at == peak - _QRS_REACH_MS:
                    at = peak + _QRS_REACH_MS
                band = beat[at] - ((beat[at - 4] + beat[at + 4]) >> 1)
                if band > _LARGEST_NOISE_UV or band < -_LARGEST_NOISE_UV:
                    band = _LARGEST_NOISE_UV
                total += band * band
                count += 1
                at += 2
        return total // count

    @micropython.viper
    def mismatch(self, lag_ms: int, stride: int) -> int:
        """The squared error against every `stride`th point of the template."""
        # At most 192 squares, each under 2**22.
        beat = ptr16(self._beat)
        template = ptr32(self._template)
        total = 0
        for axis in range(3):
            at = axis * _TAKEN_MS + SEARCH_MS + _FIRST_POINT + lag_ms
            point = axis * POINTS
            end = point + POINTS
            while point < end:
                error = beat[at + _SLOPE_MS] - beat[at - _SLOPE_MS] + 2 * _ZERO16 - template[point]
                if error > _LARGEST_ERROR_UV or error < -_LARGEST_ERROR_UV:
                    error = _LARGEST_ERROR_UV
                total += error * error
                point += stride
                at += stride << 1
        return total

    @micropython.viper
    def add(self, lag_ms: int):
        """Add the beat to the sum. With a `count` of 0, it starts a new one."""
        # At most 2**10 beats of 2**16.
        beat = ptr16(self._beat)
        sums = ptr32(self._sums)
        keep = -1 if self.count else 0
        for axis in range(3):
            offset = axis * 2 * SEARCH_MS + SEARCH_MS + lag_ms
            for at in range(axis * _WINDOW_MS, (axis + 1) * _WINDOW_MS):
                sums[at] = (sums[at] & keep) + beat[at + offset]
        self.count = int(self.count) + 1

    @micropython.viper
    def renew_template(self):
        """Make the average so far the template."""
        sums = ptr32(self._sums)
        template = ptr32(self._template)
        count = int(self.count)
        energy = 0
        for point in range(3 * POINTS):
            at = point // POINTS * _WINDOW_MS + _FIRST_POINT + 2 * (point % POINTS)
            slope = (sums[at + _SLOPE_MS] - sums[at - _SLOPE_MS]) // count
            template[point] = slope + 2 * _ZERO16
            if slope > _LARGEST_ERROR_UV or slope < -_LARGEST_ERROR_UV:
                slope = _LARGEST_ERROR_UV
            energy += slope * slope
        self.template_energy = energy
