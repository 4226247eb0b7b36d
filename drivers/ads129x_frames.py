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
_RAIL = const(0x7F0000)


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

        `frames` holds one 24-bit word in each 32. A lost frame repeats the last values.
        Returns the flags of all rows together.
        """
        # scale < 2**17 and each half of a code is within 2**12, so the products stay under 2**29.
        words = ptr32(frames)
        rows = ptr32(block)
        channels = ptr8(self._channels)
        off_masks = ptr32(self._off_masks)
        last_uv = ptr32(self._last_uv)
        lead_count = int(self.lead_count)
        frame_words = int(self._frame_words)
        scale = int(self._scale)
        all_flags = 0
        frame = 0
        row = 0
        for _ in range(count):
            status = words[frame]
            if status >> 20 == _STATUS_MARK:
                flags = (status & _STATUS_ELECTRODES) << ELECTRODE_SHIFT
                for lead in range(lead_count):
                    code = (words[frame + channels[lead]] ^ _SIGN) - _SIGN
                    if status & off_masks[lead] or code > _RAIL or code < -_RAIL:
                        flags |= 1 << lead
                    uv = ((code >> 12) * scale + ((code & 0xFFF) * scale >> 12) + 32 >> 6) + ZERO
                    last_uv[lead] = uv
                    rows[row + 1 + lead] = uv
            else:
                flags = LOST | (1 << lead_count) - 1
                for lead in range(lead_count):
                    rows[row + 1 + lead] = last_uv[lead]
            rows[row] = flags
            all_flags |= flags
            frame += frame_words
            row += 1 + lead_count
        return all_flags
