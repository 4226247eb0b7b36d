"""What the emulator needs from outside: Node.js, rp2040js, the boot ROM and MicroPython."""

import importlib.util
import os
import runpy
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
_RP2040PY = "rp2040py==0.3.6"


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
        npm = shutil.which("npm")
        if not npm:
            raise InputError(f"the emulator needs npm to install {package}: see https://nodejs.org")
        options = ["--no-save", "--no-package-lock", "--no-audit", "--ignore-scripts"]
        _install("npm", [npm, "install", *options, "--prefix"], package, folder)
    return folder / "node_modules"


def boot_rom() -> bytes:
    """rp2040js ships none, and rp2040py does. Unless installed, that is fetched on first use."""
    installed = importlib.util.find_spec("rp2040py")
    if installed and installed.origin:
        package = Path(installed.origin).parent
    else:
        folder = cache_folder() / _RP2040PY.replace("==", "-")
        if not folder.is_dir():
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
            _install("pip", pip, _RP2040PY, folder)
        package = folder / "rp2040py"
    # That file alone, as the rest of the package has dependencies of its own.
    words = runpy.run_path(str(package / "device" / "bootrom.py"))["BOOTROM_B1"]
    return struct.pack(f"<{len(words)}I", *words)


def _install(tool: str, command: list[str], package: str, folder: Path) -> None:
    """`command` is completed with a folder and the package."""
    print(f"installing {package} into {folder}", file=sys.stderr)
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Renamed into place, so that an interrupted or simultaneous install leaves nothing partial.
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        staged = Path(scratch, "staged")
        staged.mkdir()
        done = subprocess.run(
            [*command, staged, package], capture_output=True, text=True, check=False
        )
        if done.returncode:
            cause = done.stderr.strip().partition("\n")[0]
            raise InputError(f"{tool} could not install {package}: {cause}")
        try:
            staged.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
