"""From the chip's rate down to the 500 Hz waveform."""

import micropython
from micropython import const

from firmware.core.history import WAVE_LENGTH, History
from firmware.core.timebase import WAVE_HZ

_FLAGS = const(0x1FF)


class Decimator:
    """Averages each run of frames that makes one wave sample."""

    def __init__(self, history: History, rate_hz: int) -> None:
        self._history = history
        self._shift = 0
        while WAVE_HZ << self._shift < rate_hz:
            self._shift += 1

    @micropython.viper
    def run(self, block: object, count: int):
        """Make wave samples from `history.now_ms` on, of a whole number of runs of frames.

        `block` has `count` decoded rows: flags, then microvolts + ZERO for each lead.
        """
        # Samples are summed as differences from the first, each within 2**23.
        rows = ptr32(block)
        history = self._history
        wave = ptr32(history.wave)
        wave_flags = ptr16(history.flags)
        row_words = 1 + int(history.lead_count)
        length = int(WAVE_LENGTH)
        shift = int(self._shift)
        run_words = row_words << shift
        index = int(history.now_ms) >> 1
        end = 0
        for _ in range(count >> shift):
            index &= length - 1
            start = at = end
            end += run_words
            flags = 0
            while at < end:
                flags |= rows[at]
                at += row_words
            wave_flags[index] = flags & _FLAGS
            out = index
            for column in range(start + 1, start + row_words):
                first = rows[column]
                total = (1 << shift) >> 1
                at = column + row_words
                while at < end:
                    total += rows[at] - first
                    at += row_words
                wave[out] = first + (total >> shift)
                out += length
            index += 1
