"""Show the settings of a running board, or change and store them.

With --list it needs no board, and shows what --set takes.
"""

import argparse
import json
from typing import Any

from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("changes", metavar="KEY=VALUE", nargs="*", help="all are made, or none")
    add("--port", metavar="PORT", help="default: the one board that is plugged in")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help=argparse.SUPPRESS)
    add("--defaults", action="store_true", help="first put every setting back to its default")
    add("--list", action="store_true", help="show every setting and its range, without a board")
    add("--board", metavar="NAME", default=DEFAULT_BOARD, help="with --list: check changes for it")
    add("--json", action="store_true", help="print every setting as one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.device.serial_port import Connection, likely_ports

    changes = settings.parse_assignments([*arguments.changes, *arguments.set])
    if arguments.list:
        if arguments.port:
            raise InputError("--list asks no board; leave it out to see the one on --port")
        _show(settings.resolve(find_board(arguments.board), changes), {}, arguments.json)
        return
    if not (arguments.port or changes or likely_ports()):
        raise InputError(
            "no board is plugged in; if one is, name its port with --port."
            + " 'beatkeeper settings --list' shows the settings without one"
        )
    with Connection(arguments.port) as connection:
        values = before = connection.ask("hello")["settings"]
        if arguments.defaults:
            changes = _back_to_defaults(before) | changes
        if changes:
            answer = connection.ask("set", values=changes)
            values = answer["settings"]
            connection.reader.hello["settings_problem"] = ""  # the file has been written anew
            if answer.get("restarts"):
                options.tell("monitoring starts again, to take up the change")
        for warning in connection.warnings():
            options.tell(warning)
    _show(values, {name: before[name] for name in changes}, arguments.json)


def _show(values: dict[str, Any], before: dict[str, Any], as_json: bool) -> None:
    """Those that were changed from `before`, or else all."""
    if as_json:
        print(json.dumps(values))
        return
    for name in sorted(before or values):
        was = f"was {_text(before[name])}" if before else _hint(name, values[name])
        print(f"{name + '=' + _text(values[name]):<36} {was}".rstrip())


def _back_to_defaults(values: dict[str, Any]) -> dict[str, Any]:
    defaults = {name: setting.default for name, setting in settings.SCHEMA.items()}
    return {name: value for name, value in defaults.items() if values.get(name, value) != value}


def _hint(name: str, value: object) -> str:
    """A board with a newer firmware may have settings that we do not know."""
    if name not in settings.SCHEMA:
        return ""
    setting = settings.SCHEMA[name]
    default = "" if value == setting.default else f"; default {_text(setting.default) or 'empty'}"
    return setting.allowed() + default


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)
