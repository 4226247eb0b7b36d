"""What holds for every format: compression, privacy, and refusals that name their cause."""

import bz2
import gzip
import lzma
import pickle
import zipfile

import numpy as np
import pytest
import wfdb
from pydicom import uid

from beatkeeper.cli import main
from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from support import formats
from support.files import ECG_UV, RATE_HZ, table
from support.formats import (
    LEADS,
    assert_is_the_ecg,
    dicom_group,
    save_matlab,
)

ECG_MV = ECG_UV / 1000


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"  # no suffix gives the format away


def write_table(path):
    path.write_text(table() + f"{formats.SURNAME},{formats.SURNAME},1931-07-29\n")


WRITERS = [write_table, formats.write_dicom, formats.write_aecg, formats.write_ishne]


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("compressor", [gzip, bz2, lzma, zipfile])
def test_any_format_may_be_compressed(path, write, compressor):
    write(path)
    data = path.read_bytes()
    if compressor is zipfile:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"../{formats.SURNAME}", data)
    else:
        path.write_bytes(compressor.compress(data))
    source = open_input(path)
    assert_is_the_ecg(source)
    assert all(note.startswith(f"{path}: ") for note in source.notes)


def test_a_compressed_wfdb_record(tmp_path):
    wfdb.wrsamp(
        "r",
        RATE_HZ,
        ["mV"] * 2,
        LEADS,
        ECG_MV.T,
        fmt=["16"] * 2,
        adc_gain=[1000] * 2,
        baseline=[0, 0],
        write_dir=str(tmp_path),
    )
    for name in ("r.dat", "r.hea"):
        (tmp_path / f"{name}.gz").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
        (tmp_path / name).unlink()
        assert_is_the_ecg(open_input(tmp_path / f"{name}.gz"))


@pytest.mark.parametrize("write", [*WRITERS, formats.write_acq])
def test_no_name_or_birth_date_reaches_an_output(path, tmp_path, write, capsys):
    write(path)
    page, recording = tmp_path / "page.html", tmp_path / "recording"
    assert main(["replay", str(path), "--fast", "--events", "-", "--record", str(recording)]) == 0
    assert main(["report", str(path), "--out", str(page)]) == 0
    written = "".join(capsys.readouterr()) + page.read_text() + recording.read_text("latin-1")
    for private in (formats.SURNAME, formats.BIRTH_DATE, "1931-07"):
        assert private not in written


ENTITIES = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><a>&b;</a>'
ZEROS = np.zeros(17 << 20, np.uint8)


def zipped(**members):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)

    return write


def workbook(sheet):
    return zipped(**{"[Content_Types].xml": "", "xl/worksheets/sheet1.xml": sheet})


def pickled_array(path):
    with open(path, "wb") as file:
        np.save(file, {"ecg": ECG_MV})


REFUSALS = [
    ("SCP-ECG", b"\0\0\x88\0\0\0\1\2\0\0\x88\0\0\0\x14\x14SCPECG".ljust(999, b"\0")),
    ("SCP-ECG", b"\7\7\xe7\3\0\0\1\2\0\0\x88\0\0\0".ljust(999, b"\0")),
    ("Kardia.*ATC", b"ALIVE\0\0\0\4\0\0\0info"),
    ("GE MUSE", b"<RestingECG>\n<Waveform>1 2 3</Waveform></RestingECG>"),
    ("only HL7 aECG", b'<?xml version="1.0"?>\n<a>\n' + b"1\n" * 999 + b"</a>"),
    ("no waveform", lambda path: formats.write_dicom(path, [])),
    ("pickle", pickle.dumps([1.0])),
    ("pickle", pickled_array),
    ("XML entities", ENTITIES.encode()),
    ("XML entities", workbook(ENTITIES)),
    ("ZIP archive of 2 files", zipped(a="1", b="2")),
    ("within archives", gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1"))))),
    ("damaged gzip", gzip.compress(table().encode())[:-20]),
    ("limit", lambda path: path.write_bytes(gzip.compress(ZEROS.tobytes()))),
    ("limit", zipped(a=ZEROS.data)),
    ("limit", zipped(**{"a.npy": ZEROS.data})),
    ("limit", workbook(ZEROS.data)),
    ("limit", lambda path: save_matlab(path, {"a": ZEROS}, "7")),
    (
        "limit",
        lambda path: formats.write_dicom(
            path, [dicom_group([ZEROS[: 9 << 20]])], uid.DeflatedExplicitVRLittleEndian
        ),
    ),
]


@pytest.mark.parametrize(("cause", "content"), REFUSALS, ids=[cause for cause, _ in REFUSALS])
def test_a_refusal_names_its_cause_even_with_every_flag(path, cause, content):
    path.write_bytes(content) if isinstance(content, bytes) else content(path)
    with pytest.raises(InputError, match=rf"^{path}\W.*{cause}"):
        open_input(path, rate_hz=RATE_HZ, units="mV")
