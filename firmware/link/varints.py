"""Signed integers in as few bytes as they need: zigzag, then seven bits a byte, lowest first."""

import micropython

from firmware.core.history import ZERO


@micropython.viper
def pack(values: object, count: int, out: object, at: int) -> int:
    """Write `count` values, each stored + ZERO, to `out` from `at` on; return where they end."""
    source = ptr32(values)
    target = ptr8(out)
    zero = int(ZERO)
    for i in range(count):
        value = source[i] - zero
        zigzag = value << 1 if value >= 0 else (0 - value << 1) - 1
        while zigzag > 0x7F:
            target[at] = zigzag & 0x7F | 0x80
            at += 1
            zigzag >>= 7
        target[at] = zigzag
        at += 1
    return at


def unpack(payload: bytes) -> list[int]:
    """Raises ValueError if `payload` is not whole numbers of up to five bytes."""
    values = []
    zigzag = shift = 0
    for byte in payload:
        zigzag |= (byte & 0x7F) << shift
        if byte < 0x80:
            values.append(zigzag >> 1 ^ -(zigzag & 1))
            zigzag = shift = 0
        elif shift == 28:
            raise ValueError("a number on the link is too long")
        else:
            shift += 7
    if shift:
        raise ValueError("a number on the link is cut short")
    return values
