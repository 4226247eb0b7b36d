"""Opens whatever the user gives as INPUT. A file is known by its content, not by its name."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.inputs import vetting
from beatkeeper.inputs.pieces import FileSource
from beatkeeper.inputs.signals import NoRespiration, Request, settle_units
from beatkeeper.inputs.source import Source

_WFDB_PARTS = (".hea", ".dat", ".mat", ".atr", ".xyz")


def open_input(
    path: str | Path,
    *,
    channels: Sequence[str] = (),
    rate_hz: float | None = None,
    units: str | None = None,
    uv_per_count: float | None = None,
) -> Source:
    """The file's ECG signals, or those named in `channels`, the primary lead first.

    `rate_hz` and `units` are for files that do not say, and overrule those that do.
    """
    request = Request(
        Path(path), channels, rate_hz, settle_units(units, uv_per_count), uv_per_count
    )
    try:
        source = _open(request)
        if not isinstance(source, FileSource):
            return source
        vetted = vetting.vet(source)
        vetted.open_impedance = partial(_open_impedance, request)
        return vetted
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from error


def _open_impedance(request: Request) -> Source | None:
    try:
        source = _open(replace(request, channels=(), respiration=True))
    except NoRespiration:
        return None
    assert isinstance(source, FileSource)
    return vetting.as_impedance(source, source.found[source.chosen[0]].unit)


def _open(request: Request) -> Source:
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
        from beatkeeper.inputs.text.table import TextSource

        return TextSource(request)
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


def _wfdb_record(path: Path) -> Path | None:
    """The record, as a path without a suffix, that `path` names or is a part of."""
    records = [path.with_suffix("")] if path.suffix.lower() in _WFDB_PARTS else []
    return next((record for record in (*records, path) if Path(f"{record}.hea").is_file()), None)
