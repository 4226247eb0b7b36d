"""Show the settings of a running board, or change and store them."""

import argparse
import json
from typing import Any

from beatkeeper.commands import options
from beatkeeper.device import settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("changes", metavar="KEY=VALUE", nargs="*", help="all are made, or none")
    add("--port", metavar="PORT", help="default: the one board that is plugged in")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help=argparse.SUPPRESS)
    add("--defaults", action="store_true", help="first put every setting back to its default")
    add("--json", action="store_true", help="print every setting as one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.device.serial_port import Connection

    changes = settings.parse_assignments([*arguments.changes, *arguments.set])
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
    if arguments.json:
        print(json.dumps(values))
        return
    shown = sorted(changes or values)
    for name in shown:
        was = f"was {_text(before[name])}" if changes else _hint(name, values[name])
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
