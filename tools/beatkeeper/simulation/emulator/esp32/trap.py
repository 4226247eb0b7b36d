"""The machine code through which the stand-ins reach the desktop, by QEMU's semihosting.

It sends the time and the call's four arguments, and then obeys orders of three words until one
tells it to return. The emulated clock counts instructions, so it stands still while the desktop
thinks. Interrupts are masked at first, so that none comes between a request and a WAIT.
"""

import struct

RETURN, _EXIT, WAIT, POKE, PEEK, SPIN = range(6)  # 1, 3 and 4 are semihosting's own numbers
ORDER = struct.Struct("<III")
REQUEST = struct.Struct("<Iiiii")
TICK_NS = 500  # of the timer behind `ticks_us`, whose low word is the request's time
SPIN_INSTRUCTIONS = 2  # for each count of a SPIN

_TIMER_GROUP = 0x3FF5F000
_TIMER_LOW, _TIMER_UPDATE = 0x78, 0x80
_SIMCALL, _WAITI, _RETW, _RSYNC = 0x005100, 0x007000, 0x000090, 0x002010
_STACK = 1


def machine_code(descriptor: int) -> bytes:
    """A viper function, which gets its arguments' address in a5. QEMU has `descriptor` open."""
    saved_state, order = 6, 7

    def transfer(direction: int, length: int) -> list[int]:
        at_stack = [_move(2, direction), _move(3, descriptor), _add(4, _STACK, 0), _move(5, length)]
        return [*at_stack, _SIMCALL]

    request = [
        0x36 | _STACK << 8 | (64 // 8) << 12,  # entry a1, 64
        0x006300 | saved_state << 4,  # rsil a6, 3
        _move(2, _TIMER_GROUP >> 20),
        _shift_left(2, 8),
        _add(2, 2, _TIMER_GROUP >> 12 & 0xFF),
        _shift_left(2, 12),
        _store(2, 2, _TIMER_UPDATE),
        _load(2, 2, _TIMER_LOW),
        _store(2, _STACK, 0),
    ]
    for offset in range(0, 16, 4):
        request += [_load(2, 5, offset), _store(2, _STACK, offset + 4)]
    request += transfer(PEEK, REQUEST.size)

    # If the desktop has gone, nothing is read over this order, and QEMU ends too.
    obey = [_move(2, _EXIT), _store(2, _STACK, 0), *transfer(POKE, ORDER.size)]
    obey += [_load(order, _STACK, 0), _load(4, _STACK, 4), _load(5, _STACK, 8)]
    unmask = [0x13E600 | saved_state << 4, _RSYNC]  # wsr a6, ps
    actions = {
        RETURN: [*unmask, _add(2, 4, 0), _RETW],
        SPIN: [*unmask, _add(4, 4, -1), _branch_unless_zero(4, -1)],
        WAIT: [_WAITI],
    }
    for code, action in actions.items():
        obey += [_add(2, order, -code), _branch_unless_zero(2, len(action) + 2), *action]
        obey.append(_jump(-len(obey)))
    obey += [_add(2, order, 0), _move(3, descriptor), _SIMCALL]
    obey.append(_jump(-len(obey)))
    return b"".join(word.to_bytes(3, "little") for word in request + obey)


def _move(target: int, value: int) -> int:
    return 0xA002 | target << 4 | value & 0xF00 | (value & 0xFF) << 16


def _add(target: int, source: int, value: int) -> int:
    return 0xC002 | target << 4 | source << 8 | (value & 0xFF) << 16


def _shift_left(register: int, bits: int) -> int:
    return 0x010000 | (32 - bits) >> 4 << 20 | register * 0x1100 | (32 - bits & 15) << 4


def _load(target: int, base: int, offset: int) -> int:
    return 0x2002 | target << 4 | base << 8 | offset // 4 << 16


def _store(source: int, base: int, offset: int) -> int:
    return 0x6002 | source << 4 | base << 8 | offset // 4 << 16


def _branch_unless_zero(register: int, instructions: int) -> int:
    return 0x56 | register << 8 | (3 * instructions - 4 & 0xFFF) << 12


def _jump(instructions: int) -> int:
    return 0x06 | (3 * instructions - 4 & 0x3FFFF) << 6
