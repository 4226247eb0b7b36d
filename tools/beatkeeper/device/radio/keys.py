"""The keys that this computer shares with boards: a file for each, which only its user can read."""

import os
import re
import secrets
from collections.abc import Callable
from pathlib import Path

import platformdirs

from beatkeeper.device import firmware
from beatkeeper.errors import InputError, writing

_VERSION = "1"
_NAME = re.compile(r"(?:ble:)?(?:beatkeeper[ -]?)?([0-9a-f]{4})", re.IGNORECASE)


def folder() -> Path:
    chosen = os.environ.get("BEATKEEPER_KEYS")
    return Path(chosen) if chosen else platformdirs.user_config_path("beatkeeper") / "radio-keys"


def short_name(name: str) -> str:
    """Of a port, or of the name that a board advertises: the four digits that end it."""
    found = _NAME.fullmatch(name.strip())
    if not found:
        known = ", ".join(f"ble:{path.stem}" for path in sorted(folder().glob("*.key")))
        raise InputError(
            f"{name} names no board: one that advertises as 'Beatkeeper 3F2A' is ble:3F2A"
            + (f". This computer has keys for {known}" if known else "")
        )
    return found[1].upper()


def load(name: str) -> bytes:
    path = _path(name)
    try:
        version, digits = path.read_text("ascii").split()
        key = bytes.fromhex(digits)
    except FileNotFoundError:
        raise InputError(
            f"this computer has no key for ble:{path.stem}: connect the board by USB, and run "
            + "'beatkeeper settings --radio-key new'"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except ValueError:
        version, key = "", b""
    if version != _VERSION or len(key) != firmware.gate.KEY_BYTES:
        raise InputError(f"{path} is not a key of version {_VERSION}")
    return key


def renew(name: str, give_to_board: Callable[[str], object]) -> Path:
    """The old key stays until the board has the new one, which is safely on disk by then."""
    path = _path(name)
    staged = path.with_suffix(".new")
    digits = secrets.token_hex(firmware.gate.KEY_BYTES)
    with writing(path):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        staged.unlink(missing_ok=True)
        with open(staged, "x", opener=lambda file, flags: os.open(file, flags, 0o600)) as file:
            file.write(f"{_VERSION} {digits}\n")
    try:
        give_to_board(digits)
        with writing(path):
            staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)
    return path


def forget(name: str) -> None:
    with writing(_path(name)):
        _path(name).unlink(missing_ok=True)


def _path(name: str) -> Path:
    return folder() / f"{short_name(name)}.key"
