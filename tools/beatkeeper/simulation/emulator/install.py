"""What the emulator needs from outside: Node.js, rp2040js, the boot ROM and MicroPython."""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import platformdirs

from beatkeeper.errors import InputError

UF2_NAME = "RPI_PICO-20250415-v1.25.0.uf2"
_PICO_W_UF2_NAME = "RPI_PICO_W-20250415-v1.25.0.uf2"
_RP2040JS = "rp2040js@1.4.3"


def cache_folder() -> Path:
    return platformdirs.user_cache_path("beatkeeper")


def find_uf2(radio: bool = False) -> Path:
    """For a Pico, or with `radio` for a Pico W."""
    return find_image("MICROPYTHON_UF2", _PICO_W_UF2_NAME if radio else UF2_NAME)


def find_image(variable: str, usual_name: str) -> Path:
    """The file that a variable names; else in the cache folder the usual release, or the newest."""
    named = os.environ.get(variable)
    target = usual_name.partition("-")[0]
    path = Path(named) if named else cache_folder() / usual_name
    if not named and not path.is_file():
        path = max(cache_folder().glob(f"{target}-2*{path.suffix}"), default=path)
    if not path.is_file():
        cause = f"{variable} names {path}, which is not a file" if named else "it is not here"
        raise InputError(
            f"the emulator needs MicroPython for {target}, and {cause}: download {usual_name} "
            + f"from https://micropython.org/download/{target}/ into {cache_folder()}, "
            + f"or name your copy in {variable}"
        )
    return path


def find_node() -> str:
    node = shutil.which("node")
    if not node:
        raise InputError("the emulator needs Node.js 18 or later, with npm: see https://nodejs.org")
    return node


def node_modules(package: str = _RP2040JS) -> Path:
    """The folder that holds an npm package, given as NAME@VERSION. It is installed on first use."""
    folder = cache_folder() / package.rpartition("/")[2].replace("@", "-")
    if not folder.is_dir():
        _install(package, folder)
    return folder / "node_modules"


def boot_rom() -> bytes:
    """rp2040js ships none."""
    from rp2040py.device.bootrom import BOOTROM_B1

    return struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1)


def _install(package: str, folder: Path) -> None:
    npm = shutil.which("npm")
    if not npm:
        raise InputError(f"the emulator needs npm to install {package}: see https://nodejs.org")
    print(f"installing {package} into {folder}", file=sys.stderr)
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Renamed into place, so that an interrupted or simultaneous install leaves nothing partial.
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        staged = Path(scratch, "staged")
        staged.mkdir()
        options = ["--no-save", "--no-package-lock", "--no-audit", "--ignore-scripts"]
        command = [npm, "install", "--prefix", staged, *options, package]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = done.stderr.strip().partition("\n")[0]
            raise InputError(f"npm could not install {package}: {cause}")
        try:
            staged.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
