"""An ESP32's flash, with MicroPython and the stand-ins, and the disk that they mount."""

import re
from collections.abc import Mapping
from pathlib import Path

from beatkeeper import image
from beatkeeper.errors import InputError
from beatkeeper.image.compact.mpy_file import rewrite_viper
from beatkeeper.simulation.emulator.esp32 import trap
from beatkeeper.simulation.emulator.flash_memory import filesystem

_STAND_INS = Path(__file__).with_name("stand_ins.py")
_FLASH_BYTES = 0x400000
_PROGRAM_OFFSET = 0x1000
_PARTITIONS_OFFSET = 0x8000
_FILESYSTEM_OFFSET = 0x200000
_IMAGE_MAGIC, _PARTITION_MAGIC = b"\xe9", b"\xaa\x50"
_CHIP_ID = slice(12, 14)  # of an image's header; 0 is the original ESP32
# MicroPython goes on to main.py by itself, and finds it on the disk.
_BOOT = b"""\
import gc
gc.collect()
_ = gc.mem_alloc()
import stand_ins
stand_ins.install(_)
execfile("boot.py")
"""


def stand_ins_source() -> str:
    return re.sub(r"from typing .*", "", _STAND_INS.read_text(encoding="utf-8"))


def flash_contents(micropython: Path, descriptor: int) -> bytes:
    """`descriptor` is QEMU's end of the stand-ins' channel."""
    compiled = image.compile_module(_STAND_INS.name, stand_ins_source(), "xtensawin")
    stand_ins = rewrite_viper(compiled, lambda _: trap.machine_code(descriptor))
    return _program(micropython) + disk({"boot.py": _BOOT, "stand_ins.mpy": stand_ins})


def disk(files: Mapping[str, bytes]) -> bytearray:
    return bytearray(filesystem(files, _FLASH_BYTES - _FILESYSTEM_OFFSET, program_bytes=128))


def _program(micropython: Path) -> bytes:
    data = micropython.read_bytes()
    program = b"\xff" * _PROGRAM_OFFSET + data
    if not (
        data.startswith(_IMAGE_MAGIC)
        and not any(data[_CHIP_ID])
        and program.startswith(_PARTITION_MAGIC, _PARTITIONS_OFFSET)
        and len(program) <= _FILESYSTEM_OFFSET
        and b"MicroPython" in data
    ):
        raise InputError(f"{micropython} is not MicroPython's .bin for the ESP32 (ESP32_GENERIC)")
    return program.ljust(_FILESYSTEM_OFFSET, b"\xff")
