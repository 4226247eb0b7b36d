"""The scale of the atrial networks' inputs, and the two operations that they all share."""

import micropython
from micropython import const

ONE = const(1024)  # an octave, or the whole of a share
MIDDLE = const(4096)  # stands for 0; an input is from 0 to twice this


@micropython.viper
def octaves(value: int, unit: int) -> int:
    """The base-2 logarithm of a ratio, as an input. Both are positive, and `value` under 2**20."""
    ratio = (value << 10) // unit
    result = MIDDLE - ONE
    while ratio >= 2 * ONE and result < 2 * MIDDLE - 2 * ONE:
        ratio >>= 1
        result += ONE
    while ratio < ONE and result > 0 - ONE:
        ratio <<= 1
        result -= ONE
    if ratio < ONE or ratio >= 2 * ONE:
        return 0 if ratio < ONE else 2 * MIDDLE
    return result + ratio + (((ratio - ONE) * (2 * ONE - ratio) * 89) >> 18)


@micropython.viper
def move_means(inputs: object, first: int, count: int, means: int, beats: int):
    """Take `count` inputs into their running means over so many beats, which start at `means`."""
    values = ptr16(inputs)
    for i in range(count):
        kept = values[means + i] * (beats - 1)
        values[means + i] = (kept + values[first + i] + (beats >> 1)) // beats
