"""The Thumb instructions that viper emits, from bytes to a list and back."""

import struct
from dataclasses import dataclass, replace
from enum import Enum, auto


class Unfamiliar(Exception):
    """The code holds something that is not modelled here, so it must be left alone."""


class Kind(Enum):
    COMPUTE = auto()  # has no effect but on its register
    MOVE = auto()
    CONSTANT = auto()
    LITERAL = auto()  # a constant too wide for an instruction
    MEMORY = auto()
    COMPARE = auto()
    LOAD_SLOT = auto()  # of the stack frame
    STORE_SLOT = auto()
    SLOT_ADDRESS = auto()
    FRAME = auto()  # moves the stack pointer, on entry or exit
    PUSH = auto()
    POP = auto()
    CALL = auto()
    RETURN = auto()
    BRANCH = auto()  # on the comparison just before it
    JUMP = auto()
    LABEL = auto()


@dataclass(frozen=True)
class Instruction:
    """Registers are given by the position of their three bits in `opcode`."""

    kind: Kind
    opcode: int = 0
    writes: int | None = None
    reads: tuple[int, ...] = ()
    value: int = 0  # a label, a literal, a constant, a slot, or a register to push or pop

    def register(self, position: int) -> int:
        return self.opcode >> position & 7

    def with_register(self, position: int, register: int) -> "Instruction":
        return replace(self, opcode=self.opcode & ~(7 << position) | register << position)


_NOP = 0xBF00
_SKIP_WORD = 0xE001
_LOAD_LITERAL = 0x4800
_JUMP = 0xE000
_FAR_JUMP = [0x4900, 0x448F]  # ldr r1, the next word; add pc, r1
INVERSE = 0x100  # of a branch's condition

# Mask, pattern, kind, where it writes, where it reads. The first match counts.
_FORMATS: tuple[tuple[int, int, Kind, int | None, tuple[int, ...]], ...] = (
    (0xFC00, 0x1800, Kind.COMPUTE, 0, (3, 6)),  # adds, subs
    (0xE000, 0x0000, Kind.COMPUTE, 0, (3,)),  # those and the shifts, with a number
    (0xF800, 0x2000, Kind.CONSTANT, 8, ()),
    (0xF800, 0x2800, Kind.COMPARE, None, (8,)),
    (0xF000, 0x3000, Kind.COMPUTE, 8, (8,)),  # adds, subs
    (0xFF00, 0x4000, Kind.COMPUTE, 0, (0, 3)),  # ands, eors, lsls, lsrs
    (0xFFC0, 0x4100, Kind.COMPUTE, 0, (0, 3)),  # asrs
    (0xFFC0, 0x4240, Kind.COMPUTE, 0, (3,)),  # negs
    (0xFFC0, 0x4280, Kind.COMPARE, None, (0, 3)),
    (0xFFC0, 0x43C0, Kind.COMPUTE, 0, (3,)),  # mvns
    (0xFF00, 0x4300, Kind.COMPUTE, 0, (0, 3)),  # orrs, muls, bics
    (0xFFC0, 0x4600, Kind.MOVE, 0, (3,)),
    (0xFFC7, 0x4780, Kind.CALL, None, (3,)),
    (0xF800, 0x5800, Kind.MEMORY, 0, (3, 6)),
    (0xFE00, 0x5600, Kind.MEMORY, 0, (3, 6)),  # ldrsb
    (0xF800, 0x5000, Kind.MEMORY, None, (0, 3, 6)),
    (0xE800, 0x6800, Kind.MEMORY, 0, (3,)),
    (0xE800, 0x6000, Kind.MEMORY, None, (0, 3)),
    (0xF800, 0x8800, Kind.MEMORY, 0, (3,)),
    (0xF800, 0x8000, Kind.MEMORY, None, (0, 3)),
    (0xF800, 0x9800, Kind.LOAD_SLOT, 8, ()),
    (0xF800, 0x9000, Kind.STORE_SLOT, None, (8,)),
    (0xF800, 0xA800, Kind.SLOT_ADDRESS, 8, ()),
    (0xFF00, 0xB000, Kind.FRAME, None, ()),
    (0xFF00, 0xB200, Kind.COMPUTE, 0, (3,)),  # sign and zero extension
    (0xFF00, 0xB500, Kind.FRAME, None, ()),  # push, with lr
    (0xFF00, 0xBD00, Kind.RETURN, None, ()),
)


