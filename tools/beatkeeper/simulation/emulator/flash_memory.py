"""A Pico's flash: MicroPython from a UF2 file, followed by a littlefs filesystem."""

import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from littlefs import LittleFS

from beatkeeper.errors import InputError

_FLASH_ADDRESS = 0x1000_0000
_FLASH_BYTES = 0x200000
_PICO_FILESYSTEM_OFFSET = 0xA0000
_PICO_W_FILESYSTEM_OFFSET = 0x12C000
_PICO_W_NAME = b"Raspberry Pi Pico W with RP2040"
_BLOCK_BYTES = 4096
_UF2_BLOCK = struct.Struct("<8s4xII8xI476s4x")
_UF2_MAGIC = b"UF2\nWQ]\x9e"
_UF2_RP2040 = 0xE48BFF56


def flash_contents(uf2: Path, files: Mapping[str, bytes]) -> bytes:
    program = _program(uf2)
    return program + filesystem(files, _FLASH_BYTES - len(program))


def is_for_pico_w(uf2: Path) -> bool:
    return len(_program(uf2)) == _PICO_W_FILESYSTEM_OFFSET


def filesystem(
    files: Mapping[str, bytes],
    size_bytes: int = _FLASH_BYTES - _PICO_FILESYSTEM_OFFSET,
    program_bytes: int = 256,
) -> bytes:
    disk = LittleFS(
        block_size=_BLOCK_BYTES,
        block_count=size_bytes // _BLOCK_BYTES,
        prog_size=program_bytes,
        disk_version=0x2_0000,
    )
    for path, contents in files.items():
        if "/" in path:
            disk.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(contents)
    return bytes(disk.context.buffer)


def _program(uf2: Path) -> bytes:
    """The flash up to its filesystem."""
    data = uf2.read_bytes()
    unfit = InputError(f"{uf2} is not MicroPython for the Pico or Pico W (RPI_PICO, RPI_PICO_W)")
    if not data or len(data) % _UF2_BLOCK.size:
        raise unfit
    program = bytearray(b"\xff" * _PICO_W_FILESYSTEM_OFFSET)
    for magic, address, size, family, contents in _UF2_BLOCK.iter_unpack(data):
        offset = address - _FLASH_ADDRESS
        if (magic, family) != (_UF2_MAGIC, _UF2_RP2040) or not 0 <= offset <= len(program) - size:
            raise unfit
        program[offset : offset + size] = contents[:size]
    if _PICO_W_NAME in program:
        return bytes(program)
    if program[_PICO_FILESYSTEM_OFFSET:].strip(b"\xff"):
        raise unfit
    return bytes(program[:_PICO_FILESYSTEM_OFFSET])
