"""What the page leads with, and that its figures are true of the recording."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device import firmware
from beatkeeper.inputs.source import ArraySource
from beatkeeper.recording.reader import Block, Recording
from beatkeeper.recording.recorder import Played, Recorder
from support import data_path
from support.recordings import ScriptedBoard, scripted, simulated
from support.reports import Report, alarm, beats, levels, rates, report_of, text


def figure(words):
    return int(words.split()[0].replace(",", ""))


def test_vf_leads_and_no_figure_is_counted_from_its_waves(tmp_path):
    report = Report(tmp_path, data_path("cudb/cu01"))
    assert next(iter(report.headlines)) == "vf"
    assert "4 min 55 s from 0:03:34" in report.says("vf")  # the reference has it from 214.2 s
    assert not {"vt", "v_run", "rate_high", "shock", "ectopy"} & report.headlines.keys()
    assert 50 < figure(report.facts["Mean"]) <= figure(report.facts["Highest"]) < 70
    assert figure(report.facts["All"]) == pytest.approx(203, abs=2)
    assert sum("~" in text(strip) for strip in report.strips.values()) == 1


def test_asystole_has_its_true_length_and_a_rate_of_zero(tmp_path):
    sinus_uv = patient.sinus(20, bpm=72)[:1]
    samples_uv = np.hstack([sinus_uv, np.zeros((1, 13 * 500)), sinus_uv])
    outcome = simulated(tmp_path / "stop", ArraySource(samples_uv, 500))
    report = Report(tmp_path, tmp_path / "stop")
    stop_s = np.diff(outcome.times("beat")).max()
    assert stop_s > 13
    assert list(report.headlines) == ["asystole"]
    assert f"{stop_s:.1f} s" in report.says("asystole")
    assert figure(report.facts["Lowest"]) == 0
    assert figure(report.facts["Mean"]) == pytest.approx(72 * (1 - stop_s / 50), abs=3)


def test_an_asystole_that_no_beat_ends_is_the_longest_interval(tmp_path):
    events = beats("N" * 10, 1, 1) + rates(60, 2, 14) + alarm("asystole", 14.3, 99)
    report = report_of(tmp_path, 30, events)
    assert report.facts["Longest RR"] == "over 20.0 s"
    assert figure(report.facts["Lowest"]) == 0


def test_a_long_pause_stops_the_rate_even_below_the_limit_for_asystole(tmp_path):
    report = report_of(tmp_path, 20, beats("NNNNN      NNNNN", 1, 1) + rates(60, 2, 9))
    assert figure(report.facts["Lowest"]) == 0


def test_findings_come_gravest_first_and_so_do_their_strips(tmp_path):
    names = ["lead_off", "bigeminy", "rate_high", "vt", "asystole", "vf"]
    events = [
        each for at, name in enumerate(names) for each in alarm(name, 30 * at + 9, 30 * at + 12)
    ]
    report = report_of(tmp_path, 170, events)
    assert list(report.headlines) == names[::-1]
    assert [report.strip_of(name) for name in names[::-1]] == list(report.strips.values())


def test_a_lull_in_the_alarm_does_not_split_vf_but_normal_beats_do(tmp_path):
    events = alarm("vf", 5, 20) + alarm("vt", 20, 24) + alarm("vf", 24, 40)
    report = report_of(tmp_path, 60, events + beats("N" * 8, 41) + alarm("vf", 49, 55))
    assert list(report.headlines) == ["vf"]
    assert "35.0 s from 0:00:05" in report.says("vf")
    assert len(report.strips) == 2


def test_vt_is_timed_by_its_beats_and_is_not_also_a_run(tmp_path):
    events = beats("NNNN", 1) + beats("V" * 11, 4, 0.4) + beats("NNNNNN", 9)
    report = report_of(tmp_path, 20, events + alarm("vt", 5.5, 10.9))
    assert list(report.headlines) == ["vt"]
    assert "4.0 s from 0:00:04, 11 beats at 150 bpm" in report.says("vt")


def test_a_pause_after_vt_is_a_finding_of_its_own(tmp_path):
    events = beats("V" * 11, 4, 0.4) + beats("NNNN", 11) + alarm("vt", 5.5, 12.9)
    assert list(report_of(tmp_path, 20, events).headlines) == ["vt", "pause"]


def test_of_many_alarms_on_the_rate_only_the_worst_has_a_strip(tmp_path):
    events = [
        each
        for start_s, bpm in ((10, 45), (30, 31), (50, 44))
        for each in alarm("rate_low", start_s, start_s + 5) + rates(bpm, start_s, start_s + 5)
    ]
    report = report_of(tmp_path, 58, events)
    assert "from 0:00:30, down to 31 bpm" in report.says("rate_low")
    assert (len(report.strips), len(report.events("Low rate alarm"))) == (1, 3)


def test_af_has_episodes_and_a_burden_and_adds_no_variability(tmp_path):
    uneven_s = 29.6 + np.cumsum(np.resize([0.7, 0.8, 0.75], 38))
    events = beats("N" * 30, 0.5, 1) + [each for t in uneven_s for each in beats("N", t)]
    events += [(t, "af", {"on": t == 30}) for t in (30, 60)]
    report = report_of(tmp_path, 120, events, state={"af": False})
    assert (report.facts["AF burden"], report.facts["SDNN"]) == ("25.0%", "0 ms")
    assert list(report.headlines) == ["af"]
    assert "30.0 s from 0:00:30" in report.says("af")


def test_supraventricular_beats_and_runs_are_counted_and_add_no_variability(tmp_path):
    events = beats("N" * 15 + "SSSS" + "N" * 15, 1, 1) + beats("S", 35.9) + beats("NN", 37, 1)
    report = report_of(tmp_path, 40, events)
    assert figure(report.facts["Supraventricular (S)"]) == 5
    assert "4 beats at 60 bpm" in report.says("sv_run")
    assert report.facts["RMSSD"] == "0 ms"


def test_what_was_not_looked_for_is_not_given_as_none(tmp_path):
    report = report_of(tmp_path, 10, beats("NNNN"))
    assert report.facts["AF burden"] == report.facts["Paced (P)"] == "not assessed"
    assert report.headlines == {}
    (tmp_path / "night").unlink()
    looked = report_of(
        tmp_path, 10, beats("NNNN"), settings={"pace.enabled": True}, state={"af": False}
    )
    assert (looked.facts["AF burden"], looked.facts["Paced (P)"]) == ("0.0%", "0")
    assert "Pacing" in report.not_assessed
    assert "Pacing" not in looked.not_assessed


def test_no_st_level_is_a_finding_if_it_is_unreliable_or_stands_in_vf(tmp_path):
    events = levels(900, 1, 60, reliable=False) + levels(20, 1, 20, 1) + levels(-500, 22, 60, 1)
    report = report_of(tmp_path, 60, events + alarm("vf", 20, 99))
    assert list(report.headlines) == ["vf"]
    assert (report.facts["II"], report.facts["I"]) == ("unreliable", "+0.02 (+0.02 to +0.02)")


def test_st_in_a_derived_lead_is_shown_in_that_lead(tmp_path):
    report = report_of(tmp_path, 50, levels(250, 1, 50, firmware.events.FIRST_DERIVED))
    names = report.strip_of("st_high").findall(".//text[@class='lead']")
    assert list(map(text, names)) == ["II", "I", "III"]


def test_breathing_has_its_figures(tmp_path):
    events = [(t, "respiration", {"per_minute": 150}) for t in range(1, 20)]
    report = report_of(tmp_path, 20, events)
    sent = next(e for e in Recording(tmp_path / "night").events() if e["type"] == "respiration")
    assert figure(report.facts["Median"]) == sent["per_minute"]
    assert "Breathing" not in report.not_assessed


def recorded(path, *frames, marks=(), **played):
    with Recorder(path, Played("script", **played)) as recorder:
        recorder.feed(b"".join(frames))
        for t, words in marks:
            recorder.add_users_mark(words, recorder.duration_s - t)
    return path


def test_a_guessed_scale_gives_no_amplitude(tmp_path):
    board = ScriptedBoard()
    frames = [board.hello(), *board.waves(np.zeros((2, 10_000)))]
    frames += [board.event(t, kind, **f) for t, kind, f in levels(400, 1, 19) + alarm("vt", 5, 9)]
    report = Report(tmp_path, recorded(tmp_path / "counts", *frames, scale_is_guess=True))
    assert list(report.headlines) == ["vt"]
    assert "mV" not in text(report.strip_of("vt"))
    assert report.facts["Every lead"] == "not assessed"


def test_each_mark_has_its_words_and_a_strip(tmp_path):
    board = ScriptedBoard()
    frames = [board.hello(), *board.waves(np.zeros((2, 20_000)))]
    path = recorded(tmp_path / "night", *frames, marks=[(10, "Chest <b>pain"), (30, "")])
    report = Report(tmp_path, path)
    assert "Chest <b>pain" in report.says("mark")
    assert len(report.strips) == 2


def test_a_recording_that_is_mostly_trend_stays_true(tmp_path):
    """An hour at 60 bpm, by a rate each minute. Only 20 s around one episode have a waveform."""
    board = ScriptedBoard()
    events = rates(60, 60, 1800, 60) + rates(60, 1860, 3600, 60) + rates(150, 1801, 1820)
    events += beats("NN", 0.1, 0.5) + beats("V" * 40, 1801, 0.4)
    events += alarm("vt", 1802.5, 1818) + alarm("asystole", 2400, 2403)
    timed = [(t, board.event, (t, kind), fields) for t, kind, fields in events]

    def stretch(start_s, seconds):
        board.time_ms = 1000 * start_s
        return b"".join(board.waves(np.zeros((2, 500 * seconds))))

    timed += [(t, stretch, (t, seconds), {}) for t, seconds in ((0, 1), (1800, 20), (3599, 1))]
    frames = [
        board.hello(),
        *(f(*a, **k) for _, f, a, k in sorted(timed, key=lambda each: each[0])),
    ]
    report = Report(tmp_path, recorded(tmp_path / "worn", *frames))

    assert list(report.headlines) == ["asystole", "vt"]
    assert report.headlines["asystole"].find("a") is None
    assert report.strip_of("vt") is not None
    assert figure(report.facts["Mean"]) == pytest.approx(60, abs=1)
    assert report.events("Pause") == []
    assert report.facts["In an hour of signal"] == "\N{EN DASH}"
    assert "not kept" in report.not_assessed
    assert len([e for e in report.root.iter("script") if e.get("id", "").startswith("chunk")]) == 3


def test_a_recording_without_any_usable_signal_is_not_called_normal(tmp_path):
    report = Report(tmp_path, scripted(tmp_path / "off", np.full((2, 5000), np.nan)))
    assert "No beat was found" in text(report.root.find(".//*[@id='findings']"))
    assert report.strips == {}


def test_the_usual_rhythm_is_not_taken_from_a_burst_of_artefact(tmp_path):
    samples_uv = np.zeros((2, 500 * 90))
    samples_uv[:, : 500 * 40] = np.random.default_rng(0).integers(-900, 900, 500 * 40)
    events = beats("N" * 89, 1, 1) + rates(60, 2, 90)
    ((time, _),) = Report(tmp_path, scripted(tmp_path / "n", samples_uv, events)).events(
        "Usual rhythm"
    )
    assert time > "0:00:45"


def test_a_brief_st_shift_is_no_finding_though_nothing_else_was_measured(tmp_path):
    assert report_of(tmp_path, 120, beats("NNN") + levels(-300, 60, 66)).headlines == {}


def test_vt_that_leads_into_vf_is_an_episode_of_its_own_only_if_it_is_long(tmp_path):
    events = alarm("vt", 7, 12) + alarm("v_run", 6, 7) + alarm("vf", 12, 20)
    events += alarm("vt", 40, 52) + alarm("vf", 52, 58)
    report = report_of(tmp_path, 60, events)
    assert list(report.headlines) == ["vf", "vt"]
    assert "from 0:00:40" in report.says("vt")
    assert len(report.strips) == 3


def test_paced_beats_are_a_finding(tmp_path):
    assert "75.0%" in report_of(tmp_path, 10, beats("PPPN")).says("paced")


def test_a_stored_trend_gives_the_counts_and_extremes_that_its_strips_cannot(tmp_path, monkeypatch):
    minute = {"type": "trend", "seconds": 60, "bpm": 60, "lowest": 55, "highest": 66, "beats": 60}
    minutes = [{**minute, "t": 60, "ventricular": 6}, {**minute, "t": 120, "ventricular": 9}]
    minutes.append({**minute, "t": 180, "highest": 400, "beats": 200, "ventricular": 150})
    listed = Block.events
    monkeypatch.setattr(Block, "events", lambda b: [*listed(b), *minutes * (b.mark.role == "open")])
    events = beats("VVNV") + rates(60, 60, 121, 60) + rates(200, 180, 181) + alarm("vf", 130, 150)
    report = report_of(tmp_path, 181, events, missing_s=(5, 181))
    assert (report.facts["All"], report.facts["Ventricular (V)"]) == ("120", "15 (12.5%)")
    assert [figure(report.facts[name]) for name in ("Lowest", "Mean", "Highest")] == [55, 60, 66]
    assert "9 in that minute" in report.says("ectopy")


def test_every_alarm_of_the_firmware_has_a_headline(tmp_path):
    (event,) = (each for each in firmware.catalog.EVENTS if each.name == "alarm")
    names = dict(event.fields)["name"]
    events = [e for at, name in enumerate(names) for e in alarm(name, 12 * at + 1, 12 * at + 2)]
    report = report_of(tmp_path, 12 * len(names), events)
    assert sorted(report.headlines) == sorted(names)
