"""Options that several commands share."""

import argparse
import math
import sys
from typing import Any

from beatkeeper.device import settings
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.inputs import open_input
from beatkeeper.inputs.source import Source
from beatkeeper.simulation.board_choice import board_for, notes_on_room
from beatkeeper.simulation.setup import Setup


def add_board(parser: argparse.ArgumentParser, default: str | None = DEFAULT_BOARD) -> None:
    """With no default, `setup_from` chooses a board."""
    usual = default or "one with room for the input's leads"
    parser.add_argument("--board", metavar="NAME", default=default, help=f"default: {usual}")
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="a setting; repeatable"
    )


def add_excerpt(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--start", metavar="S", type=_number, default=0.0, help="seconds to skip")
    add("--duration", metavar="S", type=_number, help="seconds to take; default: to the end")
    add("--channel", metavar="NAME", action="append", default=[], help="take it; repeatable")


def add_input(parser: argparse.ArgumentParser) -> None:
    """The options on how INPUT is read. The command adds INPUT itself."""
    add_excerpt(parser)
    add = parser.add_argument
    add("--fs", metavar="HZ", type=_number, help="the sample rate, if the file does not say")
    add("--units", choices=("mV", "uV", "V"), help="the unit, if the file does not say")


def open_source(arguments: argparse.Namespace) -> Source:
    source = open_input(
        arguments.input, channels=arguments.channel, rate_hz=arguments.fs, units=arguments.units
    )
    for note in source.notes:
        tell(note)
    return source


def setup_from(arguments: argparse.Namespace, source: Source | None = None, **more: Any) -> Setup:  # noqa: ANN401
    """From the options of `add_board` and `add_input`."""
    named = None if arguments.board is None else find_board(arguments.board)
    changes = settings.parse_assignments(arguments.set)
    source = source or open_source(arguments)
    setup = Setup(
        source,
        named or board_for(source.names),
        changes,
        start_s=arguments.start,
        duration_s=arguments.duration,
        **more,
    )
    if not named and setup.board.name != DEFAULT_BOARD:
        tell(f"simulating {setup.board.name}, which has room for {len(setup.signal_names)} leads")
    for note in notes_on_room(setup.board, source.names):
        tell(note)
    if setup.fast and not setup.runtime and setup.chosen_runtime == "cpython":
        tell("MicroPython is not available on this machine: running on CPython, which is slower")
    return setup


def tell(note: str) -> None:
    print(note, file=sys.stderr)


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")