def instruction(opcode: int) -> Instruction:
    """Any but a branch or a literal."""
    if opcode & 0xF700 == 0xB400 and (opcode & 0xFF).bit_count() == 1:
        kind = Kind.POP if opcode & 0x800 else Kind.PUSH
        return Instruction(kind, opcode, value=(opcode & 0xFF).bit_length() - 1)
    for mask, pattern, kind, writes, reads in _FORMATS:
        if opcode & mask == pattern:
            return Instruction(kind, opcode, writes, reads, opcode & 0xFF)
    raise Unfamiliar(f"opcode {opcode:04x}")


def decode(code: bytes) -> list[Instruction]:
    """A label is the index of the halfword that it stood at."""
    halves = [half for (half,) in struct.iter_unpack("<H", code)]
    found: dict[int, list[Instruction]] = {}
    at = 0
    while at < len(halves):
        opcode, size = halves[at], 1
        if opcode & 0xF8FF == _LOAD_LITERAL and halves[at + 1] == _SKIP_WORD and at % 2 == 0:
            value, size = halves[at + 2] | halves[at + 3] << 16, 4
            found[at] = [Instruction(Kind.LITERAL, opcode, 8, value=value)]
        elif halves[at : at + 2] == _FAR_JUMP and at % 2 == 0:
            distance, size = _signed(halves[at + 2] | halves[at + 3] << 16, 32) // 2, 4
            found[at] = [Instruction(Kind.JUMP, value=at + 3 + distance)]
        elif opcode & 0xF800 == _JUMP:
            found[at] = [Instruction(Kind.JUMP, value=at + 2 + _signed(opcode, 11))]
        elif 0xD000 <= opcode < 0xDE00:
            found[at] = [
                Instruction(Kind.BRANCH, opcode & 0xFF00, value=at + 2 + _signed(opcode, 8))
            ]
        else:
            found[at] = [] if opcode == _NOP else [instruction(opcode)]
        at += size
    for label in labels_used([each for here in found.values() for each in here]):
        if label not in found:
            raise Unfamiliar("a branch into data")
        found[label].insert(0, Instruction(Kind.LABEL, value=label))
    return [each for here in found.values() for each in here]


def labels_used(code: list[Instruction]) -> set[int]:
    return {each.value for each in code if each.kind in (Kind.BRANCH, Kind.JUMP)}


def encode(code: list[Instruction]) -> bytes:
    far: set[int] = set()  # the branches that need a jump to reach
    while True:
        places: dict[int, int] = {}
        _lay_out(code, far, places)
        halves, out_of_reach = _lay_out(code, far, places)
        if not out_of_reach:
            return struct.pack(f"<{len(halves)}H", *halves)
        if out_of_reach <= far:
            raise Unfamiliar("a jump out of reach")
        far |= out_of_reach


def _lay_out(
    code: list[Instruction], far: set[int], places: dict[int, int]
) -> tuple[list[int], set[int]]:
    """Fills in `places`, so a second call has those of the labels ahead."""
    halves: list[int] = []
    out_of_reach = set()
    for index, each in enumerate(code):
        if each.kind == Kind.LABEL:
            places[each.value] = len(halves)
        elif each.kind == Kind.LITERAL:
            halves += [_NOP] * (len(halves) % 2)
            halves += [each.opcode, _SKIP_WORD, each.value & 0xFFFF, each.value >> 16]
        elif each.kind in (Kind.BRANCH, Kind.JUMP):
            is_short = each.kind == Kind.BRANCH and index not in far
            if each.kind == Kind.BRANCH and not is_short:
                halves.append(each.opcode ^ INVERSE)  # over the jump
            opcode, bits = (each.opcode, 8) if is_short else (_JUMP, 11)
            distance = places.get(each.value, 0) - len(halves) - 2
            if _signed(distance, bits) != distance:
                out_of_reach.add(index)
            halves.append(opcode | distance & (1 << bits) - 1)
        else:
            halves.append(each.opcode)
    return halves, out_of_reach


def _signed(field: int, bits: int) -> int:
    sign = 1 << bits - 1
    return (field & 2 * sign - 1 ^ sign) - sign
