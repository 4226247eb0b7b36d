"""Whatever is done to a file of any format, it either plays or is refused with a message."""

import gzip
import zipfile

import hdf5storage
import numpy as np
import openpyxl
import pytest
import xlwt
from scipy.io import savemat

from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from support import formats
from support.files import ECG_UV, RATE_HZ, table

SHORT = ECG_UV[:, :200]
STRUCT = {"rec": {"ecg": SHORT / 1000, "fs": 250.0, "labels": np.array(["II", "I"], object)}}
WORDS = [*b'0 -1 9e99 nan , ; " < > [ ] { ! \n \t'.split(b" "), b"\0" * 4, b"\xff" * 4, b"\xff\x7f"]


def write_numpy(save, **options):
    def write(path):
        with open(path, "wb") as file:
            save(file, np.vstack([np.arange(200) / RATE_HZ, SHORT / 1000]), **options)

    return write


def write_xlsx(path):
    book = openpyxl.Workbook()
    for at in range(60):
        book.active.append([at / RATE_HZ, SHORT[0, 140 + at] / 1000])
    book.save(path)


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for at in range(120):
        sheet.write(at // 2, at % 2, SHORT[0, 140 + at // 2] / 1000 if at % 2 else at / 2 / RATE_HZ)
    book.save(path)


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", table()[:1500])


def text(content):
    return lambda path: path.write_text(content[:2500])


LINE = ",".join(f"{value:.0f}" for value in SHORT[0])
WRITERS = {
    "dicom": lambda path: formats.write_dicom(path, [formats.dicom_group(SHORT)] * 2),
    "aecg": lambda path: formats.write_aecg(path, [formats.aecg_set({"II": SHORT[0]})] * 2),
    "ishne": lambda path: formats.write_ishne(path, SHORT),
    "acq": formats.write_acq,
    "compressed acq": lambda path: formats.write_acq(path, compressed=True),
    "matlab 4": lambda path: savemat(str(path), {"fs": 250, "a": SHORT / 1000}, False, "4"),
    "matlab 5": lambda path: savemat(str(path), STRUCT, False),
    "matlab 7": lambda path: savemat(str(path), STRUCT, False, do_compression=True),
    "matlab 7.3": lambda path: hdf5storage.savemat(str(path), STRUCT, appendmat=False),
    "labchart": formats.write_labchart,
    "opensignals hdf5": formats.write_opensignals_hdf5,
    "npy": write_numpy(np.save),
    "npz": write_numpy(np.savez, fs=RATE_HZ),
    "xlsx": write_xlsx,
    "xls": write_xls,
    "gzip": lambda path: path.write_bytes(gzip.compress(table()[:1500].encode(), mtime=0)),
    "zip": write_zip,
    "opensignals": text(formats.opensignals(formats.bitalino(["ECG"], ["A2"], [ECG_UV[0] // 4]))),
    "acqknowledge": text(table("4 msec/sample\n1 channels\nECG\nmV\nsec\tCH1\n\t1500", "{t}\t{a}")),
    "one line": text(f"fs = 250\nECG (uV),{LINE}\n"),
    "one cell": text(f'date,frequency,wearposition,signal\n1,250,1,"{LINE}"\n'),
}


def damaged(sound, random):
    data = bytearray(sound)
    for _ in range(random.integers(1, 4)):
        at = random.integers(min(random.choice([64, 600, 3000, 1 << 30]), len(data)) + 1)
        word = WORDS[random.integers(len(WORDS))] if random.random() < 0.5 else random.bytes(1)
        removed = random.choice([len(word), 0, 10, len(data)], p=[0.85, 0.05, 0.05, 0.05])
        data[at : at + removed] = word
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.long)])
def test_a_damaged_file_plays_or_is_refused(tmp_path, name, seeds):
    path = tmp_path / "sound"
    WRITERS[name](path)
    assert open_input(path).rate_hz == RATE_HZ
    sound = path.read_bytes()
    for seed in seeds:
        path = tmp_path / f"seed {seed}"
        path.write_bytes(damaged(sound, np.random.default_rng(seed)))
        try:
            source = open_input(path)
            count = min(source.length, 2000)
            samples = source.read(source.length - count, source.length)
            assert samples.shape == (len(source.names), count)
            assert count > 0
            assert not np.isinf(samples).any()
        except InputError as error:
            assert str(path) in str(error)
            assert "\n" not in str(error)
