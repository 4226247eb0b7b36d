"""List the boards, with their leads and pins."""

import argparse

from beatkeeper.device.boards import DEFAULT_BOARD, load_boards


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "To use a boards file of your own, name it in BEATKEEPER_BOARDS."


def run(_arguments: argparse.Namespace) -> None:
    for board in load_boards().values():
        print(board.name + (" (default)" if board.name == DEFAULT_BOARD else ""))
        if board.description:
            print(f"  {board.description}")
        print(f"  chips  {board.mcu}, {board.chip} on SPI {board.spi}")
        print("  leads  " + " ".join(lead.name for lead in board.leads))
        print("  pins   " + " ".join(f"{role}={pin}" for role, pin in board.pins.items()))
