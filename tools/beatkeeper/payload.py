"""Where the device's files are: inside an installed wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_payload" if (_PACKAGE / "_payload").is_dir() else _PACKAGE.parents[1]
PACKAGES = ("firmware", "drivers")


def device_sources() -> list[Path]:
    return sorted(path for name in PACKAGES for path in (ROOT / name).rglob("*.py"))
