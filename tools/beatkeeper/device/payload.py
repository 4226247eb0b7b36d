"""Where the device's files are: inside an installed wheel, or at the top of a checkout."""

from functools import cache
from pathlib import Path

from beatkeeper import moved
from beatkeeper.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_payload" if (_PACKAGE / "_payload").is_dir() else _PACKAGE.parents[1]
PACKAGES = ("firmware", "drivers")


def device_sources() -> list[Path]:
    return sorted(path for name in PACKAGES for path in (ROOT / name).rglob("*.py"))


def read(source: Path) -> str:
    """A device file's text, which may have been written for an earlier release."""
    return _with_current_imports(source.read_text(encoding="utf-8"), source)


@cache
def _with_current_imports(text: str, source: Path) -> str:
    try:
        return moved.with_current_imports(text, ROOT)
    except SyntaxError as error:
        where = f"{source.relative_to(ROOT).as_posix()}, line {error.lineno}"
        raise InputError(f"{where}: {error.msg}") from error
