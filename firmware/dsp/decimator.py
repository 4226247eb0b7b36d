"""From the chip's rate down to the 500 Hz waveform."""

from array import array

import micropython
from micropython import const

from firmware.history import WAVE_LENGTH, ZERO, History
from firmware.timebase import WAVE_HZ

_FLAGS = const(0x1FF)


class Decimator:
    """Averages each run of frames that makes one wave sample."""

    def __init__(self, history: History, rate_hz: int) -> None:
        self._history = history
        self._shift = 0
        while WAVE_HZ << self._shift < rate_hz:
            self._shift += 1
        self._sums = array("i", bytes(4 * history.lead_count))
        self._flags = 0
        self._phase = 0
        self._index = (history.now_ms >> 1) % WAVE_LENGTH

    @micropython.viper
    def run(self, block: object, count: int):
        """Take `count` decoded rows: flags, then microvolts + ZERO for each lead."""
        # A sample is within 2**22 uV and is summed with that much added, so 64 stay under 2**29.
        rows = ptr32(block)
        sums = ptr32(self._sums)
        history = self._history
        wave = ptr32(history.wave)
        wave_flags = ptr16(history.flags)
        lead_count = int(history.lead_count)
        length = int(WAVE_LENGTH)
        offset = int(ZERO) - (1 << 22)
        shift = int(self._shift)
        ratio = 1 << shift
        flags = int(self._flags)
        phase = int(self._phase)
        index = int(self._index)
        at = 0
        for _ in range(count):
            flags |= rows[at]
            at += 1
            for lead in range(lead_count):
                sums[lead] += rows[at] - offset
                at += 1
            phase += 1
            if phase == ratio:
                for lead in range(lead_count):
                    wave[lead * length + index] = (sums[lead] + (ratio >> 1) >> shift) + offset
                    sums[lead] = 0
                wave_flags[index] = flags & _FLAGS
                index = (index + 1) & (length - 1)
                flags = 0
                phase = 0
        self._flags = flags
        self._phase = phase
        self._index = index
