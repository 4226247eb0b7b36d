"""Tools for the Beatkeeper ECG firmware. For research and teaching; not a medical device.

The names in `__all__` are the Python API; see docs/api.md. They are imported on first use.
"""

import importlib
from typing import TYPE_CHECKING

from beatkeeper import moved

if TYPE_CHECKING:
    from beatkeeper import patient
    from beatkeeper.api.following import Board, follow
    from beatkeeper.api.replaying import Result, replay
    from beatkeeper.device.link import Wave
    from beatkeeper.errors import DeviceError, InputError

__all__ = ["Board", "DeviceError", "InputError", "Result", "Wave", "follow", "patient", "replay"]

_HOMES = {
    "Board": "api.following",
    "follow": "api.following",
    "Result": "api.replaying",
    "replay": "api.replaying",
    "DeviceError": "errors",
    "InputError": "errors",
    "Wave": "device.link",
}

moved.install()


def __getattr__(name: str) -> object:
    if name == "patient":
        return importlib.import_module("beatkeeper.patient")
    if name not in _HOMES:
        raise AttributeError(f"module 'beatkeeper' has no attribute {name!r}")
    return getattr(importlib.import_module(f"beatkeeper.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
