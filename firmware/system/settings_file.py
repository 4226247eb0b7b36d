"""The settings that a user has changed, in a file that a power cut cannot leave half written.

    {"crc": "1a2b", "version": 1, "values": {"alarm.rate_high": 140}}

The CRC is the link's, over all that follows its comma and space.
"""

import io
import json
import os

from micropython import const

from firmware.link.frames import crc16

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NAME = "settings.json"
_NEW = "settings.json.new"
_SET_ASIDE = "settings.json.unread"
_VERSION = const(1)
_PREFIX_BYTES = const(16)


def encode(values: "dict[str, Any]") -> bytes:
    body = json.dumps(values)
    return _with_crc(('"version": %d, "values": %s}' % (_VERSION, body)).encode())


def decode(data: bytes) -> "dict[str, Any]":
    if data != _with_crc(data[_PREFIX_BYTES:]):
        raise ValueError("it is damaged")
    stored = json.loads(data)
    if stored.get("version") != _VERSION or not isinstance(stored.get("values"), dict):
        raise ValueError(f"it has version {stored.get('version')}, not {_VERSION}")
    return stored["values"]


def _with_crc(rest: bytes) -> bytes:
    return ('{"crc": "%04x", ' % crc16(rest, len(rest))).encode() + rest


class SettingsFile:
    def __init__(self) -> None:
        self.problem = ""  # why the file was not used
        self._values: dict[str, Any] = {}
        self._unsaved = False  # a save failed, so the file is behind `_values`

    def load(self, apply: "Callable[[dict[str, Any]], None]") -> None:
        """Apply all of the file, or none of it."""
        if NAME not in os.listdir():
            return
        try:
            with io.open(NAME, "rb") as file:  # noqa: UP020
                values = decode(file.read())
            apply(values)
            self._values = values
        except Exception as error:  # even a file too large to read must not stop the start
            self.problem = f"{NAME} was not used, so the defaults hold, disarmed: {error}"

    def save(self, changes: "dict[str, Any]", catch_up: "Callable[[], None]") -> None:
        """Each flash operation can stall for 400 ms, so `catch_up` runs after each."""
        values = dict(self._values)
        values.update(changes)
        if values == self._values and not (self.problem or self._unsaved):
            return
        self._values = values  # now, lest a later save bring back what this one fails to change
        self._unsaved = True
        with io.open(_NEW, "wb") as file:  # noqa: UP020
            catch_up()
            file.write(encode(values))
        catch_up()
        if self.problem and NAME in os.listdir():
            os.rename(NAME, _SET_ASIDE)  # a later release may be able to read it
            catch_up()
        os.rename(_NEW, NAME)
        self._unsaved = False
        self.problem = ""
