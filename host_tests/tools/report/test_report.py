import re
import sys

import numpy as np
import pytest

from beatkeeper import patient
from support import data_path
from support.recordings import LiveSession, ScriptedBoard, run, scripted, simulated
from support.reports import Report, alarm, beats, levels, report_of, text


def test_every_alarm_and_trigger_is_listed_and_the_trends_link_to_strips(tmp_path):
    source, _ = patient.cardiac_arrest()
    outcome = simulated(tmp_path / "arrest", source, {"trigger.armed": True})
    report = Report(tmp_path, tmp_path / "arrest")

    pulses = outcome.of("pin", name="defib_trigger", level=1)
    assert len(report.events("Trigger pulse")) == len(pulses) > 0
    (onset_s, *_) = outcome.times("alarm", name="vf", on=True)
    assert report.events("Ventricular fibrillation alarm")[0][0] == f"0:00:{int(onset_s)}"
    waves = int(report.facts["During VF (~)"].split()[0])
    assert int(report.facts["All"]) + waves == len(outcome.of("beat"))

    links = report.root.findall(".//section[@id='trends']//a")
    anchors = {link.get("href").removeprefix("#") for link in links}
    assert {report.strip_of(topic).get("id") for topic in ("vf", "vt", "trigger")} <= anchors
    assert all(anchor in report.strips or anchor.startswith("at-") for anchor in anchors)
    assert not re.search(r"src=|url\(|@import|href=\"(?!#|data:)", report.html)
    assert not re.search(r"\bnan\b", report.html.partition("<dialog")[0])


def test_any_other_input_is_replayed_and_keeps_its_own_times(tmp_path):
    report = Report(tmp_path, data_path("cudb/cu01"), "--start", 200, "--duration", 30)
    assert report.facts["Period"] == "0:03:20 to 0:03:50"
    assert "0:03:34" <= report.events("Ventricular fibrillation alarm")[0][0] <= "0:03:45"


def test_a_recording_shows_what_was_decided_then_unless_settings_are_given(tmp_path):
    path = scripted(tmp_path / "night", np.rint(patient.sinus(30)), beats("VVV"))
    assert Report(tmp_path, path).facts["All"] == "3"
    again = Report(tmp_path, path, "--set", "alarm.rate_high=60")
    assert int(again.facts["All"]) > 30
    assert again.events("High rate alarm")


def test_a_strip_is_drawn_at_25_mm_a_second_and_10_mm_a_millivolt(tmp_path):
    sine_uv = 300_000 + np.rint(500 * np.sin(2 * np.pi * 5 * np.arange(20_000) / 500))
    sine_uv[9000:9005] += 2000  # an upward spike, at 18 s
    path = scripted(tmp_path / "sine", sine_uv[None], alarm("vt", 20, 21), leads=["II"])
    paper = Report(tmp_path, path).root.find(".//svg[@class='paper']")
    trace = paper.find(".//path[@class='trace']")
    assert trace.get("transform") == "translate(10) scale(0.05)"
    moves = np.array(re.findall(r"-?\d+", trace.get("d")), int).reshape(-1, 2)
    x_mm, y_mm = 0.05 * moves.cumsum(axis=0).T
    assert x_mm[-1] == pytest.approx(7 * 25, abs=0.1)
    assert np.ptp(y_mm[x_mm < 40]) == pytest.approx(10, abs=0.2)
    moment_mm = float(re.match(r"M([\d.]+)", paper.find(".//*[@class='moment']").get("d"))[1])
    assert moment_mm - (10 + x_mm[y_mm.argmin()]) == pytest.approx(2 * 25, abs=0.3)


def test_ectopy_is_counted_by_pattern_and_the_worst_is_shown(tmp_path):
    report = report_of(tmp_path, 40, beats("NNVNNVVNNVVVNNVVVVVNNNVNVNVNVNNPQ"))
    counts = [report.facts[name] for name in ("Single", "Couplets", "Runs of 3 or more")]
    assert counts == ["5", "1", "2"]
    assert report.events("Longest ventricular run") == [("0:00:12", "5 beats at 75 bpm")]
    assert report.events("Longest bigeminy") == [("0:00:18", "4 cycles")]


def test_a_pause_needs_signal_throughout(tmp_path):
    report = report_of(tmp_path, 20, beats("NNN  NNN N     NNN"), missing_s=(9, 12))
    assert report.events("Pause") == [("0:00:02", "2.40 s")]
    assert "with signal for 85.0%" in report.facts["Length"]


def test_a_beat_whose_frame_was_damaged_makes_no_pause(tmp_path):
    path = scripted(tmp_path / "night", np.zeros((2, 5000)), beats("NNNNNN", interval_s=1.2))
    pieces = path.read_bytes().split(b"\x7e")
    third = [at for at, piece in enumerate(pieces) if piece.startswith(b"\x01\x20")][2]
    pieces[third] = bytes(len(pieces[third]))
    path.write_bytes(b"\x7e".join(pieces))
    report = Report(tmp_path, path)
    assert (report.facts["All"], report.events("Pause")) == ("5", [])


def test_waves_of_fibrillation_are_neither_ectopy_nor_pauses(tmp_path):
    report = report_of(tmp_path, 12, beats("NNNVV   VVV") + alarm("vf", 3, 11))
    assert (report.facts["Ventricular (V)"], report.events("Pause")) == ("0", [])
    assert report.facts["During VF (~)"].startswith("5 ")


