"""Each export is read back by a library that did not write its samples."""

import csv

import numpy as np
import pyedflib
import pytest
import wfdb
from numpy.testing import assert_allclose

from beatkeeper import patient
from beatkeeper.inputs import open_input
from beatkeeper.inputs.source import ArraySource
from support import play, record
from support.recordings import LiveSession, ScriptedBoard, ramps, run, scripted, simulated, whole

FORMATS = ("wfdb", "edf", "csv")
every_format = pytest.mark.parametrize("to", FORMATS)


def export(recording, to, *options):
    out = recording.with_name("out" if to == "wfdb" else f"out.{to}")
    assert run("export", recording, "--to", to, "--out", out, *options) == 0
    return out


def read_back(out, to):
    """The names, and microvolts with NaN where the file says that there is no signal."""
    if to == "wfdb":
        found = wfdb.rdrecord(str(out))
        assert (found.fs, set(found.units)) == (500, {"mV"})
        return found.sig_name, 1000 * found.p_signal.T
    if to == "csv":
        titles, *rows = csv.reader(out.read_text(encoding="utf-8").splitlines())
        time_s, *signals_mv = np.array([[float(cell or "nan") for cell in row] for row in rows]).T
        assert titles[0] == "time_s"
        assert all(title.endswith(" (mV)") for title in titles[1:])
        assert_allclose(time_s, np.arange(len(rows)) / 500)
        return [title.removesuffix(" (mV)") for title in titles[1:]], 1000 * np.array(signals_mv)
    with pyedflib.EdfReader(str(out)) as edf:
        assert edf.filetype == pyedflib.FILETYPE_EDFPLUS
        names = edf.getSignalLabels()
        for header in edf.getSignalHeaders():
            assert (header["dimension"], header["sample_frequency"]) == ("mV", 500)
        samples_uv = 1000 * np.array([edf.readSignal(row) for row in range(len(names))])
        for onset_s, seconds, text in zip(*edf.readAnnotations(), strict=True):
            if text.startswith("Gap: no signal "):
                row = names.index(text.removeprefix("Gap: no signal "))
                samples_uv[row, round(500 * onset_s) : round(500 * (onset_s + seconds))] = np.nan
            elif text == "Recording ends":
                samples_uv = samples_uv[:, : round(500 * onset_s)]
    return names, samples_uv


def assert_holds(out, to, expected_uv, tolerance_uv=0.05):
    assert_allclose(read_back(out, to)[1], expected_uv, rtol=0, atol=tolerance_uv)


@pytest.mark.parametrize("gain", [1, 6, 12])
def test_a_1_mv_sine_keeps_its_size_sign_and_time_at_any_gain(tmp_path, gain):
    turns = 2 * np.pi * 10 * np.arange(2000) / 500
    source = ArraySource([1000 * np.sin(turns), -1000 * np.sin(turns)], 500, ["I", "II"])
    simulated(tmp_path / "sine", source, {"gain": gain})
    for to in FORMATS:
        names, samples_uv = read_back(export(tmp_path / "sine", to), to)
        assert names == ["I", "II"]
        phasors_uv = 2j * (samples_uv * np.exp(-1j * turns)).mean(axis=1) * [1, -1]
        assert_allclose(np.abs(phasors_uv), 1000, rtol=0.01)
        assert_allclose(np.angle(phasors_uv), 0, atol=turns[1])


def test_a_real_record_is_exported_within_1_percent_and_one_sample(tmp_path):
    from scipy.signal import resample_poly

    source = record("mitdb/100")
    simulated(tmp_path / "100", source, duration_s=30)
    input_uv = resample_poly(source.read(0, 31 * 360), 25, 18, axis=1, window=("kaiser", 9))
    input_uv = input_uv[:, 500:15_000]
    for to in FORMATS:
        samples_uv = read_back(export(tmp_path / "100", to), to)[1][:, 500:]
        for exported, given in zip(samples_uv, input_uv, strict=True):
            assert np.polyfit(given, exported, 1)[0] == pytest.approx(1, abs=0.01)
            errors = [np.std(np.roll(exported, lag) - given) for lag in (-1, 0, 1)]
            assert np.argmin(errors) == 1


@every_format
@pytest.mark.parametrize("offset_uv", [0, 300_000, -2_000_000])
def test_every_microvolt_is_kept_on_an_electrode_offset_and_gaps_stay_gaps(tmp_path, to, offset_uv):
    samples_uv = ramps(4.3) + np.array([[offset_uv], [-offset_uv]], np.float32)
    samples_uv[:, 400:777] = samples_uv[1, 1500:1501] = samples_uv[0, :3] = np.nan
    assert_holds(export(scripted(tmp_path / "night", samples_uv), to), to, samples_uv)


@every_format
def test_a_span_beyond_16_bits_is_never_clipped(tmp_path, capsys, to):
    samples_uv = ramps(2)
    samples_uv[0, 500:] += 300_000
    out = export(scripted(tmp_path / "night", samples_uv), to)
    assert_holds(out, to, samples_uv, 2.4 if to == "edf" else 0.05)
    assert ("steps of 4.6 uV" in capsys.readouterr().err) == (to == "edf")


@every_format
def test_a_flat_lead_and_one_that_was_never_on(tmp_path, to):
    samples_uv = ramps(1) * np.array([[0], [np.nan]])
    assert_holds(export(scripted(tmp_path / "night", samples_uv), to), to, samples_uv)


