"""Fetches PhysioNet records by name, through wfdb, and keeps them in the user's cache."""

import io
import os
import re
import sys
import tempfile
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import platformdirs

from beatkeeper.errors import InputError

_SITE = "https://physionet.org"
_NAME = re.compile(r"[a-z][a-z0-9-]+(/\w[\w-]*)*", re.ASCII)
_TIMEOUT_S = 10
_COMPLETE = "RECORDS"  # in a database's folder once every record is there


def cache_folder() -> Path:
    cache = os.environ.get("BEATKEEPER_CACHE") or platformdirs.user_cache_path("beatkeeper")
    return Path(cache) / "physionet"


def may_name(path: Path) -> bool:
    """Whether it reads like `mitdb` or `mitdb/100`, and does not lead into a local folder."""
    return bool(_NAME.fullmatch(path.as_posix())) and not Path(path.parts[0]).exists()


def fetch_record(name: Path) -> Path:
    """The record, with its labels if it has any, as a path without a suffix."""
    record = cache_folder() / name
    if not Path(f"{record}.hea").is_file():
        with _site(name):
            _download(name, record.parent)
    return record


def fetch_database(name: Path, records: Sequence[str] = ()) -> Path:
    """The folder that holds these records of a database, or all of them, with their labels."""
    import wfdb

    folder = cache_folder() / name
    if records:
        for record in records:
            fetch_record(_checked(name / record))
    elif not (folder / _COMPLETE).is_file():
        with _site(name):
            listed = [Path(name.parts[0], line) for line in wfdb.get_record_list(name.parts[0])]
            wanted = [_checked(record) for record in listed if record.parent == name]
            if not wanted:
                raise InputError(f"PhysioNet lists no records directly in {name}")
            for record in wanted:
                if not Path(f"{cache_folder() / record}.hea").is_file():
                    _download(record, folder)
        (folder / _COMPLETE).write_text("".join(f"{record.name}\n" for record in wanted))
    return folder


def download(name: Path, folder: Path, labels: Sequence[str], with_signals: bool) -> None:
    """One record, with those of these kinds of label that it has, straight into `folder`."""
    with _site(_checked(name)):
        _download(name, folder, labels, with_signals)


def list_records(place: Path) -> list[str]:
    """Those in a database, or in one of its folders."""
    return read_text(place / _COMPLETE).split()


def read_text(name: Path) -> str:
    """A small file of a database."""
    import wfdb

    with _site(name), tempfile.TemporaryDirectory() as folder:
        wfdb.dl_files(name.parts[0], folder, ["/".join(name.parts[1:])], keep_subdirs=False)
        return Path(folder, name.name).read_text(encoding="utf-8")


def _checked(name: Path) -> Path:
    if not _NAME.fullmatch(name.as_posix()):
        raise InputError(f"{name} is not the name of a PhysioNet record")
    return name


@contextmanager
def _site(name: Path) -> Iterator[None]:
    """Point wfdb at the site, and turn whatever goes wrong there into one message."""
    from wfdb.io import download

    site = (os.environ.get("BEATKEEPER_PHYSIONET") or _SITE).rstrip("/")
    absent = f"{name} is not on disk"
    if site == "off":
        raise InputError(f"{absent}, and downloads are off (BEATKEEPER_PHYSIONET)")
    before = download.config.db_index_url, download.PN_CONTENT_URL
    download.config.db_index_url, download.PN_CONTENT_URL = f"{site}/files/", f"{site}/content/"
    try:
        # wfdb would wait for ever on a network that swallows packets, so ask first with a timeout.
        urllib.request.urlopen(f"{site}/content/{name.parts[0]}/", timeout=_TIMEOUT_S).close()
        with redirect_stdout(io.StringIO()):
            yield
    except urllib.error.HTTPError as error:
        error.close()
        cause = f"has no database {name.parts[0]}" if error.code == 404 else f"says: {error}"
        raise InputError(f"{absent}, and {site} {cause}") from error
    except FileNotFoundError as error:
        raise InputError(f"{absent}, and {site} has no such record") from error
    except (urllib.error.URLError, TimeoutError) as error:
        cause = getattr(error, "reason", error)
        raise InputError(f"{absent}, and {site} cannot be reached: offline? ({cause})") from error
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"{absent}, and its download from {site} failed: {error}") from error
    finally:
        download.config.db_index_url, download.PN_CONTENT_URL = before


def _download(
    name: Path, folder: Path, labels: Sequence[str] = ("atr",), with_signals: bool = True
) -> None:
    """The record's header arrives last, so a record that is there is whole."""
    import wfdb

    from beatkeeper.inputs.wfdb_record import NO_FILE, read_header

    database, inner = name.parts[0], Path(*name.parts[1:-1])
    home = folder if folder.is_dir() else cache_folder()  # on the same disk as the record
    home.mkdir(parents=True, exist_ok=True)
    print(f"downloading {name} from PhysioNet to {folder}", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=home, prefix=".partial-") as staging:

        def get(*files: str) -> None:
            remote = [(inner / file).as_posix() for file in dict.fromkeys(files) if file != NO_FILE]
            wfdb.dl_files(database, staging, remote, keep_subdirs=False)

        get(f"{name.name}.hea")
        headers = [read_header(Path(staging, name.name))]
        if isinstance(headers[0], wfdb.MultiRecord):
            segments = [segment for segment in headers[0].seg_name or () if segment != NO_FILE]
            get(*(f"{segment}.hea" for segment in segments))
            headers = [read_header(Path(staging, segment)) for segment in segments]
        if with_signals:
            get(*(file for header in headers for file in getattr(header, "file_name", ())))
        for suffix in labels:
            try:
                get(f"{name.name}.{suffix}")
            except FileNotFoundError:
                Path(staging, f"{name.name}.{suffix}").unlink(missing_ok=True)
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted(Path(staging).iterdir(), key=lambda f: f.name == f"{name.name}.hea"):
            file.replace(folder / file.name)
