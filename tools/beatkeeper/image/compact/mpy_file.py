"""Reads an .mpy file of version 6.3, and rewrites its functions."""

import io
from collections.abc import Callable
from dataclasses import dataclass

_HEADER_BYTES = 4
_BYTECODE, _NATIVE, _VIPER = range(3)
_STR, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant; those below _STR have no contents

Constant = bytes | tuple["Constant", ...] | None
"""Text or bytes, a tuple, or something that takes no memory of its own."""


@dataclass(frozen=True)
class Code:
    """A module's or a class's body, or a function."""

    size_bytes: int
    is_machine_code: bool
    children: list["Code"]


@dataclass(frozen=True)
class Contents:
    names: list[bytes]  # empty where MicroPython has the name built in
    constants: list[Constant]
    body: Code


def read_contents(mpy: bytes) -> Contents:
    file = io.BytesIO(mpy)
    return Contents(*_read_tables(file), _read_code(file))


def rewrite_viper(mpy: bytes, rewrite: Callable[[bytes], bytes]) -> bytes:
    """The file with each viper function's machine code passed through `rewrite`."""
    return _rewrite(mpy, _VIPER, rewrite)


def rewrite_bytecode(mpy: bytes, rewrite: Callable[[bytes], bytes]) -> bytes:
    """The file with each bytecode function passed through `rewrite`."""
    return _rewrite(mpy, _BYTECODE, rewrite)


def _rewrite(mpy: bytes, chosen: int, rewrite: Callable[[bytes], bytes]) -> bytes:
    file = io.BytesIO(mpy)
    _read_tables(file)
    return mpy[: file.tell()] + _function(file, chosen, rewrite) + file.read()


def _read_tables(file: io.BytesIO) -> tuple[list[bytes], list[Constant]]:
    file.seek(_HEADER_BYTES)
    name_count, constant_count = _read_number(file), _read_number(file)
    names = []
    for _ in range(name_count):
        length, is_built_in = divmod(_read_number(file), 2)
        names.append(b"" if is_built_in else file.read(length + 1)[:-1])
    return names, [_read_constant(file) for _ in range(constant_count)]


def _read_code(file: io.BytesIO) -> Code:
    length, traits = divmod(_read_number(file), 8)
    has_children, kind = divmod(traits, 4)
    file.read(length)
    if kind != _BYTECODE:
        _read_number(file)
    children = [_read_code(file) for _ in range(_read_number(file) if has_children else 0)]
    return Code(length, kind != _BYTECODE, children)


def _function(file: io.BytesIO, chosen: int, rewrite: Callable[[bytes], bytes]) -> bytes:
    length, traits = divmod(_read_number(file), 8)
    has_children, kind = divmod(traits, 4)
    code = file.read(length)
    if kind == chosen:
        code = rewrite(code)
    parts = [_number(8 * len(code) + traits), code]
    if kind != _BYTECODE:
        parts.append(_number(_read_number(file)))  # where the prelude is, or viper's flags
    if has_children:
        count = _read_number(file)
        parts += [_number(count), *(_function(file, chosen, rewrite) for _ in range(count))]
    return b"".join(parts)


def _read_constant(file: io.BytesIO) -> Constant:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        return tuple(_read_constant(file) for _ in range(_read_number(file)))
    if kind < _STR:
        return None
    is_text = kind in (_STR, _BYTES)
    contents = file.read(_read_number(file) + is_text)
    return contents[:-1] if is_text else None


def _read_number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = (value | byte & 0x7F) << 7
    return value | byte


def _number(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
