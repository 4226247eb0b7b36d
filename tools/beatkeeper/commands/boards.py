"""List the boards with their leads and pins, or show how to wire one."""

import argparse
from pathlib import Path

from beatkeeper.device import wiring, wiring_diagram
from beatkeeper.device.boards import DEFAULT_BOARD, Board, find_board, load_boards
from beatkeeper.errors import InputError, writing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="show this board's wiring")
    parser.add_argument("--svg", metavar="FILE", type=Path, help="and draw it into this file")
    parser.epilog = "To use a boards file of your own, name it in BEATKEEPER_BOARDS."


def run(arguments: argparse.Namespace) -> None:
    name, svg = getattr(arguments, "name", None), getattr(arguments, "svg", None)
    if svg and not name:
        raise InputError("--svg needs the NAME of the board to draw")
    if not name:
        for board in load_boards().values():
            _describe(board)
            print("  pins   " + " ".join(f"{role}={pin}" for role, pin in board.pins.items()))
        return
    board = find_board(name)
    if svg:
        with writing(svg):
            svg.write_text(wiring_diagram.draw(board), encoding="utf-8", newline="\n")
    _describe(board)
    processor, chip = board.mcu.upper(), wiring.chip_name(board)
    _list_wires(f"{processor} to {chip}", wiring.to_chip(board))
    _list_wires(f"{processor} to the outside", wiring.to_loads(board))
    _list_wires(f"{chip} to the electrodes", wiring.to_electrodes(board))


def _describe(board: Board) -> None:
    print(board.name + (" (default)" if board.name == DEFAULT_BOARD else ""))
    if board.description:
        print(f"  {board.description}")
    print(f"  chips  {board.mcu}, {board.chip} on SPI {board.spi}")
    print("  leads  " + " ".join(lead.name for lead in board.leads))


def _list_wires(heading: str, wires: list[wiring.Wire]) -> None:
    print(f"\n{heading}")
    start_width = max(len(wire.start) for wire in wires)
    role_width = max(len(wire.role) for wire in wires)
    for wire in wires:
        print(f"  {wire.start:{start_width}}  {wire.role:{role_width}}  {wire.end}")
