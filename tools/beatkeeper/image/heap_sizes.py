"""What code and objects take of a 32-bit MicroPython's heap, after its gc.c, map.c and qstr.c."""

import array
from collections import Counter
from collections.abc import Collection, Iterable
from types import FunctionType, MethodType, ModuleType

from beatkeeper.image.compact.mpy_file import Code, Constant, read_contents

_BLOCK_BYTES = 16
_WORD_BYTES = 4
_MAP_SLOTS = (0, 2, 4, 6, 8, 10, 12, 17, 23, 29, 37, 47, 59, 73, 97, 127, 167, 223, 293, 389, 521)
_NAME_BYTES = 8  # beside its letters: its address, hash, length and end
_CLASS_BYTES = 64
_OF_CPYTHON = ("__module__", "__doc__", "__dict__", "__weakref__")


def code_bytes(mpy_files: Iterable[bytes]) -> Counter[str]:
    """By kind. The bodies of modules and classes are garbage once they have run."""
    used: Counter[str] = Counter()
    modules = [read_contents(mpy) for mpy in mpy_files]
    names = {name for module in modules for name in module.names if name}
    used["names"] = sum(len(name) + _NAME_BYTES for name in names)
    for module in modules:
        used["names"] += _blocks(2 * len(module.names) + _WORD_BYTES * len(module.constants))
        used["constants"] += sum(_constant_bytes(each, names) for each in module.constants)
        for child in module.body.children:
            for function in child.children or [child]:
                _count_function(function, used)
    return used


def object_bytes(roots: Iterable[object], modules: Collection[str]) -> Counter[str]:
    """All that can be reached in a firmware on CPython, whose classes are those of `modules`."""
    used: Counter[str] = Counter()
    seen: set[int] = set()
    waiting = list(roots)
    while waiting:
        thing = waiting.pop()
        if id(thing) not in seen:
            seen.add(id(thing))
            kind, size_bytes, parts = _describe(thing, modules)
            used[kind] += size_bytes
            waiting += parts
    return used


def _describe(thing: object, modules: Collection[str]) -> tuple[str, int, Iterable[object]]:
    match thing:
        case bytearray() if type(thing) is not bytearray:  # the shim's, for memory outside the heap
            return "buffers", _BLOCK_BYTES, ()
        case memoryview() if not isinstance(thing.obj, array.array):  # else a ring, to be aligned
            return "buffers", _BLOCK_BYTES, [thing.obj]
        case array.array() | bytearray() | memoryview():
            return "buffers", _BLOCK_BYTES + _blocks(memoryview(thing).nbytes), ()
        case list():
            return "objects", _BLOCK_BYTES + _blocks(_WORD_BYTES * len(thing)), thing
        case tuple() if not all(isinstance(each, int | str | bytes) for each in thing):
            return "objects", _blocks(_WORD_BYTES * (2 + len(thing))), thing
        case dict():
            return "objects", _map_bytes(len(thing)), thing.values()
        case MethodType():
            return "objects", _BLOCK_BYTES, [thing.__self__]
        case FunctionType() if thing.__module__ in modules:
            return "objects", _BLOCK_BYTES, ()
        case type() if thing.__module__ in modules:
            members = [value for name, value in vars(thing).items() if name not in _OF_CPYTHON]
            return "objects", _CLASS_BYTES + _map_bytes(len(members)), members
        case ModuleType() if thing.__name__ in modules:
            own = [value for name, value in vars(thing).items() if not name.startswith("__")]
            return "objects", _BLOCK_BYTES + _map_bytes(len(own) + 2), own
        case _ if type(thing).__module__ in modules:
            return "objects", _map_bytes(len(vars(thing))), vars(thing).values()
    return "objects", 0, ()


def _count_function(code: Code, used: Counter[str]) -> None:
    used["machine code" if code.is_machine_code else "bytecode"] += _blocks(code.size_bytes)
    for child in code.children:
        used["objects"] += 3 * _BLOCK_BYTES  # from which the function is made each time
        _count_function(child, used)


def _constant_bytes(constant: Constant, names: set[bytes]) -> int:
    if isinstance(constant, tuple):
        parts_bytes = sum(_constant_bytes(part, names) for part in constant)
        return _blocks(_WORD_BYTES * (2 + len(constant))) + parts_bytes
    return 0 if constant is None or constant in names else _BLOCK_BYTES + _blocks(len(constant) + 1)


def _map_bytes(entries: int) -> int:
    slots = next((slots for slots in _MAP_SLOTS if slots >= entries), entries)
    return _BLOCK_BYTES + _blocks(2 * _WORD_BYTES * slots)


def _blocks(size_bytes: int) -> int:
    return -(-size_bytes // _BLOCK_BYTES) * _BLOCK_BYTES
