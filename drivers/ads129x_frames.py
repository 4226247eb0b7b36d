"""Checks ADS129x frames and turns their 24-bit codes into microvolts."""

from array import array

import micropython
from micropython import const

# Buffers hold value + ZERO, never a negative number: viper loads a negative word differently on
# a board and on the 64-bit unix port.
ZERO = const(1 << 29)

# The flags of a decoded frame.
UNUSABLE = const(0xFF)  # one bit for each lead that is off, saturated or lost
LOST = const(0x100)  # the frame never arrived, or was damaged
ELECTRODE_SHIFT = const(5)  # from here up: the lead-off bits of the chip's status word

_STATUS_MARK = const(0xC)  # the top four bits of every sound frame
_STATUS_ELECTRODES = const(0x0FFFF0)
_SIGN = const(0x800000)
_RAIL_MARGIN = const(0x010000)  # a code this near either end of the range is saturated;
_RAIL_MASK = const(0xFE0000)  # adding the margin carries both ends to where these bits are 0


class FrameDecoder:
    def __init__(
        self, *, frame_words: int, channels: list[int], off_masks: list[int], full_scale_uv: int
    ) -> None:
        """For each lead: its channel, and the status bits of the electrodes it depends on."""
        self.lead_count = len(channels)
        self._frame_words = frame_words
        self._channels = bytes(channels)
        self._off_masks = array("i", off_masks)
        self._scale = (full_scale_uv + 16) >> 5  # microvolts in 4096 codes, Q6
        self._last_uv = array("i", [ZERO] * len(channels))

    @micropython.viper
    def decode(self, frames: object, count: int, block: object) -> int:
        """Write a row to `block` for each frame: its flags, then microvolts + ZERO for each lead.

        `frames` holds one or more, a 24-bit word in each 32. A lost frame repeats the last values.
        Returns the flags of all rows together.
        """
        # scale < 2**17 and each half of a code is under 2**12, so the products stay under 2**29.
        words = ptr32(frames)
        rows = ptr32(block)
        channels = ptr8(self._channels)
        last_uv = ptr32(self._last_uv)
        lead_count = int(self.lead_count)
        frame_words = int(self._frame_words)
        scale = int(self._scale)
        row_words = 1 + lead_count
        end = count * row_words

        all_flags = 0
        at = row = 0
        while row < end:
            status = words[at]
            flags = 0
            if status >> 20 != _STATUS_MARK:
                flags = LOST | (1 << lead_count) - 1
            elif status & _STATUS_ELECTRODES:
                flags = (status & _STATUS_ELECTRODES) << ELECTRODE_SHIFT
                for lead in range(lead_count):
                    if status & ptr32(self._off_masks)[lead]:
                        flags |= 1 << lead
            rows[row] = flags
            all_flags |= flags
            at += frame_words
            row += row_words

        # A lead at a time, with nothing rare in the loop: it runs up to 64,000 times a second.
        bias = 32 - (_SIGN >> 12) * scale
        for lead in range(lead_count):
            at = channels[lead]
            row = 1 + lead
            while row < end:
                code = words[at] ^ _SIGN  # offset binary
                if (code + _RAIL_MARGIN) & _RAIL_MASK == 0:
                    rows[row - 1 - lead] |= 1 << lead
                    all_flags |= 1 << lead
                rows[row] = (
                    (code >> 12) * scale + ((code & 0xFFF) * scale >> 12) + bias >> 6
                ) + ZERO
                at += frame_words
                row += row_words
            if all_flags & LOST:
                row = 0
                while row < end:
                    if rows[row] & LOST:
                        rows[row + 1 + lead] = last_uv[lead]
                    last_uv[lead] = rows[row + 1 + lead]
                    row += row_words
            last_uv[lead] = rows[end - lead_count + lead]
        return all_flags
