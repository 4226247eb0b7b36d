"""What the emulated ESP32 needs from outside: Espressif's QEMU, and MicroPython."""

import os
import shutil
import subprocess
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.simulation.emulator.install import cache_folder, find_image

_BIN_NAME = "ESP32_GENERIC-20251209-v1.27.0.bin"
_QEMU_NAME = "qemu-system-xtensa"
_QEMU_PAGE = "https://github.com/espressif/qemu/releases"


def find_bin() -> Path:
    return find_image("MICROPYTHON_BIN", _BIN_NAME)


def find_qemu() -> Path:
    if os.name != "posix":
        raise InputError("the emulated ESP32 needs Linux or macOS; on Windows, use WSL")
    named = os.environ.get("BEATKEEPER_QEMU")
    folder = cache_folder() / "qemu" / "bin"
    if named:
        found = shutil.which(Path(named, _QEMU_NAME) if Path(named).is_dir() else named)
    else:
        found = shutil.which(folder / _QEMU_NAME) or shutil.which(_QEMU_NAME)
    if not found:
        cause = f"BEATKEEPER_QEMU names {named}, which is no program" if named else "it is not here"
    else:
        cause = _fault_of(found)
        if not cause:
            return Path(found).absolute()
    raise InputError(
        f"the emulated ESP32 needs Espressif's QEMU, and {cause}: unpack the xtensa release from "
        + f"{_QEMU_PAGE} into {cache_folder()}, or name its {_QEMU_NAME} in BEATKEEPER_QEMU"
    )


def roms(qemu: Path) -> list[Path]:
    """The boot ROMs, if they are beside a release or a build tree. Else QEMU knows where."""
    home = qemu.resolve().parent
    near = (home.parent / "share" / "qemu", home / "pc-bios", home.parent / "pc-bios", home)
    return next(filter(None, (list(folder.glob("esp32-v3-rom*.bin")) for folder in near)), [])


def _fault_of(qemu: str) -> str:
    try:
        listing = subprocess.run(
            [qemu, "-machine", "help"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
    except OSError as error:
        return f"{qemu} does not run ({error.strerror})"
    if listing.returncode:
        complaint = listing.stderr.strip().partition("\n")[0]
        return f"{qemu} does not run ({complaint or f'exit status {listing.returncode}'})"
    machines = [line.partition(" ")[0] for line in listing.stdout.splitlines()]
    return "" if "esp32" in machines else f"{qemu} has no esp32 machine"
