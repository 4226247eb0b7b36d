import edfio
import numpy as np
import pyedflib
import pytest
from pyedflib import highlevel

from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from support.files import ECG_UV, RATE_HZ, in_parts, whole


def write(folder, *signals, annotations=None):
    signals = signals or [edfio.EdfSignal(ECG_UV[0], RATE_HZ, label="ECG", physical_dimension="uV")]
    edfio.Edf(signals, annotations=annotations).write(folder / "ecg.edf")
    return folder / "ecg.edf"


def patch(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


@pytest.mark.parametrize("kind", ["EDF", "EDFPLUS", "BDF", "BDFPLUS"])
def test_the_ecg_is_picked_out_of_a_sleep_study(tmp_path, kind):
    top = 2**23 if "BDF" in kind else 2**15
    signals = [
        ("C3-A2", "uV", 250, 3000, -ECG_UV[0]),
        ("SpO2", "%", 1, 100, np.full(6, 97.0)),
        ("ECG II", "mV", 250, 3, ECG_UV[0] / 1000),
        ("EKG2", "uV", 125, 3000, ECG_UV[1, ::2].copy()),
    ]
    headers = [
        highlevel.make_signal_header(label, unit, rate_hz, -most, most, -top, top - 1)
        for label, unit, rate_hz, most, _ in signals
    ]
    path = tmp_path / "night.rec"
    file_type = getattr(pyedflib, f"FILETYPE_{kind}")
    highlevel.write_edf(str(path), [s[-1] for s in signals], headers, file_type=file_type)
    source = open_input(path)
    samples = in_parts(source, 377)
    assert (source.names, source.rate_hz) == (["ECG II", "EKG2"], 250)
    assert "left out C3-A2 (uV), SpO2 (%)" in source.notes[0]
    np.testing.assert_allclose(samples[0], ECG_UV[0], atol=0.2)
    np.testing.assert_allclose(samples[1, ::2], ECG_UV[1, ::2], atol=0.2)
    assert open_input(path, channels=["ii"]).names == ["ECG II"]


def test_a_discontinuous_file_keeps_its_times(tmp_path):
    path = write(tmp_path, annotations=[edfio.EdfAnnotation(0, None, "start")])
    patch(path, b"EDF+C", b"EDF+D")
    patch(path, b"+5\x14\x14", b"+8\x14\x14")
    patch(path, b"+4\x14\x14", b"+7\x14\x14")
    expected = np.insert(ECG_UV[0], 1000, np.full(750, np.nan))
    np.testing.assert_allclose(in_parts(open_input(path), 377)[0], expected, atol=0.1)


def test_what_is_left_of_a_cut_file_plays(tmp_path):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[:-700])
    source = open_input(path)
    assert source.notes == [f"{path} is cut short: it has 4 of 6 data records"]
    np.testing.assert_allclose(whole(source)[0], ECG_UV[0, :1000], atol=0.1)


def test_an_interrupted_recorder_leaves_no_count(tmp_path):
    path = write(tmp_path)
    patch(path, b"6       1       ", b"-1      1       ")
    assert open_input(path).length == 1500


def test_microvolts_without_a_unit_are_not_taken_for_millivolts(tmp_path):
    path = write(tmp_path, edfio.EdfSignal(ECG_UV[0], RATE_HZ, label="ECG"))
    with pytest.raises(InputError, match=r"cannot be in mV.*--units \(uV"):
        open_input(path)
    np.testing.assert_allclose(whole(open_input(path, units="uV"))[0], ECG_UV[0], atol=0.1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"250     ", b"many    ", "number of samples of ECG is 'many'"),
        (b"32767   ", b"-32768  ", "range of ECG is empty"),
        (b"1       1   ", b"0       1   ", "records last 0 s"),
        (b"1       1   ", b"1       9999", "9999 signals"),
        (b"1       1   ", b"1       99  ", "ends inside its EDF header"),
        (b"ECG ", b"EEG ", "no signal that looks like an ECG"),
    ],
)
def test_a_bad_header_names_its_fault(tmp_path, old, new, cause):
    path = write(tmp_path)
    patch(path, old, new)
    with pytest.raises(InputError, match=cause):
        open_input(path)
