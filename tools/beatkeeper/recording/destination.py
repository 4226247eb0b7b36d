"""Care over the files that commands write."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.recording.layout import is_recording


def refuse_to_clobber(path: Path, input_name: str) -> None:
    """A result may replace an older result, but never the input or a recording."""
    if not path.is_file():
        return
    if any(path.samefile(file) for file in _files_of(input_name) if file.is_file()):
        raise InputError(f"{path} is part of the input; write to another file")
    if is_recording(path):
        raise InputError(f"{path} is a recording, which is never overwritten")


@contextlib.contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A stand-in for `path`. What is written beside it is moved into place if all goes well."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file in it")
    if path.exists() and not path.is_file():  # a pipe or a device, which must stay what it is
        yield path
        return
    path = path.resolve() if path.is_symlink() else path
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    try:
        with tempfile.TemporaryDirectory(prefix=".beatkeeper-", dir=path.parent) as folder:
            yield Path(folder) / path.name
            for file in Path(folder).iterdir():
                file.replace(path.parent / file.name)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _files_of(input_name: str) -> list[Path]:
    """The input itself and, of a WFDB record, its header, its labels and the files it names."""
    record = input_name.removesuffix(".hea").removesuffix(".dat")
    header = Path(record + ".hea")
    files = [Path(input_name), header]
    if header.is_file() and not is_recording(input_name):
        lines = header.read_text(encoding="utf-8", errors="replace").splitlines()
        named = [line.split()[0] for line in lines[1:] if line.strip() and line[0] != "#"]
        files += [Path(record + ".atr"), *(header.parent / name for name in named)]
    return files
