"""Whether the newest signal repeats itself, as a sine-like tachycardia does and motion does not."""

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, ZERO16

_SHORTEST = const(54)  # samples: 280 bpm
_LONGEST = const(110)  # 135 bpm
_WINDOW = const(96)
_STRIDE = const(4)
_ALIKE = const(6)  # a wave and the one before differ by less than one part in this of their sum


@micropython.viper
def period(ring: object, lead: int, end: int) -> int:
    """The shortest lag at which the samples before `end` repeat, or 0."""
    # A sum is under 2**16 * 24.
    clean = ptr16(ring)
    mask = int(CLEAN_LENGTH) - 1
    row = lead * (mask + 1)
    zeros = 2 * int(ZERO16)
    for lag in range(_SHORTEST, _LONGEST, 2):
        apart = together = 0
        for at in range(end - _WINDOW, end, _STRIDE):
            now = clean[row + (at & mask)]
            before = clean[row + ((at - lag) & mask)]
            apart += now - before if now > before else before - now
            both = now + before - zeros
            together += both if both > 0 else 0 - both
        if _ALIKE * apart < together:
            return lag
    return 0
