"""Finds the viper functions in an .mpy file of version 6.3."""

import io
from collections.abc import Callable

_HEADER_BYTES = 4
_BYTECODE, _NATIVE, _VIPER = range(3)
_STR, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant; those below _STR have no contents


def rewrite_viper(mpy: bytes, rewrite: Callable[[bytes], bytes]) -> bytes:
    """The file with each viper function's machine code passed through `rewrite`."""
    file = io.BytesIO(mpy)
    file.seek(_HEADER_BYTES)
    name_count, constant_count = _read_number(file), _read_number(file)
    for _ in range(name_count):
        length, is_built_in = divmod(_read_number(file), 2)
        file.read(0 if is_built_in else length + 1)
    for _ in range(constant_count):
        _skip_constant(file)
    return mpy[: file.tell()] + _function(file, rewrite) + file.read()


def _function(file: io.BytesIO, rewrite: Callable[[bytes], bytes]) -> bytes:
    length, traits = divmod(_read_number(file), 8)
    has_children, kind = divmod(traits, 4)
    code = file.read(length)
    if kind == _VIPER:
        code = rewrite(code)
    parts = [_number(8 * len(code) + traits), code]
    if kind != _BYTECODE:
        parts.append(_number(_read_number(file)))  # where the prelude is, or viper's flags
    if has_children:
        count = _read_number(file)
        parts += [_number(count), *(_function(file, rewrite) for _ in range(count))]
    return b"".join(parts)


def _skip_constant(file: io.BytesIO) -> None:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_read_number(file)):
            _skip_constant(file)
    elif kind >= _STR:
        file.read(_read_number(file) + (kind in (_STR, _BYTES)))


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