def test_an_acknowledged_alarm_counts_once_and_one_from_before_the_start_counts(tmp_path):
    events = [*alarm("vt", 2, 9), (5, "alarm", {"name": "vt", "on": True, "acknowledged": True})]
    state = {"alarms": [{"name": "lead_off", "on": True}, {"name": "vf", "on": False}]}
    report = report_of(tmp_path, 10, events, state=state)
    assert [row[:3] for row in report.rows("events")] == [
        ["0:00:00", "Lead off alarm", "for 10.0 s, still on at the end"],
        ["0:00:02", "Ventricular tachycardia alarm", "for 7.0 s"],
    ]


def test_an_st_shift_is_a_finding_if_it_lasts(tmp_path):
    events = levels(-150, 3, 15, 1) + levels(-240, 15, 16, 1) + levels(-150, 19, 40, 1)
    report = report_of(tmp_path, 50, events + levels(300, 43, 44, 1))
    assert report.events("Most ST depression") == [("0:00:15", "-0.24 mV in I")]
    assert report.events("Most ST elevation") == []


def test_a_stretch_can_be_chosen(tmp_path):
    report = report_of(
        tmp_path, 30, beats("N" * 29, interval_s=1), "--start", 10.5, "--duration", 5
    )
    assert (report.facts["Period"], report.facts["All"]) == ("0:00:10 to 0:00:15", "5")


def test_a_live_recording_is_counted_by_the_hours_of_the_clock(tmp_path):
    session = LiveSession(tmp_path / "night")
    session.now_s -= session.now_s % 86_400 + 10  # ten seconds to a full hour in most zones
    for boot, labels in ((1, "NVN" * 5), (2, "NNV")):
        board = ScriptedBoard(boot=boot)
        session.hear(board.hello())
        session.stream(board, np.zeros((2, 8000)))
        session.hear(*(board.event(t, kind, **f) for t, kind, f in beats(labels, 0.5, 1)))
        session.now_s += 3600
    started = session.end().clock_at(0)
    if started.minute != 59:
        pytest.skip("this time zone is not a whole number of hours from UTC")

    report = Report(tmp_path, tmp_path / "night")
    assert report.facts["Period"].startswith(f"{started:%Y-%m-%d %H:%M:%S}")
    assert [(row[0][3:5], row[2], row[6]) for row in report.rows("hours")] == [
        ("59", "10", "3"),
        ("00", "5", "2"),
        ("00", "3", "1"),
        ("", "18", "6"),
    ]
    assert len(report.events("Monitoring restarted")) == 1
    assert report.events("Pause") == []


def test_names_from_files_stay_text(tmp_path):
    name = '"><img src=x></svg><b>&amp;'
    events = [*alarm("vt", 1, 2), *levels(300, 1, 2)]
    path = scripted(tmp_path / "<img src=x>", np.zeros((1, 1500)), events, leads=[name], board=name)
    report = Report(tmp_path, path, "--patient", name, "--reviewer", name)
    assert (
        report.facts["Leads"] == report.root.find(".//input[@id='reviewer']").get("value") == name
    )
    assert list(report.root.iter("img")) == []


def test_damage_is_told_on_the_page_and_the_terminal(tmp_path, capsys):
    path = scripted(tmp_path / "night", np.zeros((2, 1500)))
    path.write_bytes(path.read_bytes()[:-500])
    assert "not closed" in Report(tmp_path, path).html
    assert "not closed" in capsys.readouterr().err


def test_when_strips_run_out_the_gravest_events_get_them(tmp_path, monkeypatch):
    monkeypatch.setattr("beatkeeper.report.findings.MOST_STRIPS", 1)
    report = report_of(tmp_path, 30, alarm("lead_off", 5, 9) + alarm("asystole", 20, 21))
    assert [row[3] for row in report.rows("events")] == ["view", "1"]


def test_the_page_never_replaces_its_input(tmp_path, capsys):
    path = scripted(tmp_path / "night.html", np.zeros((2, 500)))
    assert run("report", path, "--out", path) == 2
    assert "part of the input" in capsys.readouterr().err


def test_a_pdf_is_refused_before_any_work_if_nothing_can_print_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda _: None)
    assert run("report", tmp_path / "never opened", "--out", tmp_path / "page.PDF") == 2
    assert "Chromium" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_browser_that_prints_nothing_leaves_the_older_pdf(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("beatkeeper.report.pdf.find_printer", lambda: sys.executable)
    path, out = scripted(tmp_path / "night", np.zeros((2, 500))), tmp_path / "page.pdf"
    out.write_text("older")
    assert run("report", path, "--out", out) == 2
    assert "made no PDF" in capsys.readouterr().err
    assert out.read_text() == "older"


def test_a_twelve_lead_file_keeps_its_st_depression(tmp_path):
    report = Report(tmp_path, data_path("ptbdb/s0010_re"))
    assert report.facts["Leads"] == "i, ii, v1, v2, v3, v4, v5, v6"
    assert "vx, vy, vz" in text(report.root.find(".//*[@id='findings']"))
    assert len(report.strip_of("st_low").findall(".//path[@class='trace']")) >= 8


def test_full_disclosure_says_which_leads_it_has_no_room_for(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("beatkeeper.report.disclosure.MOST_SAMPLES", 2000)
    report = report_of(tmp_path, 10, [])
    assert [text(each) for each in report.root.find(".//select[@id='lead']")] == ["II"]
    assert "no room for I;" in capsys.readouterr().err
