"""Floors under the figures of docs/accuracy.md, and the conformance bench, measured afresh."""

import json
import os
import subprocess
import sys
from functools import cache

import pytest

from beatkeeper import cli
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.evaluation.conformance import report
from beatkeeper.evaluation.conformance.trials import Device
from beatkeeper.evaluation.scoring import runner
from support import ROOT, data_path, needs_micropython

BOARD = find_board(DEFAULT_BOARD)
UNSEEN_CUDB = tuple(f"cu{number}" for number in range(19, 36, 2))


def documented(page):
    """The rows of every table of a page, by their first cell."""
    lines = (ROOT / "docs" / page).read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line[:1] == "|"]
    return {row[0]: row for row in rows}


@cache
def totals(database, names=(), from_s=None):
    paths = runner.find_records(data_path(database), names)
    scores = runner.score_records(paths, BOARD, {}, runner.Trial(score_from_s=from_s))
    return runner.totals(list(scores))


def total(*arguments):
    return totals(*arguments)["beats"]


def stress(part):
    data_path("nstdb")
    command = [sys.executable, ROOT / "benchmarks/beat_stress.py", data_path("mitdb").parent, part]
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tools")}
    lines = subprocess.check_output(command, env=environment).splitlines()
    return {row["row"]: row for row in map(json.loads, lines)}


def assert_holds(floor, qrs):
    assert min(qrs["se"], qrs["ppv"]) >= floor


@pytest.mark.slow
@needs_micropython
def test_mitdb():
    scores = total("mitdb")
    groups = scores["groups"]
    assert scores["qrs"]["tp"] + scores["qrs"]["fn"] == 91_285
    assert_holds(99.85, scores["qrs"])
    assert_holds(99.85, groups["unpaced"]["qrs"])
    assert_holds(99.85, groups["DS1"]["qrs"])
    assert_holds(99.85, groups["DS2"]["qrs"])
    assert scores["delay_ms"]["prompt_percent"] >= 99
    # The figures of the other methods are checked here, so that one pass serves all.
    for group, least_se, least_ppv in (("unpaced", 97.5, 96.5), ("DS2", 97, 95)):
        assert groups[group]["ventricular"]["se"] >= least_se
        assert groups[group]["ventricular"]["ppv"] >= least_ppv
    advice = totals("mitdb")["shock"]
    assert advice["outside_s"] > 80_000
    assert advice["false_s"] == 0
    af = totals("mitdb")["af"]
    assert min(af["se"], af["sp"]) >= 95
    assert af["false_episodes"] <= 1


@pytest.mark.slow
@needs_micropython
def test_other_databases():
    assert_holds(99.86, total("qtdb", (), 10)["qrs"])
    assert_holds(91, total("cudb", UNSEEN_CUDB, 10)["qrs"])


@pytest.mark.slow
@needs_micropython
def test_noise_stress():
    for snr_db, floor in ((12, 99), (6, 98.5), (0, 95)):
        names = tuple(f"{number}e{snr_db:02}" for number in (118, 119))
        assert total("nstdb", names)["qrs"]["f1"] >= floor
    assert stress("noise")["-6 dB"]["f1"] >= 82.5


@pytest.mark.slow
@needs_micropython
def test_sync():
    figures = stress("sync")["sync"]
    assert figures["in_time_percent"] >= 99.5
    assert 100 - figures["stray_percent"] >= 99.5


@pytest.mark.slow
@needs_micropython
def test_the_disclosure_table_is_what_the_bench_gives():
    stated = documented("conformance.md")
    for row in report.run_all(Device(BOARD, {}), data_path("aami-ec13")):
        assert row.passed is not False, row
        assert stated[row.test][1:4] == [row.signal, row.pass_mark, row.result]


def test_the_bench_can_fail():
    check = next(check for check in report.CHECKS if check.name == "Standstill alarm")
    slow = Device(BOARD, {"alarm.asystole_ms": 10_000})
    assert report.run_check(check, slow, None).passed is False


def test_the_bench_names_a_folder_without_its_records(tmp_path, capsys):
    assert cli.main(["conformance", str(tmp_path)]) == 2
    assert "none of the aami-ec13 records" in capsys.readouterr().err
