"""Floors under the figures of the records that nothing is fitted to."""

import pytest

from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.evaluation.scoring import runner, split
from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.sections import alarms
from support import data_path


def set_aside(database):
    paths = [p for p in runner.find_records(data_path(database)) if split.is_set_aside(p.name)]
    settings = alarms.settings_for(read_reference(paths[0]))
    return runner.totals(list(runner.score_records(paths, find_board(DEFAULT_BOARD), settings)))


@pytest.mark.slow
def test_the_alarms_of_the_2015_challenge():
    challenge = set_aside("challenge2015")["alarms"]["challenge"]
    assert challenge["score"] >= 82
    assert challenge["true_raised"] >= 0.95 * challenge["true"]


@pytest.mark.long
def test_the_ectopic_beats_of_svdb():
    scores = set_aside("svdb")
    assert scores["beats"]["ventricular"]["se"] >= 77
    assert scores["beats"]["ventricular"]["ppv"] >= 90
    assert scores["supraventricular"]["se"] >= 80
    assert scores["supraventricular"]["ppv"] >= 65


@pytest.mark.long
def test_the_handheld_strips():
    scores = set_aside("challenge2017")
    assert scores["strips"]["lethal_percent"] <= 0.5
    assert scores["strips"]["advised"] == 0
    assert scores["af"]["every_fourth_strip"]["f1"] >= 0.78
