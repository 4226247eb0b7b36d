"""Compile the firmware for a board, copy it there, and confirm that it runs.

The board needs stock MicroPython. Its stored settings are kept.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import Board, find_board
from beatkeeper.device.radio import is_radio
from beatkeeper.errors import InputError, writing

if TYPE_CHECKING:
    from beatkeeper.image import Image


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", metavar="PORT", help="default: the one board that is plugged in")
    where.add_argument("--to", metavar="FOLDER", type=Path, help="write the files there instead")
    parser.add_argument(
        "--plain", action="store_true", help="leave the code as the compiler wrote it"
    )
    options.add_board(parser)


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper import image
    from beatkeeper.evaluation.heap_estimate import check_room

    if is_radio(arguments.port):
        raise InputError(f"a board is flashed over USB, not on {arguments.port}")
    board = find_board(arguments.board)
    changes = settings.parse_assignments(arguments.set)
    stored = image.stored_settings(arguments.to) if arguments.to and changes else {}
    settings.resolve(board, changes)
    check_room(board, stored | changes, plain=arguments.plain)
    files = image.build(board, plain=arguments.plain)
    if arguments.to:
        _to_folder(board, files, changes, arguments.to)
    else:
        _to_board(board, files, changes, arguments.port)


def _to_folder(board: Board, files: "Image", changes: dict[str, object], folder: Path) -> None:
    from beatkeeper import image

    with writing(folder):
        image.replace(files, folder)
        if changes:
            image.store_settings(changes, folder)
    size_kb = sum(map(len, files.values())) / 1000
    print(f"Wrote {len(files)} files for {board.name}, {size_kb:.0f} kB, to {folder}")


def _to_board(board: Board, files: "Image", changes: dict[str, object], port: str | None) -> None:
    from beatkeeper.device.serial_port import find_port
    from beatkeeper.image.flashing.flash import flash

    port = port or find_port()
    with flash(board, files, port, options.tell) as connection:
        if changes:
            connection.ask("set", values=changes)
        hello = connection.ask("hello") if changes else connection.reader.hello
    trigger = "armed" if hello["settings"]["trigger.armed"] else "disarmed"
    running = f"Beatkeeper {hello['version']} is running on {connection.port}"
    print(f"{running} as {hello['board']}; trigger {trigger}")
    for warning in connection.warnings():
        options.tell(warning)
