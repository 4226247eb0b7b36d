"""Settings as a user types them, checked by the firmware's own rules."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from beatkeeper.device import firmware
from beatkeeper.device.boards import Board
from beatkeeper.device.stage_checks import check_stages
from beatkeeper.errors import InputError

SCHEMA = {setting.name: setting for setting in firmware.catalog.SETTINGS}

_TRUTH = {"true": True, "on": True, "yes": True, "1": True}
_TRUTH |= {"false": False, "off": False, "no": False, "0": False}


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE texts as typed values."""
    values = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"a setting is written KEY=VALUE, not {assignment!r}")
        if name not in SCHEMA:
            near = difflib.get_close_matches(name, SCHEMA, n=1)
            hint = f"did you mean {near[0]}?" if near else f"the settings are {', '.join(SCHEMA)}"
            raise InputError(f"there is no setting {name!r}; {hint}")
        values[name] = _typed(text, SCHEMA[name].default)
        try:
            SCHEMA[name].check(values[name])
        except ValueError as error:
            raise InputError(str(error)) from error
    return values


def resolve(board: Board, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting's value, once `changes` are applied to the defaults."""
    check_stages()
    settings = firmware.catalog.default_settings(board.device_config())
    try:
        settings.update(dict(changes))
    except ValueError as error:
        raise InputError(str(error)) from error
    return settings.values


def _typed(text: str, default: object) -> object:
    """Text that is not of the default's type stays text, for the check to refuse."""
    if isinstance(default, bool):
        return _TRUTH.get(text.lower(), text)
    if isinstance(default, int):
        try:
            return int(text)
        except ValueError:
            return text
    return text
