"""Compile the firmware for a board, copy it there, and confirm that it runs.

The board needs stock MicroPython. Its stored settings are kept.
"""

import argparse
from pathlib import Path

from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import Board, find_board
from beatkeeper.errors import writing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", metavar="PORT", help="default: the one board that is plugged in")
    where.add_argument("--to", metavar="FOLDER", type=Path, help="write the files there instead")
    options.add_board(parser)


def run(arguments: argparse.Namespace) -> None:
    board = find_board(arguments.board)
    changes = settings.parse_assignments(arguments.set)
    settings.resolve(board, changes)
    if arguments.to:
        _to_folder(board, changes, arguments.to)
    else:
        _to_board(board, changes, arguments.port)


def _to_folder(board: Board, changes: dict[str, object], folder: Path) -> None:
    from beatkeeper import image

    files = image.build(board)
    with writing(folder):
        image.replace(files, folder)
        if changes:
            image.store_settings(changes, folder)
    size_kb = sum(map(len, files.values())) / 1000
    print(f"Wrote {len(files)} files for {board.name}, {size_kb:.0f} kB, to {folder}")


def _to_board(board: Board, changes: dict[str, object], port: str | None) -> None:
    from beatkeeper import image
    from beatkeeper.device.serial_port import find_port
    from beatkeeper.image.flashing.flash import flash

    port = port or find_port()
    with flash(board, image.build(board), port, options.tell) as connection:
        if changes:
            connection.ask("set", values=changes)
        hello = connection.ask("hello") if changes else connection.reader.hello
    trigger = "armed" if hello["settings"]["trigger.armed"] else "disarmed"
    running = f"Beatkeeper {hello['version']} is running on {connection.port}"
    print(f"{running} as {hello['board']}; trigger {trigger}")
    for warning in connection.warnings():
        options.tell(warning)
