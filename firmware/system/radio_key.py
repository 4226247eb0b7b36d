"""The radio link's key, in a file of its own, so that nothing that shows settings can show it.

The file is its version, a space, and the key in hexadecimal.
"""

import binascii
import io
import os

from micropython import const

from firmware.link.gate import KEY_BYTES, Hmac

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_NAME = "radio.key"
_NEW = "radio.key.new"
_HEAD = b"1 "


def load_key() -> Hmac | None:
    try:
        with io.open(_NAME, "rb") as file:  # noqa: UP020
            stored = file.read()
        return _parse(stored[len(_HEAD) :]) if stored.startswith(_HEAD) else None
    except (OSError, ValueError):
        return None


def store_key(digits: "Any", catch_up: "Callable[[], None]") -> Hmac | None:
    """None takes the key away. `catch_up` runs after each flash operation."""
    if digits is None:
        if _NAME in os.listdir():
            os.remove(_NAME)
        return None
    digits = str(digits).encode()
    key = _parse(digits)
    with io.open(_NEW, "wb") as file:  # noqa: UP020
        catch_up()
        file.write(_HEAD + digits)
    catch_up()
    os.rename(_NEW, _NAME)
    return key


def _parse(digits: bytes) -> Hmac:
    if len(digits) != 2 * KEY_BYTES:
        raise ValueError("a key has 64 hexadecimal digits")
    return Hmac(binascii.unhexlify(digits))
