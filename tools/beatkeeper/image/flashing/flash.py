"""The steps of a flash."""

import contextlib
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from beatkeeper import image
from beatkeeper.device.boards import Board
from beatkeeper.device.serial_port import Connection, likely_ports
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.image.flashing import inventory
from beatkeeper.image.flashing.inventory import Changes, Inventory
from beatkeeper.image.flashing.remote import Remote

_ROUNDS = 3
_RESET_S = 1.0  # for the old port to go
_START_S = 30.0  # several times what a board needs
_LOOK_AGAIN_S = 0.3


def flash(board: Board, files: image.Image, port: str, tell: Callable[[str], None]) -> Connection:
    """Return a connection to the running firmware, which has said `hello`."""
    remote = Remote(port, resets_on_open=board.mcu == "esp32")
    other_ports = set(likely_ports()) - {port}
    started_s = time.monotonic()
    found = _inspect(remote)
    # A board takes under two seconds for that. An emulator may be far slower, in all it does.
    slowness = max((time.monotonic() - started_s) / 2, 1)
    try:
        found.check(board)
    except InputError:
        with contextlib.suppress(DeviceError):
            remote.run(["reset"])  # to start again whatever the inspection stopped
        raise
    tell(f"MicroPython {found.release} on {found.machine}")
    tell(f"it has ulab {found.ulab}" if found.ulab else "it has no ulab, which is optional")
    _synchronise(remote, found, files, tell)
    remote.run(["reset"])
    time.sleep(_RESET_S)
    return _await_firmware(port, other_ports, _START_S * slowness)


def _inspect(remote: Remote) -> Inventory:
    return Inventory.parse(remote.run(["exec", inventory.PROGRAM]))


def _synchronise(
    remote: Remote, found: Inventory, files: image.Image, tell: Callable[[str], None]
) -> None:
    """Until the board's own checksums agree with the image."""
    for _ in range(_ROUNDS):
        changes = Changes.between(found, files)
        if not changes.copies:
            tell(f"all {len(files)} files are in place")
            return
        for name, spare in changes.renames.items():
            tell(f"keeping the board's own {name} as {spare}")
        for path in changes.stale_files:
            tell(f"removing {path}")
        tell(f"copying {len(changes.copies)} files")
        _apply(remote, changes, files)
        found = _inspect(remote)
    if Changes.between(found, files).copies:
        raise DeviceError("the files on the board differ from those copied; try another cable")


def _apply(remote: Remote, changes: Changes, files: image.Image) -> None:
    steps = [("rename", *names) for names in changes.renames.items()]
    steps += [("remove", path) for path in (image.START_FILE, *changes.stale_files)]
    steps += [("rmdir", path) for path in changes.stale_folders]
    steps += [("mkdir", path) for path in changes.new_folders]
    remote.run(["exec", _TIDY_PROGRAM.format(steps=steps)])
    with (
        tempfile.TemporaryDirectory() as folder,
        tqdm(total=len(changes.copies), unit="file", disable=None, leave=False) as progress,
    ):
        image.write(files, Path(folder))

        def count(line: str) -> None:
            progress.update(line.startswith("cp ") and progress.n < len(changes.copies))

        copies = (["cp", "--force", path, f":{path}"] for path in changes.copies)
        remote.run(*copies, folder=Path(folder), on_line=count)


# A step that has been done already fails with ENOENT or EEXIST.
_TIDY_PROGRAM = """\
import errno, os
for action, *paths in {steps!r}:
    try:
        getattr(os, action)(*paths)
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.EEXIST):
            raise
"""


def _await_firmware(port: str, other_ports: set[str], timeout_s: float) -> Connection:
    """A USB port goes at a reset, and may come back under another name."""
    give_up_s = time.monotonic() + timeout_s
    cause = "its port did not come back"
    while time.monotonic() < give_up_s:
        for candidate in dict.fromkeys([port, *sorted(set(likely_ports()) - other_ports)]):
            try:
                connection = Connection(candidate, timeout_s)
            except InputError:
                continue
            try:
                connection.ask("hello", give_up_s - time.monotonic())
                return connection
            except DeviceError as error:
                connection.close()
                cause = str(error)
        time.sleep(_LOOK_AGAIN_S)
    raise DeviceError(
        f"the files were copied, but the firmware was not seen to start ({cause}); "
        + "to see why, run 'mpremote repl' and press Ctrl-D"
    )
