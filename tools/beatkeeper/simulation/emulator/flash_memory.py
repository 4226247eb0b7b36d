"""A Pico's flash: MicroPython from a UF2 file, followed by a littlefs filesystem."""

import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from littlefs import LittleFS

from beatkeeper.errors import InputError

_FLASH_ADDRESS = 0x1000_0000
_FILESYSTEM_OFFSET = 0xA0000
_UF2_BLOCK = struct.Struct("<8s4xII8xI476s4x")
_UF2_MAGIC = b"UF2\nWQ]\x9e"
_UF2_RP2040 = 0xE48BFF56


def flash_contents(uf2: Path, files: Mapping[str, bytes]) -> bytes:
    return _program(uf2) + filesystem(files)


def filesystem(files: Mapping[str, bytes]) -> bytes:
    disk = LittleFS(block_size=4096, block_count=352, prog_size=256, disk_version=0x2_0000)
    for path, contents in files.items():
        if "/" in path:
            disk.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(contents)
    return bytes(disk.context.buffer)


def _program(uf2: Path) -> bytes:
    data = uf2.read_bytes()
    unfit = InputError(f"{uf2} is not MicroPython for the plain Raspberry Pi Pico (RPI_PICO)")
    if not data or len(data) % _UF2_BLOCK.size:
        raise unfit
    program = bytearray(b"\xff" * _FILESYSTEM_OFFSET)
    for magic, address, size, family, contents in _UF2_BLOCK.iter_unpack(data):
        offset = address - _FLASH_ADDRESS
        if (magic, family) != (_UF2_MAGIC, _UF2_RP2040) or not 0 <= offset <= len(program) - size:
            raise unfit
        program[offset : offset + size] = contents[:size]
    return bytes(program)
