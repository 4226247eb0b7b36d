"""The files that make a board a Beatkeeper, compiled for its processor."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from pathlib import Path

import mpy_cross

from beatkeeper.device import firmware, payload
from beatkeeper.device.boards import MCUS, Board
from beatkeeper.errors import InputError
from beatkeeper.image.bytecode import ESP32_MACHINE_CODE, as_bytecode
from beatkeeper.image.compact.line_numbers import first_line_only
from beatkeeper.image.compact.mpy_file import rewrite_bytecode, rewrite_viper
from beatkeeper.image.compact.passes import compact
from beatkeeper.image.linker.linking import Linked, link
from beatkeeper.image.linker.origins import Origins
from beatkeeper.image.linker.text import module_name

Image = dict[str, bytes]
"""Contents by path on the board."""

CONFIG_FILE = "board_config.mpy"
START_FILE = "main.py"
ORIGINS_FILE = "firmware/origins.txt"
# Every name at the top of the filesystem that is ours, or that would be imported in place of ours.
OWNED_NAMES = (*payload.PACKAGES, "boot.py", START_FILE, CONFIG_FILE, "board_config.py")

_ROOTS = ("board_config", "firmware.boot", "firmware.main")
_BOOT = """\
import sys

import firmware.boot
from board_config import BOARD

firmware.boot.hold_outputs_low(BOARD)
firmware.boot = None  # to free its memory
del sys.modules["firmware.boot"]
"""
_MAIN = """\
from board_config import BOARD
from firmware.main import main

main(BOARD)
"""


def build(
    board: Board, rewrite: Callable[[str, str], str] | None = None, *, plain: bool = False
) -> Image:
    """`rewrite` takes a module's path and source, and returns the source to compile instead.

    With `plain`, the code stays as mpy-cross wrote it.
    """
    linked = link_for(board, rewrite)
    texts = {ORIGINS_FILE: linked.origins.text(), "boot.py": _BOOT, START_FILE: _MAIN}
    compiled = compile_linked(linked, board, plain=plain)
    return compiled | {path: text.encode() for path, text in texts.items()}


def compile_linked(linked: Linked, board: Board, *, plain: bool = False) -> Image:
    image = {}
    for path, text in linked.sources.items():
        mpy = compile_module(path, text, MCUS[board.mcu].architecture, linked.origins)
        image[path.removesuffix(".py") + ".mpy"] = mpy if plain else _compacted(mpy, board.mcu)
    return image


def link_for(board: Board, rewrite: Callable[[str, str], str] | None = None) -> Linked:
    """The sources from which the board's image is compiled."""
    sources = {"board_config.py": f"BOARD = {board.device_config()!r}\n"}
    for source in payload.device_sources():
        path = source.relative_to(payload.ROOT).as_posix()
        if _is_needed(path, board):
            sources[path] = rewrite(path, payload.read(source)) if rewrite else payload.read(source)
    return _link(tuple(sources.items()), board.mcu)


def write(image: Image, folder: Path) -> None:
    """The configuration marks the files as ours, and without main.py no part of them starts."""
    for path in sorted(image, key=lambda path: (path == START_FILE, path != CONFIG_FILE)):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(image[path])


def replace(image: Image, folder: Path) -> None:
    """Write the image in place of any earlier one. Files beside it stay."""
    present = [folder / name for name in OWNED_NAMES if (folder / name).exists()]
    if present and not (folder / CONFIG_FILE).exists():
        raise InputError(f"{present[0]} is not part of an earlier image: choose another folder")
    for path in present:
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name != CONFIG_FILE:
            path.unlink()
    write(image, folder)


def stored_settings(folder: Path) -> dict[str, object]:
    """Those of an image in a folder."""
    path = folder / firmware.settings_file.NAME
    try:
        return firmware.settings_file.decode(path.read_bytes()) if path.exists() else {}
    except ValueError as error:
        raise InputError(f"cannot add to {path}: {error}") from error


def store_settings(changes: Mapping[str, object], folder: Path) -> None:
    """Add to the settings file of an image in a folder."""
    contents = firmware.settings_file.encode({**stored_settings(folder), **changes})
    staged = folder / f"{firmware.settings_file.NAME}.new"  # a full disk must not lose the old
    staged.write_bytes(contents)
    staged.replace(folder / firmware.settings_file.NAME)


def _is_needed(path: str, board: Board) -> bool:
    other_ports = tuple(f"drivers/{mcu}/" for mcu in MCUS if mcu != board.mcu)
    other_chip = "drivers/ads1298.py" if board.chip == "ads1292" else "drivers/ads1292.py"
    return not path.startswith(other_ports) and path != other_chip


@lru_cache(maxsize=4)
def _link(sources: tuple[tuple[str, str], ...], mcu: str) -> Linked:
    return link({path: _for_processor(path, text, mcu) for path, text in sources}, _ROOTS)


def _for_processor(path: str, text: str, mcu: str) -> str:
    if mcu == "esp32":
        return as_bytecode(path, text, ESP32_MACHINE_CODE)
    # On an RP2040, DMA fills the frame ring.
    spared = ("FrameRing.take", "ByteRing.put", "ByteRing.drain")
    return as_bytecode(path, text, spared) if path == "firmware/core/ring.py" else text


@cache
def _compacted(mpy: bytes, mcu: str) -> bytes:
    mpy = rewrite_bytecode(mpy, first_line_only)
    return rewrite_viper(mpy, compact) if mcu == "rp2040" else mpy


def compile_module(
    path: str, text: str, architecture: str, origins: Origins | None = None
) -> bytes:
    """`origins` lead a complaint about a bundle back to its source."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "module.py")
        source.write_text(text, encoding="utf-8")
        # Tracebacks show the module's name, which is in memory anyway, in place of its path.
        options = [f"-march={architecture}", "-s", module_name(path)]
        compiler = mpy_cross.run(*options, str(source), stderr=subprocess.PIPE, encoding="utf-8")
        complaint = compiler.communicate()[1]
        if compiler.returncode:
            line = re.search(r", line (\d+)", complaint)
            number = int(line[1]) if line else 0
            if origins and line:
                path, number = origins.place(module_name(path), number)
            cause = complaint.strip().rpartition("\n")[2]
            raise InputError(f"{path} does not compile for {architecture}: line {number}: {cause}")
        return source.with_suffix(".mpy").read_bytes()
