"""Turns whatever a library makes of a damaged file into one message."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from beatkeeper.errors import InputError

_LONGEST_CAUSE = 120


class Damaged(Exception):
    """The message completes "... is a damaged file: "."""


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """A library's warnings and words are dropped: they may quote a patient's name from the file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Damaged as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        raise InputError(f"{path} is a damaged {kind} file: {cause}") from error
    except MemoryError as error:
        raise InputError(f"{path}: this {kind} file announces more than memory holds") from error
    except Exception as error:  # parsers raise all kinds at bytes that they did not expect
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EIO, errno.EACCES):
            raise
        cause = type(error).__name__
        raise InputError(f"{path} is a damaged {kind} file, or is cut short ({cause})") from error
