"""ST level (US3267934): the ST segment less the PQ segment, averaged over recent beats.

It reads the unfiltered waveform, because a high-pass filter would bend the segment. Drift is taken
out instead by a straight line from each beat's PQ segment to the next one's.
"""

from array import array

import micropython
from micropython import const

from firmware.history import WAVE_LENGTH, ZERO, ZERO16, History

_BEATS = const(16)  # in the average
_LIMIT_UV = const(8000)


class StMeter:
    def __init__(self, history: History) -> None:
        leads = history.lead_count
        self.counts = bytearray(leads)  # of beats in each lead's average
        self.spread_uv = 0  # between the quartiles of the beats last averaged
        self._history = history
        self._levels = array("H", bytes(2 * _BEATS * leads))  # newest first
        self._points = array("i", bytes(8 * leads))  # the last beat's PQ and ST; 0 if unusable
        self._sorted = array("H", bytes(2 * _BEATS))

    @micropython.viper
    def take_beat(self, pq_ms: int, st_ms: int, unusable: int, drift_share: int):
        """Read a beat's two points, and so finish the beat before.

        `drift_share` is that beat's time from PQ to ST over the time to this PQ, in Q8 and under
        1, or 0 to drop it.
        """
        # Samples are within 2**22 uV, and the weights add up to 80.
        history = self._history
        wave = ptr32(history.wave)
        points = ptr32(self._points)
        levels = ptr16(self._levels)
        counts = ptr8(self.counts)
        mask = int(WAVE_LENGTH) - 1
        zero = int(ZERO)
        for lead in range(int(history.lead_count)):
            # A mean over 20 ms of means over 16 ms, which is blind to 50 and 60 Hz.
            pq = st = 40
            row = lead * (mask + 1)
            for i in range(-8, 9):
                weight = 9 - i if i > 0 else 9 + i if i else 8
                pq += weight * (wave[row + (((pq_ms >> 1) + i) & mask)] - zero)
                st += weight * (wave[row + (((st_ms >> 1) + i) & mask)] - zero)
            pq = 0 if unusable >> lead & 1 else pq // 80 + zero
            last_pq = points[2 * lead]
            if pq and last_pq and drift_share:
                level = points[2 * lead + 1] - last_pq - ((pq - last_pq >> 1) * drift_share >> 7)
                if level < _LIMIT_UV and 0 - level < _LIMIT_UV:
                    row = lead * _BEATS
                    for i in range(row + _BEATS - 1, row, -1):
                        levels[i] = levels[i - 1]
                    levels[row] = level + int(ZERO16)
                    if counts[lead] < _BEATS:
                        counts[lead] += 1
            points[2 * lead] = pq
            points[2 * lead + 1] = st // 80 + zero

    @micropython.viper
    def level_uv(self, lead: int) -> int:
        """The mean of the middle half of a lead's beats, of which there must be some."""
        levels = ptr16(self._levels)
        ordered = ptr16(self._sorted)
        count = ptr8(self.counts)[lead]
        for i in range(count):
            level = levels[lead * _BEATS + i]
            at = i
            while at and ordered[at - 1] > level:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = level
        skip = count >> 2
        total = 0
        for i in range(skip, count - skip):
            total += ordered[i]
        self.spread_uv = ordered[count - skip - 1] - ordered[skip]
        count -= 2 * skip
        return (total + (count >> 1)) // count - int(ZERO16)
