"""The sections on AF, supraventricular beats and breathing, on answers worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pytest
import wfdb

from beatkeeper import cli, patient
from beatkeeper.evaluation.scoring.reference import Label, Reference
from beatkeeper.evaluation.scoring.sections import af, supraventricular
from beatkeeper.inputs.source import ArraySource

SOURCE = ArraySource(np.zeros(100 * 100), 100)


def reference(labels=(), comments=(), name="record"):
    marks = [Label(round(100 * t), *rest) for t, *rest in labels]
    return Reference(Path(name), SOURCE, marks, list(comments), score_from_s=0)


def episodes(*times_s):
    return [{"type": "af", "t": t, "on": place % 2 == 0} for place, t in enumerate(times_s)]


def test_af_is_scored_by_duration_and_by_episode_and_flutter_counts_neither_way():
    rhythms = {0: "(N", 10: "(AFIB", 30: "(N", 50: "(AFL", 60: "(N", 70: "(AFIB", 75: "(N"}
    truth = reference((t, "+", name) for t, name in rhythms.items())
    score = af.score_record(truth, episodes(15, 33, 52, 58, 90), (0, 100))
    assert [score[key] for key in ("af_s", "found_s", "other_s", "false_s")] == [25, 15, 65, 13]
    assert [score[key] for key in ("episodes", "found_episodes", "false_episodes")] == [2, 1, 1]
    assert (af.total([score, score])["se"], af.total([score, score])["sp"]) == (60, 80)


def test_strips_have_an_f1_and_the_fair_sample_its_own():
    strips = [(1, "A", True), (5, "A", False), (9, "O", True), (13, "N", False), (3, "A", True)]
    scores = [
        af.score_record(
            reference(comments=[f"label: {label}"], name=f"A{number:05}"),
            episodes(5) * on,
            (0, 30),
        )
        for number, label, on in strips
    ]
    total = af.total(scores)
    assert (total["strips"]["f1"], total["every_fourth_strip"]["f1"]) == (0.667, 0.5)
    assert total["strips"]["false"] == {"N": 0, "O": 1, "~": 0}
    assert af.table({}, total)[-1].split()[4:9] == ["4", "2", "50.00", "50.00", "0.500"]


def test_supraventricular_beats_are_counted_by_the_rules_of_ec57():
    truth = reference((t, symbol, "") for t, symbol in enumerate("NASJVQNS", 1))
    flags = {1: False, 2: True, 3: True, 4: False, 5: True, 6: True, 7: False, 7.5: True}
    beats = [{"type": "beat", "t": t, "supraventricular": flag} for t, flag in flags.items()]
    score = supraventricular.score_record(truth, beats, (0, 100))
    assert (score["tp"], score["fn"], score["fp"]) == (2, 2, 2)


def test_a_record_with_marked_breaths_is_scored_without_being_asked(tmp_path, capsys):
    """It breathes 15 times a minute. One annotator agrees, and the other marks 12."""
    signals = np.stack([patient.sinus(61)[0] / 1000, patient.breathing(61)], axis=1)
    names = ["II", "RESP"]
    wfdb.wrsamp("chest", 500, ["mV", "Ohm"], names, signals, fmt=["16"] * 2, write_dir=tmp_path)
    marks = sorted(
        [*((s, "a") for s in range(2, 60, 4)), *((s + 0.5, "b") for s in range(0, 60, 5))]
    )
    samples = np.array([round(500 * s) for s, _ in marks])
    notes = [who for _, who in marks]
    wfdb.wrann("chest", "breath", samples, ['"'] * len(marks), aux_note=notes, write_dir=tmp_path)
    assert cli.main(["score", str(tmp_path), "--json"]) == 0
    total = json.loads(capsys.readouterr().out)["total"]["breathing"]
    assert (total["windows"], total["shown_percent"]) == (1, 100)
    assert total["bias"] == pytest.approx(1.5, abs=0.15)
