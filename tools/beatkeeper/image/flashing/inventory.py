"""What a board has before it is flashed, and what must change."""

import hashlib
import itertools
import json
from dataclasses import dataclass
from pathlib import PurePosixPath

from beatkeeper.device.boards import MCUS, Board
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.image.builder import CONFIG_FILE, OWNED_NAMES, START_FILE, Image
from beatkeeper.image.flashing import fit

_OLDEST = (1, 23)  # the first to load the machine code of mpy-cross 1.29
_MPY_FORMAT = (6, 3)
_ARCHITECTURES = {"armv6m": range(4, 9), "xtensawin": range(10, 11)}  # codes of those that run it
_MARK = "inventory "

# It prints as it goes, since the whole list may not fit in one piece of the board's heap.
PROGRAM = f"""\
import binascii, hashlib, json, os, sys
def report(*entry):
    print({_MARK!r} + json.dumps(entry))
def visit(path, buffer=memoryview(bytearray(512))):
    if os.stat(path)[0] & 0x4000:
        report("folder", path)
        for name in os.listdir(path):
            visit(path + "/" + name)
        return
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while count := file.readinto(buffer):
            digest.update(buffer[:count])
    report("file", path, binascii.hexlify(digest.digest()).decode())
os.chdir("/")
for name in os.listdir():
    report("name", name)
    if name in {OWNED_NAMES!r}:
        visit(name)
try:
    from ulab import __version__ as ulab
except ImportError:
    ulab = None
mpy = getattr(sys.implementation, "_mpy", 0)
report("port", sys.implementation.version[:3], os.uname().machine, sys.platform, mpy, ulab)
"""


@dataclass(frozen=True)
class Inventory:
    version: list[int]
    machine: str
    platform: str
    mpy: int
    ulab: str | None
    names: list[str]  # at the top of the filesystem
    files: dict[str, str]  # the SHA-256 of each under a name that the image owns
    folders: list[str]

    @classmethod
    def parse(cls, printed: list[str]) -> "Inventory":
        """From the lines that PROGRAM printed."""
        try:
            marked = [line.removeprefix(_MARK) for line in printed if line.startswith(_MARK)]
            *entries, (_, version, machine, platform, mpy, ulab) = map(json.loads, marked)
            names = [name for kind, name, *_ in entries if kind == "name"]
            files = dict(rest for kind, *rest in entries if kind == "file")
            folders = [path for kind, path, *_ in entries if kind == "folder"]
            return cls(version, machine, platform, mpy, ulab, names, files, folders)
        except (ValueError, TypeError) as error:
            raise DeviceError("the board's list of its files came garbled; try again") from error

    @property
    def release(self) -> str:
        return ".".join(map(str, self.version))

    def check(self, board: Board) -> None:
        """Raise InputError unless this MicroPython can run the board's image."""
        fit.check(board, self.machine, self.platform)
        if tuple(self.version) < _OLDEST or (self.mpy & 0xFF, self.mpy >> 8 & 3) != _MPY_FORMAT:
            raise InputError(
                f"the board has MicroPython {self.release}, and Beatkeeper needs 1.23 to 1.29: "
                + "install one from https://micropython.org/download/"
            )
        if (self.mpy >> 10) & 15 not in _ARCHITECTURES[MCUS[board.mcu].architecture]:
            raise InputError(
                f"the MicroPython on {self.machine!r} cannot run the {board.mcu}'s machine code: "
                + "install a stock one, or choose with --board (see 'beatkeeper boards')"
            )


@dataclass(frozen=True)
class Changes:
    """In this order. Until the last copy, the board starts no firmware, and so no mixture."""

    renames: dict[str, str]  # of another project's files
    stale_files: list[str]
    stale_folders: list[str]
    new_folders: list[str]
    copies: list[str]

    @classmethod
    def between(cls, found: Inventory, image: Image) -> "Changes":
        renames: dict[str, str] = {}
        files, folders = found.files, set(found.folders)
        if CONFIG_FILE not in files:
            taken = [name for name in found.names if name in OWNED_NAMES]
            renames = {name: _spare_name(name, found.names) for name in taken}
            files, folders = {}, set()
        needed = {str(parent) for path in image for parent in PurePosixPath(path).parents[:-1]}
        stale = sorted(files.keys() - image.keys())
        copies = [path for path in image if files.get(path) != sha256(image[path])]
        if (stale or copies) and START_FILE not in copies:
            copies.append(START_FILE)
        # The configuration goes first, as it marks the files that follow as ours.
        copies.sort(key=lambda path: (path == START_FILE, path != CONFIG_FILE, "/" not in path))
        return cls(
            renames=renames,
            stale_files=stale,
            stale_folders=sorted(folders - needed, reverse=True),
            new_folders=sorted(needed - folders),
            copies=copies,
        )


def sha256(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def _spare_name(name: str, taken: list[str]) -> str:
    names = (f"{name}.bak{number or ''}" for number in itertools.count())
    return next(spare for spare in names if spare not in taken)
