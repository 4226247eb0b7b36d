"""Show the settings of a running board, or change and store them.

With --list it needs no board, and shows what --set takes.
"""

import argparse
import json
import time
from typing import TYPE_CHECKING, Any

from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.device.radio import PREFIX, is_radio, keys
from beatkeeper.errors import DeviceError, InputError

if TYPE_CHECKING:
    from beatkeeper.device.serial_port import Connection

_RADIO_START_S = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("changes", metavar="KEY=VALUE", nargs="*", help="all are made, or none")
    add("--port", metavar="PORT", help="or ble:NAME; default: the one board that is plugged in")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help=argparse.SUPPRESS)
    add("--defaults", action="store_true", help="first put every setting back to its default")
    about = "over USB: switch the radio on and share a new key with this computer, or remove it"
    add("--radio-key", choices=("new", "none"), help=about)
    add("--list", action="store_true", help="show every setting and its range, without a board")
    add("--board", metavar="NAME", default=DEFAULT_BOARD, help="with --list: check changes for it")
    add("--json", action="store_true", help="print every setting as one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.device.serial_port import Connection, likely_ports

    changes = settings.parse_assignments([*arguments.changes, *arguments.set])
    if arguments.radio_key and (arguments.list or is_radio(arguments.port)):
        raise InputError("a radio key is set over USB, and needs the board plugged in")
    if arguments.radio_key == "new":
        changes = {"ble.enabled": True} | changes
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
        if arguments.radio_key:
            _change_key(connection, values, arguments.radio_key == "new")
        for warning in connection.warnings():
            options.tell(warning)
    _show(values, {name: before[name] for name in changes}, arguments.json)


def _change_key(connection: "Connection", values: dict[str, Any], renew: bool) -> None:
    if not values["ble.enabled"]:
        raise InputError("a radio key can be changed only with ble.enabled=true")
    name = _radio_name(connection)
    if renew:
        path = keys.renew(name, lambda digits: connection.ask("radio_key", key=digits))
        options.tell(f"the board answers on --port {PREFIX}{path.stem}; its key is in {path}")
    else:
        connection.ask("radio_key", key=None)
        keys.forget(name)
        options.tell(f"{name} has no key, and sends only the heart rate")


def _radio_name(connection: "Connection") -> str:
    """Waits for a radio that has just been switched on."""
    give_up_s = time.monotonic() + _RADIO_START_S
    while not (radio := connection.ask("status", _RADIO_START_S)["radio"]):
        hello = connection.ask("hello", _RADIO_START_S)
        if not hello["settings"]["ble.enabled"] or time.monotonic() > give_up_s:
            raise DeviceError(f"the radio did not start: {hello['settings_problem']}")
    if "name" not in radio:
        raise DeviceError(f"the radio has no link: {radio.get('failure', 'flash the board anew')}")
    return radio["name"]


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
