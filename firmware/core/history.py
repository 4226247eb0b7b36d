"""The recent signal of every lead, which the front end writes and the detectors read.

Buffers hold offset binary, never a negative number, because viper loads a negative word
differently on a board and on the 64-bit unix port. A difference of two samples needs no
correction; a single one has its zero taken off.
"""

from array import array

import micropython
from micropython import const

ZERO = const(1 << 29)  # of 32-bit buffers
ZERO16 = const(1 << 15)  # of 16-bit buffers

WAVE_LENGTH = const(256)  # 512 ms at 500 Hz
CLEAN_LENGTH = const(256)  # 1 s at 250 Hz
CLEAN_LIMIT_UV = const(16383)

# The flags of a wave sample. Bits 0 to 7 mark each lead that is off, saturated or lost.
UNUSABLE = const(0xFF)
LOST = const(0x100)  # in a lead that is not marked too, the loss was bridged
PACE = const(0x200)  # a pacemaker pulse was blanked here; the sample is usable


class History:
    """Two sample rings, indexed by signal time.

    wave[lead * WAVE_LENGTH + (time_ms >> 1) % WAVE_LENGTH] is microvolts + ZERO, unfiltered.
    flags[(time_ms >> 1) % WAVE_LENGTH] goes with it.
    clean[lead * CLEAN_LENGTH + (time_ms >> 2) % CLEAN_LENGTH] is microvolts + ZERO16, without
    drift or mains, within CLEAN_LIMIT_UV, and flat while the lead is unusable.
    """

    def __init__(self, lead_count: int, start_ms: int = 0) -> None:
        self.lead_count = lead_count
        self.wave = array("i", (ZERO for _ in range(lead_count * WAVE_LENGTH)))
        self.flags = array("H", bytes(2 * WAVE_LENGTH))
        self.clean = array("H", (ZERO16 for _ in range(lead_count * CLEAN_LENGTH)))
        self.now_ms = start_ms  # the time of the next clean sample; all before it is in place
        self.step_flags = 0  # UNUSABLE and LOST, of every sample of the present step so far

    def first_usable_lead(self) -> int:
        """The preferred lead among those that were sound throughout this step, or -1."""
        for lead in range(self.lead_count):
            if not self.step_flags >> lead & 1:
                return lead
        return -1

    @micropython.viper
    def unusable_leads(self, peak_ms: int, before_ms: int) -> int:
        """A bit for each lead that has been unusable at any time since `before_ms` before."""
        flags = ptr16(self.flags)
        mask = WAVE_LENGTH - 1
        first = (peak_ms - before_ms) >> 1
        seen = 0
        for i in range(first, first + (((int(self.now_ms) >> 1) - first) & mask)):
            seen |= flags[i & mask]
        return seen
