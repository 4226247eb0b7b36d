"""The last second of the orthogonal leads X, Y and Z, at 1 kHz."""

from array import array

import micropython
from micropython import const

from firmware.core.history import ZERO, History

RATE_HZ = const(1000)
LENGTH = const(1024)

# Kors's regression, in hundredths: the share of each lead in X, Y and Z.
KORS = {
    "I": (38, -7, 11),
    "II": (-7, 93, -23),
    "V1": (-13, 6, -43),
    "V2": (5, -2, -6),
    "V3": (-1, -5, -14),
    "V4": (14, 6, -20),
    "V5": (6, -17, -11),
    "V6": (54, 13, 31),
}

_WEIGHT_Q = const(8)
_ONE = const(1 << _WEIGHT_Q)  # also added to each stored weight


def shares(in_use: list[str], chosen: list[str] | None) -> dict[str, tuple[int, int, int]]:
    """How X, Y and Z are made: from three `chosen` leads, else by Kors, else from all three."""
    if chosen is None and all(name in in_use for name in KORS):
        return KORS
    names = in_use if chosen is None else chosen
    valid = isinstance(names, list) and len(names) == 3
    if not (valid and all(name in in_use and names.count(name) == 1 for name in names)):
        raise ValueError(
            "late potentials need three leads as X, Y and Z, or I, II and V1 to V6; "
            + f"the leads in use are {', '.join(in_use)}"
        )
    return {names[0]: (100, 0, 0), names[1]: (0, 100, 0), names[2]: (0, 0, 100)}


class XyzLeads:
    """As 16-bit words, rings[axis][time_ms % LENGTH] is microvolts modulo 2**16.

    Only differences mean anything, and they are right up to 32 mV whatever the electrodes' offset.
    """

    def __init__(
        self,
        history: History,
        rate_hz: int,
        in_use: list[str],
        hundredths: dict[str, tuple[int, int, int]],
    ) -> None:
        # Three small blocks fit a crowded heap where a large one would not.
        self.rings = [bytearray(2 * LENGTH) for _ in range(3)]
        self.lead_bits = sum(1 << in_use.index(name) for name in hundredths)
        self._history = history
        self._shift = 0
        while RATE_HZ << self._shift < rate_hz:
            self._shift += 1
        rows = [hundredths.get(name, (0, 0, 0)) for name in in_use]
        self._weights = array(
            "H", [(share * _ONE + 50) // 100 + _ONE for row in rows for share in row]
        )

    @micropython.viper
    def run(self, block: object, count: int):
        """Take `count` decoded rows, which begin at `history.now_ms`."""
        # A sample is within 2**22 uV and an axis's Q8 weights add up to under 2**9.
        rows = ptr32(block)
        x_ring = ptr16(self.rings[0])
        y_ring = ptr16(self.rings[1])
        z_ring = ptr16(self.rings[2])
        weights = ptr16(self._weights)
        row_words = 1 + int(self._history.lead_count)
        shift = int(self._shift)
        zero = int(ZERO)
        time_ms = int(self._history.now_ms)
        end = 0
        for _ in range(count >> shift):
            start = end
            end += row_words << shift
            x = y = z = weight = 0
            for column in range(start + 1, start + row_words):
                total = 0
                at = column
                while at < end:
                    total += rows[at] - zero
                    at += row_words
                total >>= shift
                x += total * (weights[weight] - _ONE)
                y += total * (weights[weight + 1] - _ONE)
                z += total * (weights[weight + 2] - _ONE)
                weight += 3
            at = time_ms & (LENGTH - 1)
            x_ring[at] = x >> _WEIGHT_Q & 0xFFFF
            y_ring[at] = y >> _WEIGHT_Q & 0xFFFF
            z_ring[at] = z >> _WEIGHT_Q & 0xFFFF
            time_ms += 1
