"""Breathing and the atria's doings, from a recording to the files, the summary and the report."""

import re

import numpy as np
import pyedflib
import pytest
import wfdb

from beatkeeper import patient
from beatkeeper.device.summary import Summary
from beatkeeper.inputs import open_input
from beatkeeper.simulation.analog import Detached
from support import play
from support.recordings import run, simulated

ON = {"respiration.enabled": True}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Ectopic beats and a run of them; AF from 20 to 65 s; an electrode off from 108 s."""
    path = tmp_path_factory.mktemp("findings") / "patient.bkr"
    ectopy = patient.supraventricular(20, 72, "NNNNNNNNNNSNNNNNNSSSNNNNNNNN")
    source = patient.patient(ectopy, patient.atrial_fibrillation(45), patient.sinus(47))
    return path, simulated(path, source, ON, detached=[Detached("LL", 108, 110)])


def export(recording, to, *options):
    out = recording.with_name("out" if to == "wfdb" else f"out.{to}")
    assert run("export", recording, "--to", to, "--out", out, *options) == 0
    return out


def test_wfdb_has_the_breathing_the_rhythm_and_the_supraventricular_beats(recorded):
    path, outcome = recorded
    out = str(export(path, "wfdb"))
    found = wfdb.rdrecord(out)
    assert (found.sig_name, found.units) == (["II", "RESP"], ["mV", "Ohm"])
    ohms = found.p_signal[:, 1]
    assert ohms[500:50_000] - ohms[2000] == pytest.approx(patient.breathing(100)[500:], abs=0.04)
    assert np.isnan(ohms[54_100:54_900]).all()
    marks = wfdb.rdann(out, "atr")
    rows = list(zip(marks.sample / 500, marks.symbol, marks.aux_note, strict=True))
    ectopic_s = outcome.times("beat", supraventricular=True)
    assert len(ectopic_s) >= 4
    assert [t for t, symbol, _ in rows if symbol == "S"] == pytest.approx(ectopic_s)
    start_s, end_s = outcome.times("af")
    rhythms = [(t, note) for t, symbol, note in rows if symbol == "+"]
    assert rhythms == [(pytest.approx(start_s), "(AFIB"), (pytest.approx(end_s), "(N")]
    assert any(note.startswith("run of 3 supraventricular beats") for _, _, note in rows)


def test_edf_has_an_episode_that_began_before_the_excerpt(recorded):
    path, outcome = recorded
    with pyedflib.EdfReader(str(export(path, "edf", "--start", 40))) as edf:
        assert edf.getSignalLabels() == ["II", "RESP"]
        assert edf.getPhysicalDimension(1) == "Ohm"
        assert np.ptp(edf.readSignal(1)[:10_000]) == pytest.approx(1, abs=0.05)
        rows = zip(*edf.readAnnotations(), strict=True)
        spans = [row[:2] for row in rows if row[2] == "Atrial fibrillation"]
    assert spans == [(0, pytest.approx(outcome.times("af")[1] - 40))]


@pytest.mark.parametrize("to", [None, "wfdb", "edf", "csv"])
def test_a_recording_and_its_exports_breathe_when_played_again(recorded, to):
    path, _ = recorded
    source = open_input(export(path, to, "--duration", 20) if to else path)
    rate = play(source, ON, duration_s=20).of("respiration")[-1]["per_minute"]
    assert rate == pytest.approx(15, abs=0.3)


def test_breathing_is_chosen_like_a_lead(recorded, tmp_path, capsys):
    path, _ = recorded
    for channels, titles in ((["II"], "II (mV)"), (["II", "resp"], "II (mV),RESP (Ohm)")):
        options = [word for name in channels for word in ("--channel", name)]
        text = export(path, "csv", "--duration", 1, *options).read_text()
        assert text.splitlines()[0] == f"time_s,{titles}"
    simulated(tmp_path / "plain", patient.patient(patient.sinus(2)))
    out = tmp_path / "x.csv"
    assert run("export", tmp_path / "plain", "--to", "csv", "--out", out, "--channel", "RESP") == 2
    assert "breathing was not measured" in capsys.readouterr().err


def test_the_summary_has_the_burden_and_the_rate(recorded):
    summary = Summary()
    for event in recorded[1].events:
        summary.add(event)
    lines = {line[:9].strip(): line[9:] for line in summary.lines()}
    burden = int(lines["Atria"].split("(")[1].split("%")[0])
    assert burden == pytest.approx(100 * 45 / 112, abs=8)
    assert "in 1 episode;" in lines["Atria"]
    assert lines["Breaths"].startswith("15 a minute")


def test_the_report_times_an_apnoea_from_the_last_breath(tmp_path):
    chest = [patient.breathing(12), patient.breathing(28, 0), patient.breathing(8)]
    simulated(tmp_path / "still", patient.patient(patient.sinus(48), chest=chest), ON)
    assert run("report", tmp_path / "still", "--out", tmp_path / "still.html") == 0
    lasted = re.search(r"Apnoea\D+ for ([\d.]+) s", (tmp_path / "still.html").read_text())
    assert float(lasted[1]) == pytest.approx(28, abs=2.5)
