"""The files that make a board a Beatkeeper, compiled for its processor."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import mpy_cross

from beatkeeper.device import firmware, payload
from beatkeeper.device.boards import MCUS, Board
from beatkeeper.errors import InputError
from beatkeeper.image.compact.mpy_file import rewrite_viper
from beatkeeper.image.compact.passes import compact
from beatkeeper.image.shrink import module_name, shrink

Image = dict[str, bytes]
"""Contents by path on the board."""

CONFIG_FILE = "board_config.mpy"
START_FILE = "main.py"
# Every name at the top of the filesystem that is ours, or that would be imported in place of ours.
OWNED_NAMES = (*payload.PACKAGES, "boot.py", START_FILE, CONFIG_FILE, "board_config.py")

_BOOT = """\
from board_config import BOARD
from firmware.boot import hold_outputs_low

hold_outputs_low(BOARD)
"""
_MAIN = """\
from board_config import BOARD
from firmware.main import main

main(BOARD)
"""


def build(board: Board, rewrite: Callable[[str, str], str] | None = None) -> Image:
    """`rewrite` takes a module's path and source, and returns the source to compile instead."""
    sources = {"board_config.py": f"BOARD = {board.device_config()!r}\n"}
    for source in payload.device_sources():
        path = source.relative_to(payload.ROOT).as_posix()
        if _is_needed(path, board):
            text = payload.read(source)
            sources[path] = rewrite(path, text) if rewrite else text
    architecture = MCUS[board.mcu].architecture
    compiled = {
        path.removesuffix(".py") + ".mpy": _compacted(
            compile_module(path, text, architecture), board
        )
        for path, text in shrink(sources).items()
    }
    return {**compiled, "boot.py": _BOOT.encode(), START_FILE: _MAIN.encode()}


def write(image: Image, folder: Path) -> None:
    for path, contents in image.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(contents)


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


def store_settings(changes: Mapping[str, object], folder: Path) -> None:
    """Add to the settings file of an image in a folder."""
    path = folder / firmware.settings_file.NAME
    try:
        stored = firmware.settings_file.decode(path.read_bytes()) if path.exists() else {}
    except ValueError as error:
        raise InputError(f"cannot add to {path}: {error}") from error
    path.write_bytes(firmware.settings_file.encode({**stored, **changes}))


def _is_needed(path: str, board: Board) -> bool:
    other_ports = tuple(f"drivers/{mcu}/" for mcu in MCUS if mcu != board.mcu)
    other_chip = "drivers/ads1298.py" if board.chip == "ads1292" else "drivers/ads1292.py"
    return not path.startswith(other_ports) and path != other_chip


def _compacted(mpy: bytes, board: Board) -> bytes:
    return rewrite_viper(mpy, compact) if board.mcu == "rp2040" else mpy


def compile_module(path: str, text: str, architecture: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "module.py")
        source.write_text(text, encoding="utf-8")
        # Tracebacks show the module's name, which is in memory anyway, in place of its path.
        options = [f"-march={architecture}", "-s", module_name(path)]
        compiler = mpy_cross.run(*options, str(source), stderr=subprocess.PIPE, encoding="utf-8")
        complaint = compiler.communicate()[1]
        if compiler.returncode:
            cause = " ".join(complaint.replace(str(source), path).split("\n", 1)[-1].split())
            raise InputError(f"{path} does not compile for {architecture}: {cause}")
        return source.with_suffix(".mpy").read_bytes()
