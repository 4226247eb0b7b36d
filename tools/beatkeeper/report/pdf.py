"""Prints the page to a PDF, with whichever browser of the Chromium family is installed."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from beatkeeper.errors import InputError

# It is to print one file, and talk to nobody.
QUIET_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)

_BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "chrome", "microsoft-edge", "msedge"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_PATIENCE_S = 300
_INSTEAD = "write FILE.html instead, and print that from a browser"


def find_printer() -> str:
    if found := next(filter(None, map(shutil.which, _BROWSERS)), None):
        return found
    raise InputError(f"a PDF needs Chromium, Chrome or Edge, and none was found; {_INSTEAD}")


def print_page(browser: str, page: Path, out: Path) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        printed = Path(folder) / "page.pdf"
        command = [browser, "--headless", *QUIET_FLAGS, f"--user-data-dir={folder}"]
        command += ["--no-pdf-header-footer", f"--print-to-pdf={printed}", page.resolve().as_uri()]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # as root, in a container, it will not start otherwise
        try:
            done = subprocess.run(command, capture_output=True, timeout=_PATIENCE_S, check=False)
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        except (OSError, subprocess.TimeoutExpired) as error:
            said = getattr(error, "strerror", None) or "it did not finish"
        data = printed.read_bytes() if printed.is_file() else b""
    if not data.startswith(b"%PDF"):
        raise InputError(f"{Path(browser).name} made no PDF ({said or 'no reason'}); {_INSTEAD}")
    out.write_bytes(data)