def test_only_the_last_edf_record_is_padded_and_the_true_end_is_marked(tmp_path, monkeypatch):
    monkeypatch.setattr("beatkeeper.export.excerpt._CHUNK_SAMPLES", 37)
    out = export(scripted(tmp_path / "night", ramps(10.3)), "edf")
    assert_holds(out, "edf", ramps(10.3))
    with pyedflib.EdfReader(str(out)) as edf:
        assert edf.getFileDuration() == 11


@every_format
def test_junk_at_the_end_is_skipped_and_named(tmp_path, capsys, to):
    path = scripted(tmp_path / "night", ramps(3))
    data = path.read_bytes()
    path.write_bytes(data + b"\xff" * 4096)
    assert_holds(export(path, to), to, ramps(3))
    assert "skipped 4096 damaged bytes after its end" in capsys.readouterr().err

    path.write_bytes(data[: data.rindex(b"\x7e\x7e") - 10])
    assert_holds(export(path, to), to, ramps(2.96))
    said = capsys.readouterr().err
    assert "skipped" in said
    assert "not closed" in said


@every_format
def test_a_stretch_and_a_channel_can_be_chosen(tmp_path, to):
    path = scripted(tmp_path / "night", ramps(5))
    out = export(path, to, "--start", 1.5, "--duration", 99, "--channel", "I")
    assert_holds(out, to, ramps(5)[1:, 750:])


@every_format
def test_odd_names_are_carried_as_text(tmp_path, to):
    leads = ('=1+1, "Brüstwand" nan lead 1', '=1+1, "Brüstwand" nan lead 2')
    out = export(scripted(tmp_path / "night", ramps(1), leads=leads), to)
    names, _ = read_back(out, to)
    assert len(set(names)) == 2
    assert to != "csv" or names == [" " + lead for lead in leads]
    assert_holds(out, to, ramps(1))


def test_beats_and_alarms_are_annotations(tmp_path):
    events = [(0.5 + at, "beat", {"label": label}) for at, label in enumerate("NVPQ")]
    events += [(0, "alarm", {"name": "vf", "on": True})]
    path = scripted(tmp_path / "night", ramps(4), events)

    found = wfdb.rdann(str(export(path, "wfdb")), "atr")
    assert found.sample.tolist() == [1, 250, 750, 1250, 1750]
    assert found.symbol == ['"', "N", "V", "/", "Q"]
    assert "vf" in found.aux_note[0]
    with pyedflib.EdfReader(str(export(path, "edf"))) as edf:
        onsets_s, _, texts = edf.readAnnotations()
    assert onsets_s.tolist() == [0, 1.5, 4]
    assert texts.tolist() == [found.aux_note[0], "Ventricular beat", "Recording ends"]


def test_the_start_time_is_carried_and_no_beats_is_no_error(tmp_path):
    session, board = LiveSession(tmp_path / "night"), ScriptedBoard()
    session.hear(board.hello())
    session.stream(board, ramps(4))
    recording = session.end()
    started = recording.clock_at(2).replace(tzinfo=None)
    out = export(recording.path, "wfdb", "--start", 2)
    assert wfdb.rdheader(str(out)).base_datetime == started
    assert len(wfdb.rdann(str(out), "atr").sample) == 0
    with pyedflib.EdfReader(str(export(recording.path, "edf", "--start", 2))) as edf:
        assert edf.getStartdatetime() == started


@pytest.fixture(scope="module")
def with_lead_off(tmp_path_factory):
    samples_uv = patient.sinus(24.3) + 300_000
    samples_uv[:, 6000:7000] = np.nan
    path = tmp_path_factory.mktemp("export") / "night"
    simulated(path, patient.patient(samples_uv))
    return path, play(open_input(path)).times("beat")


CSV_EDITS = {
    "as written": lambda text: text,
    "an extra column": lambda text: text.replace("\n", ",ok\n").replace(",ok", ",note", 1),
    "a BOM": lambda text: "\ufeff" + text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize(
    ("to", "edit"), [("wfdb", None), ("edf", None), *(("csv", edit) for edit in CSV_EDITS)]
)
def test_an_export_plays_back_with_the_same_leads_gaps_and_beats(with_lead_off, to, edit):
    path, beats_s = with_lead_off
    out = export(path, to)
    if edit:
        out.write_bytes(CSV_EDITS[edit](out.read_text(encoding="utf-8")).encode())
    source = open_input(out)
    assert source.names == ["II", "I"]
    assert_allclose(whole(source), whole(open_input(path)), rtol=0, atol=0.1)
    assert len(beats_s) > 20
    assert play(source).times("beat") == pytest.approx(beats_s, abs=0.0041)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("night.dat --to csv --out night.dat", "part of the input"),
        ("night.dat --to wfdb --out night", "part of the input"),
        ("night.dat --to edf --out other", "is a recording"),
        ("night.dat --to wfdb --out 100", "not an earlier export"),
        ("night.dat --to wfdb --out a.b", "only letters"),
        ("night.dat --to csv --out .", "is a folder"),
        ("night.dat --to csv --out x --start 5", "outside the recording"),
        ("100.hea --to csv --out x", "not a recording"),
        ("night.dat --to edf --out nowhere/x", "no folder nowhere"),
        ("missing --to csv --out x", "missing"),
    ],
)
def test_a_bad_request_is_named_and_spoils_nothing(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    scripted(tmp_path / "night.dat", ramps(1))
    scripted(tmp_path / "other", ramps(1))
    (tmp_path / "100.hea").write_text("100 0 360")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert run("export", *arguments.split()) == 2
    assert cause in capsys.readouterr().err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
