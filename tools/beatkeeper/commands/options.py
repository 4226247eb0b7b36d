"""Options that several commands share."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from typing import Any

from beatkeeper.device import settings
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from beatkeeper.inputs.signals import UNITS
from beatkeeper.inputs.source import Source
from beatkeeper.simulation.board_choice import board_for, notes_on_room
from beatkeeper.simulation.setup import Setup

_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]\d:))?(\d+):([0-5]\d(?:\.\d*)?)")
_SHORTEST_INPUT_S = 0.25
_SHORTEST_EXCERPT_S = 0.05


def add_board(parser: argparse.ArgumentParser, default: str | None = DEFAULT_BOARD) -> None:
    """With no default, `setup_from` chooses a board."""
    usual = default or "one with room for the input's leads"
    parser.add_argument("--board", metavar="NAME", default=default, help=f"default: {usual}")
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="a setting; repeatable"
    )


def add_excerpt(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--start", metavar="S", type=_time, default=0.0, help="seconds to skip, or as 3:20")
    add("--duration", metavar="S", type=_time, help="seconds to take; default: to the end")
    add("--channel", metavar="NAME", action="append", default=[], help="take it; repeatable")


def add_input(parser: argparse.ArgumentParser) -> None:
    """The options on how INPUT is read. The command adds INPUT itself."""
    add_excerpt(parser)
    add = parser.add_argument
    add("--fs", metavar="HZ", type=_number, help="the sample rate, if the file does not say")
    add("--units", choices=UNITS, help="the unit, if the file does not say")
    add("--uv-per-count", metavar="X", type=_number, help="the scale of counts; default: a guess")


def open_source(arguments: argparse.Namespace) -> Source:
    source = open_channels(arguments, arguments.channel)
    if source.duration_s < _SHORTEST_INPUT_S:
        raise InputError(
            f"{arguments.input} is too short to play: {source.length} samples of"
            + f" {source.names[0]} at {source.rate_hz:g} Hz"
        )
    for note in source.notes:
        tell(note)
    return source


def open_channels(arguments: argparse.Namespace, channels: Sequence[str]) -> Source:
    return open_input(
        arguments.input,
        channels=channels,
        rate_hz=arguments.fs,
        units=arguments.units,
        uv_per_count=getattr(arguments, "uv_per_count", None),
    )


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
    for note in notes_on_room(setup.wired_board, source.names):
        tell(note)
    if setup.breathes and setup.impedance:
        for note in setup.impedance.notes:
            tell(note)
    elif changes.get("respiration.enabled"):
        tell("the input has no signal named like respiration (RESP), so breathing stays off")
    if setup.scale_is_guess and changes.get("st.enabled"):
        raise InputError("st.enabled needs a true scale: give it with --uv-per-count")
    if (playing_s := setup.end_s - setup.start_s) < _SHORTEST_EXCERPT_S:
        raise InputError(f"--start and --duration leave only {playing_s:.2g} s to play")
    if setup.fast and not setup.runtime and setup.chosen_runtime == "cpython":
        tell("MicroPython is not available on this machine: running on CPython, which is slower")
    return setup


def tell(note: str) -> None:
    print(note, file=sys.stderr)


def seconds(text: str) -> float:
    """An option's type: a time that is not negative, as 200, 3:20 or 1:03:20.5."""
    if (value := _time(text)) < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return value


def _time(text: str) -> float:
    if clock := _CLOCK.fullmatch(text.strip()):
        return 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3])
    try:
        return _number(text)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(f"{error} of seconds, nor a time such as 3:20") from None


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")
