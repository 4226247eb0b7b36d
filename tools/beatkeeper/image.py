"""The files that make a board a Beatkeeper, compiled for its processor."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import mpy_cross

from beatkeeper import payload
from beatkeeper.boards import MCUS, Board
from beatkeeper.errors import InputError

Image = dict[str, bytes]
"""Contents by path on the board."""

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
            text = source.read_text(encoding="utf-8")
            sources[path] = rewrite(path, text) if rewrite else text
    architecture = MCUS[board.mcu].architecture
    compiled = {
        path.removesuffix(".py") + ".mpy": _compile(path, text, architecture)
        for path, text in sources.items()
    }
    return {**compiled, "boot.py": _BOOT.encode(), "main.py": _MAIN.encode()}


def write(image: Image, folder: Path) -> None:
    for path, contents in image.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(contents)


def _is_needed(path: str, board: Board) -> bool:
    other_ports = tuple(f"drivers/{mcu}/" for mcu in MCUS if mcu != board.mcu)
    other_chip = "drivers/ads1298.py" if board.chip == "ads1292" else "drivers/ads1292.py"
    return not path.startswith(other_ports) and path != other_chip


def _compile(path: str, text: str, architecture: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "module.py")
        source.write_text(text, encoding="utf-8")
        compiler = mpy_cross.run(
            f"-march={architecture}", "-s", path, str(source), stderr=subprocess.PIPE
        )
        complaint = compiler.communicate()[1].decode(errors="replace")
        if compiler.returncode:
            cause = " ".join(complaint.replace(str(source), path).split("\n", 1)[-1].split())
            raise InputError(f"{path} does not compile for {architecture}: {cause}")
        return source.with_suffix(".mpy").read_bytes()
