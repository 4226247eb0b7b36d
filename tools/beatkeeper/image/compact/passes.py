"""Removes what a viper function does not need. Calls and memory accesses keep their order.

A place is a register, 0 to 7, or a slot of the stack frame, from _SLOT on.
"""

from collections import Counter
from dataclasses import replace
from functools import cache

from beatkeeper.image.compact import thumb
from beatkeeper.image.compact.thumb import INVERSE, Instruction, Kind, Unfamiliar, instruction

Code = list[Instruction]

_SLOT = 8
_ARGUMENTS = 0b1111  # r0 to r3, which a call reads and spoils
_ALL_SLOTS = -1 << _SLOT
_REMOVABLE = (Kind.COMPUTE, Kind.MOVE, Kind.CONSTANT, Kind.LITERAL, Kind.LOAD_SLOT, Kind.STORE_SLOT)
_BEQ, _BNE = 0xD000, 0xD100
_SHIFTS = {0x4080: 0x0000, 0x40C0: 0x0800, 0x4100: 0x1000}  # by a register, to by a number


@cache
def compact(machine_code: bytes) -> bytes:
    """The same function in fewer bytes, or unchanged if it holds anything unfamiliar."""
    try:
        code = thumb.decode(machine_code)
        _check(code)
        before = None
        while code != before:
            before = code
            for improve in (_tidy_jumps, _fuse_tests, _reuse_values, _drop_dead, _drop_moves):
                code = improve(code)
        return thumb.encode(code)
    except Unfamiliar:
        return machine_code


def _check(code: Code) -> None:
    """What the passes take for granted."""
    for index, each in enumerate(code):
        if each.kind == Kind.BRANCH and code[index - 1].kind != Kind.COMPARE:
            raise Unfamiliar("flags that outlive a comparison")
        if each.kind == Kind.PUSH:
            _matching_pop(code, index)
    if sum(each.kind == Kind.PUSH for each in code) != sum(each.kind == Kind.POP for each in code):
        raise Unfamiliar("a pop with no push")


def _matching_pop(code: Code, push: int) -> int:
    for index in range(push + 1, len(code)):
        if (code[index].kind, code[index].value) == (Kind.POP, code[push].value):
            return index
        if code[index].kind not in (
            Kind.COMPUTE,
            Kind.CONSTANT,
            Kind.LITERAL,
            Kind.MEMORY,
            Kind.MOVE,
        ):
            break
    raise Unfamiliar("the stack pointer stays moved")


def _calls_given_slots(code: Code) -> set[int]:
    """Such a call may read and write any slot."""
    found, given = set(), False
    for index, each in enumerate(code):
        if each.kind == Kind.CALL and given:
            found.add(index)
        given = each.kind == Kind.SLOT_ADDRESS or (given and each.kind != Kind.CALL)
    return found


def _effects(each: Instruction, given_slots: bool) -> tuple[int, int]:
    """The places that it reads and those that it writes, as bits."""
    reads = sum({1 << each.register(position) for position in each.reads})
    writes = 0 if each.writes is None else 1 << each.register(each.writes)
    match each.kind:
        case Kind.LOAD_SLOT:
            reads = 1 << _SLOT + each.value
        case Kind.STORE_SLOT:
            writes = 1 << _SLOT + each.value
        case Kind.PUSH:
            reads = 1 << each.value
        case Kind.POP:
            writes = 1 << each.value
        case Kind.CALL:
            return reads | _ARGUMENTS | (_ALL_SLOTS if given_slots else 0), _ARGUMENTS
        case Kind.RETURN:
            reads = 1
    return reads, writes


def _live_after(code: Code) -> list[int]:
    """For each instruction, the places whose contents may yet be read."""
    given_slots = _calls_given_slots(code)
    effects = [_effects(each, index in given_slots) for index, each in enumerate(code)]
    at_label: dict[int, int] = {}
    after, before = [0] * len(code), None
    while after != before:
        before, live = list(after), 0
        for index in reversed(range(len(code))):
            each = code[index]
            if each.kind in (Kind.JUMP, Kind.RETURN):
                live = 0
            if each.kind in (Kind.JUMP, Kind.BRANCH):
                live |= at_label.get(each.value, 0)
            after[index] = live
            reads, writes = effects[index]
            live = live & ~writes | reads
            if each.kind == Kind.LABEL and at_label.get(each.value) != live:
                at_label[each.value], before = live, None
    return after


def _tidy_jumps(code: Code) -> Code:
    used = thumb.labels_used(code)
    kept: Code = []
    for each in code:
        if each.kind != Kind.LABEL:
            if not kept or kept[-1].kind not in (Kind.JUMP, Kind.RETURN):
                kept.append(each)
        elif each.value in used:
            match kept[-2:]:
                case [_, Instruction(Kind.JUMP, value=each.value)]:
                    kept.pop()
                case [
                    Instruction(Kind.BRANCH, value=each.value) as over,
                    Instruction(Kind.JUMP) as jump,
                ]:
                    kept[-2:] = [replace(over, opcode=over.opcode ^ INVERSE, value=jump.value)]
            kept.append(each)
    return kept


