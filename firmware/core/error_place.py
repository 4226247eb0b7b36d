"""Finds the source of an error. It is loaded only once there has been one."""

import io
import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# What the image builder wrote: see beatkeeper.image.linker.origins.
_ORIGINS = "firmware/origins.txt"


def place_of(error: Exception) -> str:
    """Its innermost frame in our own code. A viper kernel has none, so that is its caller's."""
    printed: Any = io.StringIO()
    sys.print_exception(error, printed)
    frames = [row for row in printed.getvalue().split("\n") if row.startswith('  File "')]
    for frame in reversed(frames):
        _, file, rest = frame.split('"')
        line = int(rest.split(",")[1].split()[1])
        function = rest.split()[-1]
        if file.startswith("firmware."):
            return _in_image(file, line, function)
        start = max(file.rfind("firmware/"), file.rfind("drivers/"))
        if start >= 0:
            return f"{file[start:]}, line {line}"
    raise ValueError


def _in_image(bundle: str, line: int, function: str) -> str:
    """Unless it was flashed plain, an image knows only each function's first line."""
    place = f"{bundle}, line {line}, in {function}"
    with io.open(_ORIGINS, "rb") as origins:  # noqa: UP020
        while row := origins.readline().decode().split():
            if row[0] == bundle and row[1].isdigit() and int(row[1]) < line:
                place = f"{row[2]}, line {line - int(row[1])} or after"
    return place
