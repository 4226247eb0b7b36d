import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input, wfdb_record
from support import data_path
from support.files import ECG_UV, RATE_HZ, in_parts, whole

DIGITAL = (ECG_UV // 20).astype(int)  # at 50 units to the millivolt, within 8 bits
LENGTH = DIGITAL.shape[1]


def write(folder, name="r", form="16", digital=DIGITAL, names=("II", "I"), units=("mV", "mV")):
    count = len(names)
    wfdb.wrsamp(
        name,
        RATE_HZ,
        list(units),
        list(names),
        d_signal=digital.T,
        fmt=[form] * count,
        adc_gain=[50] * count,
        baseline=[0] * count,
        write_dir=str(folder),
    )
    return folder / name


def write_raw(folder, form, data, length=LENGTH, file="r.dat", unit="mV"):
    (folder / file).write_bytes(data)
    lines = [f"{file} {form} 50/{unit} 12 0 0 0 0 {name}" for name in ("II", "I")]
    (folder / "r.hea").write_text("\n".join([f"r 2 {RATE_HZ} {length}", *lines]), "utf-8")
    return folder / "r"


@pytest.mark.parametrize("form", ["16", "24", "32", "80", "212", "508", "516", "524"])
def test_formats_that_wfdb_writes(tmp_path, form):
    source = open_input(write(tmp_path, form=form))
    assert (source.names, source.rate_hz, source.notes) == (["II", "I"], RATE_HZ, [])
    np.testing.assert_allclose(in_parts(source, 377), 20 * DIGITAL)


def packed(form):
    stream = DIGITAL.T.ravel()
    a, b, c = (stream.reshape(-1, 3) & 0x3FF).T
    return {
        "8": np.diff(DIGITAL, prepend=0).T.astype("i1"),
        "61": stream.astype(">i2"),
        "160": (stream + 32768).astype("<u2"),
        "310": (a << 1 | (c & 31) << 11 | b << 17 | (c >> 5) << 27).astype("<u4"),
        "311": (a | b << 10 | c << 20).astype("<u4"),
    }[form].tobytes()


@pytest.mark.parametrize("form", ["8", "61", "160", "310", "311"])
@pytest.mark.parametrize("length", [LENGTH, ""])
def test_other_formats_with_and_without_a_length(tmp_path, monkeypatch, form, length):
    monkeypatch.setattr(wfdb_record, "_STRIDE_FRAMES", 200)
    source = open_input(write_raw(tmp_path, form, packed(form), length))
    np.testing.assert_allclose(source.read(950, 1000), 20 * DIGITAL[:, 950:1000])
    np.testing.assert_allclose(in_parts(source, 377), 20 * DIGITAL)


def test_a_matlab_signal_file_opens_by_either_name(tmp_path):
    savemat(tmp_path / "saved.mat", {"val": DIGITAL.astype(np.int16)}, format="4")
    write_raw(tmp_path, "16+24", (tmp_path / "saved.mat").read_bytes(), file="r.mat")
    for name in ("r", "r.hea", "r.mat"):
        np.testing.assert_allclose(whole(open_input(tmp_path / name)), 20 * DIGITAL)


def test_a_micro_sign_is_not_lost(tmp_path):
    source = open_input(write_raw(tmp_path, "61", packed("61"), unit="µV"))
    np.testing.assert_allclose(whole(source), DIGITAL / 50, rtol=1e-6)


def test_missing_samples_are_nan(tmp_path):
    digital = DIGITAL.copy()
    digital[1, 100:200] = -2048
    missing = np.isnan(whole(open_input(write(tmp_path, form="212", digital=digital))))
    assert np.array_equal(missing, digital == -2048)


def test_the_ecg_is_picked_out_and_the_rest_is_named(tmp_path):
    names, units = ("ABP", "EEG C4-A1", "MLII", "mod.V1"), ("mmHg", "mV", "mV", "mV")
    path = write(tmp_path, digital=np.vstack([-DIGITAL, DIGITAL]), names=names, units=units)
    source = open_input(path)
    assert source.names == ["MLII", "mod.V1"]
    assert "left out ABP (mmHg), EEG C4-A1 (mV)" in source.notes[0]
    np.testing.assert_allclose(whole(open_input(path, channels=["4", "mlii"])), 20 * DIGITAL[::-1])
    with pytest.raises(InputError, match="ABP is in mmHg"):
        open_input(path, channels=["ABP"])


def test_signals_at_several_samples_to_the_frame_keep_their_rate(tmp_path):
    frames = np.column_stack([DIGITAL[0].reshape(-1, 2), DIGITAL[1, ::2], DIGITAL[1, ::2]])
    (tmp_path / "r.dat").write_bytes(frames.astype("<i2").tobytes())
    (tmp_path / "r.hea").write_text(
        f"r 3 125 {len(frames)}\nr.dat 16x2 50/mV 12 0 0 0 0 II\n"
        + "r.dat 16 50/mV 12 0 0 0 0 V\nr.dat 16 50/NU 12 0 0 0 0 PLETH\n"
    )
    source = open_input(tmp_path / "r")
    samples = in_parts(source, 377)
    assert (source.rate_hz, source.names) == (250, ["II", "V"])
    np.testing.assert_allclose(samples[0], 20 * DIGITAL[0])
    np.testing.assert_allclose(samples[1, ::2], 20 * DIGITAL[1, ::2])
    np.testing.assert_allclose(samples, whole(source))


def test_segments_join_by_signal_name_with_their_gaps(tmp_path):
    write(tmp_path, "a")
    write(tmp_path, "b", digital=DIGITAL[1:], names=["I"], units=["uV"])
    (tmp_path / "layout.hea").write_text(
        "layout 2 250 0\n~ 0 50/mV 12 0 0 0 0 II\n~ 0 50/mV 12 0 0 0 0 I\n"
    )
    (tmp_path / "m.hea").write_text(
        f"m/5 2 250 {2 * LENGTH + 150}\nlayout 0\na {LENGTH}\n~ 100\nlost 50\nb {LENGTH}\n"
    )
    source = open_input(tmp_path / "m")
    expected = np.full((2, 2 * LENGTH + 150), np.nan)
    expected[:, :LENGTH] = 20 * DIGITAL
    expected[1, -LENGTH:] = DIGITAL[1] / 50
    np.testing.assert_allclose(in_parts(source, 377), expected, rtol=1e-6)
    assert "lost.hea does not exist" in source.notes[0]


def test_what_is_left_of_a_cut_file_plays(tmp_path):
    path = write(tmp_path, form="212")
    data = tmp_path / "r.dat"
    data.write_bytes(data.read_bytes()[:3002])
    source = open_input(path)
    assert source.notes == [f"{data} is cut short: it has 1000 of 1500 samples"]
    np.testing.assert_allclose(whole(source), 20 * DIGITAL[:, :1000])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "it is empty"),
        ("<html>", "not a WFDB header"),
        ("r 2 250 10\nr.dat 16", "announces 2 signals and describes 1"),
        ("r 1 250 10\nr.dat 17", "no WFDB format 17"),
        ("r 1 250 10\nother.dat 16", "other.dat, which r.hea names, does not exist"),
        ("r 1 1 10\nr.dat 16", "1 Hz is outside"),
        ("r 1 250 10\nr.dat 516", "not the FLAC file"),
        ("r 1 250 10\nr.dat 16 1/mmHg 12 0 0 0 0 ABP", "no signal that looks like an ECG"),
    ],
)
def test_a_bad_header_names_its_fault(tmp_path, header, cause):
    write(tmp_path)
    (tmp_path / "r.hea").write_text(header)
    with pytest.raises(InputError, match=cause):
        open_input(tmp_path / "r")


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("nstdb/em", [0, 1]),
        ("nstdb/118e06", [0, 1]),
        ("vfdb/418", [0, 1]),
        ("cudb/cu09", [0]),
        ("challenge2015/a103l", [0, 1]),
        ("ptbdb/s0010_re", list(range(15))),
        ("aami-ec13/aami3a", [0]),
    ],
)
def test_public_records_read_as_wfdb_reads_them(name, columns):
    expected = wfdb.rdrecord(str(data_path(name)), 1001, channels=columns)
    source = open_input(data_path(name))
    assert source.names == expected.sig_name
    np.testing.assert_allclose(source.read(1001, source.length), 1000 * expected.p_signal.T, 1e-6)
