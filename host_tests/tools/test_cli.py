import json

import pytest
import wfdb

from beatkeeper import patient
from beatkeeper.cli import main
from beatkeeper.simulation import runtimes


@pytest.fixture
def sinus(tmp_path):
    signal_mv = patient.sinus(20, bpm=60).T / 1000
    names = ["II", "I"]
    wfdb.wrsamp("sinus", 500, ["mV"] * 2, names, signal_mv, fmt=["16"] * 2, write_dir=str(tmp_path))
    return str(tmp_path / "sinus")


def test_the_demo_shows_rate_alarm_and_trigger_in_turn(capsys):
    assert main(["demo"]) == 0
    shown = capsys.readouterr().out
    marks = ["rate  72", "tachycardia", "pin rate_alarm high", "fibrillation", "defib_trigger high"]
    places = [shown.index(mark) for mark in marks]
    assert places == sorted(places)


def test_boards_are_listed(capsys):
    assert main(["boards"]) == 0
    assert "healthypi4" in capsys.readouterr().out


def test_events_on_standard_output_are_alone_there_and_keep_the_files_time(sinus, capsys):
    assert (
        main(["replay", sinus + ".hea", "--events", "-", "--start", "5", "--duration", "99"]) == 0
    )
    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    beats_s = [event["t"] for event in events if event["type"] == "beat"]
    assert beats_s[-12:] == pytest.approx([second + 0.5 for second in range(8, 20)], abs=0.005)


def test_fast_falls_back_to_cpython_and_says_so(sinus, capsys, monkeypatch):
    monkeypatch.setattr(runtimes, "micropython_available", lambda: False)
    assert main(["replay", sinus, "--fast"]) == 0
    shown = capsys.readouterr()
    assert "running on CPython" in shown.err
    assert "60 bpm" in shown.out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--board", "uno"], "no board 'uno'"),
        (["--set", "alarm.rate_hihg=100"], "did you mean alarm.rate_high"),
        (["--set", "alarm.rate_high=999"], "from 40 to 300"),
        (["--set", "alarm.rate_low=130"], "must be below alarm.rate_high"),
        (["--set", "trigger.armed=maybe"], "true or false"),
        (["--set", "trigger.armed"], "KEY=VALUE"),
        (["--set", "leads=V9"], "no 'V9'"),
        (["--start", "50"], "outside the input"),
        (["--duration", "nan"], "not a number"),
        (["--channel", "V6"], "V6"),
        (["--events", "no/such/folder/events"], "no/such/folder"),
    ],
)
def test_bad_input_gets_one_message(sinus, capsys, options, cause):
    assert main(["replay", sinus, *options]) == 2
    shown = capsys.readouterr()
    assert shown.out == ""
    assert cause in shown.err
    assert shown.err.count("\n") == 1


def test_a_missing_file_is_named(capsys, tmp_path):
    assert main(["replay", str(tmp_path / "absent")]) == 2
    assert "absent" in capsys.readouterr().err
