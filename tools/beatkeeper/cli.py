"""The `beatkeeper` command. Each module of `commands` with a `run` is one of its subcommands."""

import argparse
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import NoReturn

from beatkeeper import commands
from beatkeeper.device import firmware
from beatkeeper.errors import DeviceError, InputError, in_words

_BAD_INPUT = 2
_FAILED = 1
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="beatkeeper",
        description="Tools for the Beatkeeper ECG firmware. "
        + "For research and teaching; not a certified medical device.",
    )
    version = firmware.catalog.VERSION
    parser.add_argument("--version", action="version", version=f"beatkeeper {version}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        if hasattr(module, "run"):
            about = module.__doc__ or ""
            name = found.name.replace("_", "-")
            command = subparsers.add_parser(name, help=about.splitlines()[0], description=about)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # names from files may not fit its encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_args(argv)
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        return _complain(error, _BAD_INPUT)
    except DeviceError as error:
        return _complain(error, _FAILED)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_output()  # the reader has what it wanted
        return 0
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _complain(where + in_words(error), _BAD_INPUT)


def _complain(cause: object, status: int) -> int:
    print(f"beatkeeper: {cause}", file=sys.stderr)
    try:
        sys.stdout.flush()
    except OSError:
        _drop_output()
    return status


def _drop_output() -> None:
    """Python would complain again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
