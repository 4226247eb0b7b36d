"""Opens whatever the user gives as INPUT. A file is known by its content, not by its name."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from beatkeeper.errors import InputError, in_words
from beatkeeper.inputs import vetting
from beatkeeper.inputs.pieces import FileSource
from beatkeeper.inputs.signals import NoRespiration, Request, settle_units
from beatkeeper.inputs.source import Source

_MOST_REWRITES = 4

Rewrite = Callable[[Path, Path], tuple[Path, list[str]]]  # into a folder; gives a file and notes


def open_input(
    path: str | Path,
    *,
    channels: Sequence[str] = (),
    rate_hz: float | None = None,
    units: str | None = None,
    uv_per_count: float | None = None,
) -> Source:
    """The file's ECG signals, or those named in `channels`, the primary lead first.

    `rate_hz` and `units` are for files that do not say, and overrule those that do. Counts
    without `uv_per_count` are brought to an ordinary size, and `scale_is_guess` says so.
    """
    units = settle_units(units, uv_per_count)
    return _Input(Request(Path(path), channels, rate_hz, units, uv_per_count)).open_ecg()


class _Input:
    """What the user named, and the copies that it takes to read it. They last as long as this."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._name = str(request.path)
        self._copies: list[str] = []

    def open_ecg(self) -> Source:
        with self._in_its_name():
            source, notes = self._open()
            source = vetting.vet(source) if isinstance(source, FileSource) else source
        if self._copies:
            notes += source.notes
            source = vetting.Adjusted(source, range(len(source.names)))
            source.notes = [self._renamed(note) for note in notes]
        source.open_impedance = self._open_impedance
        return source

    def _open_impedance(self) -> Source | None:
        self._request = replace(self._request, channels=(), respiration=True)
        with self._in_its_name():
            try:
                source, _ = self._open()
            except NoRespiration:
                return None
        if not isinstance(source, FileSource):
            return None
        impedance = vetting.as_impedance(source, source.found[source.chosen[0]].unit)
        impedance.open_impedance = self._open_impedance  # which keeps the copies
        return impedance

    def _open(self) -> tuple[Source, list[str]]:
        notes: list[str] = []
        for _ in range(_MOST_REWRITES):
            opened = _open(self._request)
            if isinstance(opened, Source):
                return opened, notes
            folder = tempfile.mkdtemp(prefix="beatkeeper-")
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            copy, more = opened(self._request.path, Path(folder))
            self._copies += [str(copy), str(copy.with_suffix("")), folder]
            self._request = replace(self._request, path=copy)
            notes += more
        raise InputError(f"{self._name} is an archive within archives: unpack it first")

    @contextmanager
    def _in_its_name(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self._copies:
                raise InputError(self._renamed(str(error))) from error
            raise
        except OSError as error:
            name = self._renamed(str(error.filename or self._name))
            raise InputError(f"cannot read {name}: {in_words(error)}") from error

    def _renamed(self, text: str) -> str:
        for copy in self._copies:
            text = text.replace(copy, self._name)
        return text


def _open(request: Request) -> Source | Rewrite:
    # Each reader is imported when it is needed: some of their libraries take a second to load.
    from beatkeeper.inputs import physionet
    from beatkeeper.inputs.edf_file import EdfSource, is_edf
    from beatkeeper.inputs.recording import RecordingSource, is_recording

    path = request.path
    if path.is_file() and is_recording(path):
        return RecordingSource(path, request.channels)
    if path.is_file() and is_edf(path):
        return EdfSource(request)
    record = _wfdb_record(path)
    if not record and path.is_file():
        return _open_file(request)
    if not record and path.is_dir():
        raise InputError(f"{path} is a folder; name a file or a record in it")
    if not record and path.exists():
        raise InputError(f"{path} is not an ordinary file; save the data to one first")
    if not record:
        name = path.with_suffix("") if path.suffix == ".hea" else path
        if len(name.parts) < 2 or not physionet.may_name(name):
            raise InputError(f"there is no file {path}, and no WFDB header {name}.hea")
        record = physionet.fetch_record(name)
    from beatkeeper.inputs.wfdb_record import WfdbSource

    return WfdbSource(request, record)


def _open_file(request: Request) -> Source | Rewrite:
    from beatkeeper.inputs import formats, packing, spreadsheet
    from beatkeeper.inputs.text import across
    from beatkeeper.inputs.text.table import TextSource

    with open(request.path, "rb") as file:
        start = file.read(8)
    if packing.is_compressed(start):
        return lambda path, folder: (packing.decompress(path, folder), [])
    if spreadsheet.is_workbook(request.path, start):
        return spreadsheet.write_as_text
    if source := formats.open_format(request):
        return source
    if start.startswith(packing.ZIP):
        return lambda path, folder: (packing.unzip(path, folder), [])
    return across.write_downwards if across.runs_across(request.path) else TextSource(request)


def _wfdb_record(path: Path) -> Path | None:
    """The record, as a path without a suffix, that `path` names or is a part of."""
    from beatkeeper.inputs.packing import WFDB_PARTS

    records = [path.with_suffix("")] if path.suffix.lower() in WFDB_PARTS else []
    return next((record for record in (*records, path) if Path(f"{record}.hea").is_file()), None)