def _fuse_tests(code: Code) -> Code:
    """A comparison that makes a 0 or 1, only for that to be tested, can branch by itself."""
    live = _live_after(code)
    uses = Counter(each.value for each in code if each.kind in (Kind.BRANCH, Kind.JUMP))
    kept: Code = []
    index = 0
    while index < len(code):
        first, last = code[index], code[min(index + 7, len(code) - 1)]
        if first.kind == last.kind == Kind.BRANCH and last.opcode in (_BEQ, _BNE):
            register, join = code[index + 1].register(8), code[index + 2].value
            makes_truth = [
                instruction(0x2000 | register << 8),
                Instruction(Kind.JUMP, value=join),
                Instruction(Kind.LABEL, value=first.value),
                instruction(0x2001 | register << 8),
                Instruction(Kind.LABEL, value=join),
                instruction(0x2800 | register << 8),
            ]
            is_private = uses[first.value] == uses[join] == 1
            if (
                code[index + 1 : index + 7] == makes_truth
                and is_private
                and not live[index + 7] >> register & 1
            ):
                opcode = first.opcode ^ (INVERSE if last.opcode == _BEQ else 0)
                first = replace(last, opcode=opcode)
                index += 7
        kept.append(first)
        index += 1
    return kept


class _Contents:
    """Which places hold the same value, and which hold a known number."""

    def __init__(self) -> None:
        self.values: dict[int, object] = {}  # in the order that the places got them

    def of(self, place: int) -> object:
        return self.values.setdefault(place, object())

    def put(self, place: int, value: object) -> None:
        self.values.pop(place, None)
        self.values[place] = value

    def holders(self, place: int) -> list[int]:
        """Of the value in a place: registers first, and then the longest held first."""
        value = self.of(place)
        found = [other for other, held in self.values.items() if held == value]
        return sorted(found, key=lambda other: other >= _SLOT)

    def forget(self, places: int) -> None:
        self.values = {
            place: held for place, held in self.values.items() if not places >> place & 1
        }


def _reuse_values(code: Code) -> Code:
    """Read each value from where it came first, which leaves its copies unread."""
    given_slots = _calls_given_slots(code)
    contents = _Contents()
    kept: Code = []
    for index, each in enumerate(code):
        for position in each.reads:
            if position != each.writes:
                each = each.with_register(position, contents.holders(each.register(position))[0])
        each = _with_numbers(each, contents)
        if each.kind in (Kind.MOVE, Kind.LOAD_SLOT, Kind.STORE_SLOT):
            source, target = (places.bit_length() - 1 for places in _effects(each, False))
            if contents.of(source) == contents.of(target):
                continue
            if each.kind == Kind.LOAD_SLOT:
                each = _copy(target, contents.holders(source)[0])
            contents.put(target, contents.of(source))
        elif each.kind == Kind.CONSTANT:
            contents.put(each.register(8), each.value)
        elif each.kind in (Kind.LABEL, Kind.FRAME):
            contents.forget(-1)
        else:
            contents.forget(_effects(each, False)[1] | (_ALL_SLOTS if index in given_slots else 0))
        kept.append(each)
    return kept


def _copy(register: int, source: int) -> Instruction:
    if source < _SLOT:
        return instruction(0x4600 | source << 3 | register)
    return instruction(0x9800 | register << 8 | source - _SLOT)


def _with_numbers(each: Instruction, contents: _Contents) -> Instruction:
    """The form that holds its last operand itself, if that is a small known number."""
    number = contents.of(each.register(each.reads[-1])) if len(each.reads) == 2 else None
    if not isinstance(number, int):
        return each
    opcode, low = each.opcode, each.register(0)
    if each.kind == Kind.COMPARE:
        return instruction(0x2800 | low << 8 | number)
    if opcode & 0xFFC0 in _SHIFTS and 0 < number < 32:
        return instruction(_SHIFTS[opcode & 0xFFC0] | number << 6 | low << 3 | low)
    if opcode & 0xFC00 == 0x1800 and number < 8:
        return instruction(opcode & 0xFE3F | 0x400 | number << 6)
    if opcode & 0xFC00 == 0x1800 and low == each.register(3):
        return instruction((0x3800 if opcode & 0x200 else 0x3000) | low << 8 | number)
    return each


def _drop_dead(code: Code) -> Code:
    live = _live_after(code)
    dead = set()
    for index, each in enumerate(code):
        if each.kind in _REMOVABLE and not _effects(each, False)[1] & live[index]:
            dead.add(index)
        elif (
            each.kind == Kind.PUSH and not live[pop := _matching_pop(code, index)] >> each.value & 1
        ):
            dead |= {index, pop}
    return [each for index, each in enumerate(code) if index not in dead]


def _drop_moves(code: Code) -> Code:
    """A result that is only moved on can be made in the right register."""
    live = _live_after(code)
    kept: Code = []
    for index, each in enumerate(code):
        maker = kept[-1] if kept else each
        if (
            each.kind == Kind.MOVE
            and maker.writes is not None
            and maker.writes not in maker.reads
            and maker.register(maker.writes) == each.register(3)
            and not live[index] >> each.register(3) & 1
        ):
            kept[-1] = maker.with_register(maker.writes, each.register(0))
        else:
            kept.append(each)
    return kept
