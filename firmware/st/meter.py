"""ST level (US3267934): the ST segment less the PQ segment, averaged over recent beats.

It reads the unfiltered waveform, because a high-pass filter would bend the segment. Drift is taken
out instead by a straight line from each beat's PQ segment to the next one's.
"""

from array import array

import micropython
from micropython import const

from firmware.core.history import WAVE_LENGTH, ZERO, History

_BEATS = const(16)  # in the average
_LIMIT_UV = const(8000)


class StMeter:
    def __init__(self, history: History) -> None:
        leads = history.lead_count
        self.counts = bytearray(leads)  # of beats in each lead's average
        self.spread_uv = 0  # between the quartiles of the beats last averaged
        self._wave = history.wave
        self._levels_uv = array("h", bytes(2 * _BEATS * leads))  # a ring for each lead
        self._newest = bytearray(leads)
        self._pq_uv = [0] * leads  # of the last beat
        self._st_uv = [0] * leads
        self._unusable = -1
        self._ordered = [0] * _BEATS

    def take_beat(self, pq_ms: int, st_ms: int, unusable: int, drift_share: int) -> None:
        """Read a beat's two points, and so finish the beat before.

        `drift_share` is that beat's time from PQ to ST over the time to this PQ, in Q8 and under
        1, or 0 to drop it. `unusable` has a bit for each lead.
        """
        dropped = unusable | self._unusable if drift_share else -1
        self._unusable = unusable
        for lead in range(len(self.counts)):
            pq_uv = self._read_uv(lead, pq_ms)
            # Samples are within 2**22 uV, so the product is a small integer.
            drift_uv = (pq_uv - self._pq_uv[lead] >> 1) * drift_share >> 7
            level_uv = self._st_uv[lead] - self._pq_uv[lead] - drift_uv
            self._pq_uv[lead] = pq_uv
            self._st_uv[lead] = self._read_uv(lead, st_ms)
            if not dropped >> lead & 1 and abs(level_uv) < _LIMIT_UV:
                self._newest[lead] = newest = (self._newest[lead] + 1) % _BEATS
                self._levels_uv[lead * _BEATS + newest] = level_uv
                if self.counts[lead] < _BEATS:
                    self.counts[lead] += 1

    def level_uv(self, lead: int) -> int:
        """The mean of the middle half of a lead's beats, of which there must be some."""
        ordered = self._ordered
        count = self.counts[lead]
        newest = self._newest[lead]
        for age in range(_BEATS):
            at = lead * _BEATS + (newest - age) % _BEATS
            ordered[age] = self._levels_uv[at] if age < count else _LIMIT_UV
        ordered.sort()
        skip = count >> 2
        total = 0
        for index in range(skip, count - skip):
            total += ordered[index]
        self.spread_uv = ordered[count - skip - 1] - ordered[skip]
        count -= 2 * skip
        return (total + (count >> 1)) // count

    @micropython.viper
    def _read_uv(self, lead: int, time_ms: int) -> int:
        """A mean over 20 ms of means over 16 ms, which is blind to both 50 and 60 Hz."""
        # Samples are within 2**22 uV, and the weights add up to 80.
        wave = ptr32(self._wave)
        length = int(WAVE_LENGTH)
        zero = int(ZERO)
        total = 40
        for i in range(-8, 9):
            weight = 9 - i if i > 0 else 9 + i if i else 8
            total += weight * (wave[lead * length + ((time_ms >> 1) + i & length - 1)] - zero)
        return total // 80
