"""Errors that are reported to the user in one message."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Something the user gave is wrong, and the message says what."""


class DeviceError(Exception):
    """The firmware, or the board it runs on, failed."""


def in_words(error: OSError) -> str:
    return "the disk is full" if error.errno == errno.ENOSPC else error.strerror or str(error)


@contextmanager
def writing(name: object) -> Iterator[None]:
    """Names the file in an error from writing it, which the system's own error does not."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {name}: {in_words(error)}") from error
