"""The waveform on the link, without loss.

A wave frame holds integers: time, lead count, sample count, then each lead's samples in
microvolts as differences from the one before (the first from 0). Each sample's flags follow, if
any is set.
"""

import micropython
from micropython import const

from firmware.core.history import LOST, WAVE_LENGTH, ZERO, History

HEAD_VALUES = const(3)


class WaveCoder:
    def __init__(self, history: History) -> None:
        self._history = history

    @micropython.viper
    def gather(self, start_ms: int, count: int, values: object) -> int:
        """Lay out `count` samples from `start_ms` on in `values`, each + ZERO; return how many."""
        history = self._history
        wave = ptr32(history.wave)
        flags = ptr16(history.flags)
        out = ptr32(values)
        lead_count = int(history.lead_count)
        zero = int(ZERO)
        mask = int(WAVE_LENGTH) - 1
        first = start_ms >> 1
        out[0] = start_ms + zero
        out[1] = lead_count + zero
        out[2] = count + zero
        at = HEAD_VALUES
        for lead in range(lead_count):
            row = lead * (mask + 1)
            previous = zero
            for sample in range(first, first + count):
                value = wave[row + (sample & mask)]
                out[at] = value - previous + zero
                previous = value
                at += 1
        any_flags = 0
        for i in range(count):
            flag = flags[(first + i) & mask]
            if flag & int(LOST):  # what was bridged is no signal to the host
                flag |= (1 << lead_count) - 1
            any_flags |= flag
            out[at + i] = flag + zero
        return at + count if any_flags else at
