"""The pacemaker pulse detector of JP6970339B2, on 8 kHz frames.

In each lead a high-pass filter and a threshold, of either polarity, open a candidate. It is a
pulse if the opposite edge follows within the width window, and if it has a corner sharper than
heart or muscle can make. The caller raises the filter's cut-off while a QRS is expected.
"""

from array import array

import micropython
from micropython import const

# The filter is y += change - (y >> shift). A steady slope leaves y at 2**shift frames' worth.
LOW_CUT_OFF = const(2)  # 370 Hz
HIGH_CUT_OFF = const(1)  # 880 Hz

FRAME_US = const(125)
SCAN_FRAMES = const(16)  # one wave sample
BUSY = const(0x100)  # beside the leads' bits: these frames hold part of a pulse, or may

_ZERO = const(1 << 29)
_EDGE_FRAMES = const(4)  # the chip's filter and the pulse's own rise time spread an edge this far
_NOISE_Q = const(4)  # also the averaging: 16 scans, 32 ms
_FIRST_NOISE_UV = const(400)

# The state of one lead. The first four are signed, and stored + _ZERO.
_PREVIOUS = const(0)
_CHANGE = const(1)
_FILTERED = const(2)
_AGE = const(3)  # frames into a candidate; 0 if there is none; negative while a pulse settles
_NOISE = const(4)  # the mean size of the second difference
_POSITIVE = const(5)
_BASE = const(6)
_RISE = const(7)  # the candidate's largest change in a frame,
_CORNER = const(8)  # its largest second difference,
_PEAK = const(9)  # and its height and area above the base
_AREA = const(10)
_STATE_WORDS = const(11)


class PulseDetector:
    def __init__(self, lead_count: int) -> None:
        self.threshold_uv = 400
        self.min_width_us = 50
        self.max_width_us = 2500
        self.cut_off = LOW_CUT_OFF
        # Of the tallest pulse that ended in the last scan:
        self.onset_frame = 0  # counted from the first frame of that scan, so it may be negative
        self.width_us = 0
        self._lead_count = lead_count
        lead = [_ZERO] * 4 + [_FIRST_NOISE_UV << _NOISE_Q] + [0] * (_STATE_WORDS - 5)
        self._state = array("i", lead * lead_count)

    @micropython.viper
    def scan(self, block: object, first_row: int) -> int:
        """Take SCAN_FRAMES decoded rows; return a bit for each lead whose pulse ended, and BUSY."""
        # Changes and heights are within 2**23, y within 2**24, and 8 times an area of at most
        # 28 frames under 2**31.
        rows = ptr32(block)
        state = ptr32(self._state)
        row_words = 1 + int(self._lead_count)
        shift = int(self.cut_off)
        least_uv = int(self.threshold_uv)
        max_width_us = int(self.max_width_us)
        longest = max_width_us // FRAME_US + _EDGE_FRAMES
        end = (first_row + SCAN_FRAMES) * row_words
        found = tallest = 0
        for lead in range(row_words - 1):
            mine = lead * _STATE_WORDS
            previous = state[mine + _PREVIOUS]
            change = state[mine + _CHANGE] - _ZERO
            y = state[mine + _FILTERED] - _ZERO
            age = state[mine + _AGE] - _ZERO
            noise = state[mine + _NOISE]
            high = noise >> _NOISE_Q - 2  # eight standard deviations of white noise
            if high < least_uv:
                high = least_uv
            low = 0 - high
            least_corner = noise * 7 >> _NOISE_Q
            busy = 0
            at = first_row * row_words + 1 + lead
            while at < end:
                before = change
                change = rows[at] - previous
                previous += change
                y += change - (y >> shift)
                at += row_words
                if not age and y <= high and y >= low:
                    continue

                if age < 0:
                    age += 1
                    y = 0
                    busy = BUSY
                    continue
                size = change if change > 0 else 0 - change
                # A far larger edge shows that what opened the candidate was no pulse.
                if not age or size > state[mine + _RISE] << 2:
                    age = 0
                    if change * (1 if y > 0 else -1) <= 0:
                        continue
                    state[mine + _POSITIVE] = 1 if y > 0 else 0
                    state[mine + _BASE] = previous - change - before
                    state[mine + _RISE] = state[mine + _CORNER] = state[mine + _PEAK] = 0
                    state[mine + _AREA] = (before if y > 0 else 0 - before) + _ZERO
                age += 1
                sign = 2 * state[mine + _POSITIVE] - 1
                corner = change - before if change > before else before - change
                if corner > state[mine + _CORNER]:
                    state[mine + _CORNER] = corner
                height = sign * (previous - state[mine + _BASE])
                if height > 0:
                    state[mine + _AREA] += height
                    if height > state[mine + _PEAK]:
                        state[mine + _PEAK] = height
                rise = state[mine + _RISE]
                if sign * change > rise:
                    state[mine + _RISE] = size
                elif sign * change < 0 and 3 * size >= rise:
                    corner = state[mine + _CORNER]
                    peak = state[mine + _PEAK]
                    area = state[mine + _AREA] - _ZERO
                    width_us = (area << 3) // (peak + 1) * FRAME_US >> 3
                    sharp = 2 * corner >= rise and corner >= least_corner
                    if sharp and width_us >= int(self.min_width_us) and width_us <= max_width_us:
                        found |= 1 << lead
                        if peak > tallest:
                            tallest = peak
                            self.width_us = width_us
                            self.onset_frame = (at - 1) // row_words - first_row - age
                        age = 1 - _EDGE_FRAMES
                        busy = BUSY
                    else:
                        age = y = 0
                if age > longest:
                    age = y = 0

            corner = state[mine + _CORNER]
            if age > 0 and 4 * corner >= state[mine + _RISE] and 2 * corner >= least_corner:
                busy = BUSY
            found |= busy
            state[mine + _PREVIOUS] = previous
            state[mine + _CHANGE] = change + _ZERO
            state[mine + _FILTERED] = y + _ZERO
            state[mine + _AGE] = age + _ZERO

            # Noise is sampled at two places. A pulse may raise it only a little.
            at -= row_words << 1
            corner = rows[at - row_words] - rows[at] + rows[at + row_words] - rows[at]
            size = corner if corner > 0 else 0 - corner
            at -= row_words << 3
            corner = rows[at - row_words] - rows[at] + rows[at + row_words] - rows[at]
            size = (size + (corner if corner > 0 else 0 - corner)) >> 1
            if (busy or age) and size > (noise >> _NOISE_Q - 1) + 8:
                size = (noise >> _NOISE_Q - 1) + 8
            state[mine + _NOISE] = noise + size - (noise >> _NOISE_Q)
        return found
