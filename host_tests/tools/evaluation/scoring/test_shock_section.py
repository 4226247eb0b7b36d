from pathlib import Path

import numpy as np

from beatkeeper.evaluation.scoring.reference import Label, Reference
from beatkeeper.evaluation.scoring.sections import shock
from beatkeeper.inputs.source import ArraySource

RATE_HZ = 100
SECONDS = 80


def waves(peak_to_peak_uv=1000):
    return peak_to_peak_uv / 2 * np.sin(2 * np.pi * 5 * np.arange(SECONDS * RATE_HZ) / RATE_HZ)


def score(marks, changes_s, samples_uv=None):
    """A mark is a time and a symbol or rhythm; the advice goes on and off at `changes_s`."""
    labels = [
        Label(round(t * RATE_HZ), *(("+", mark) if mark[0] == "(" else (mark, "")))
        for t, mark in marks
    ]
    source = ArraySource(waves() if samples_uv is None else samples_uv, RATE_HZ)
    events = [{"type": "shock", "t": t, "advised": i % 2 == 0} for i, t in enumerate(changes_s)]
    return shock.score_record(Reference(Path("x"), source, labels, []), events, (0, SECONDS))


def counts(found):
    return [found[name] for name in ("tp", "fn", "tn", "fp")]


def test_a_window_takes_the_advice_at_its_end_and_must_lie_in_one_rhythm():
    found = score([(20, "["), (50, "]")], [7, 9, 33, 51])
    assert counts(found) == [2, 1, 4, 1]
    assert found["delays_s"] == [13]
    assert (found["false_advices"], found["false_s"]) == (1, 2)


def test_vt_noise_fast_runs_missing_samples_and_fine_vf_are_left_out():
    assert counts(score([(0, "(N"), (8, "(VT"), (40, "(NOISE")], [])) == [0, 0, 1, 0]
    assert counts(score([(t, "N") for t in np.arange(9, 71, 0.39)], [])) == [0, 0, 2, 0]
    assert counts(score([(0, "(VF")], [], waves(150))) == [0, 0, 0, 0]
    holed = waves()
    holed[5] = np.nan
    assert counts(score([(0, "(VF")], [], holed)) == [0, 9, 0, 0]


def test_an_episode_goes_on_under_noise_and_none_is_left_out():
    marks = [(0, "(N"), (10, "(VF"), (20, "(NOISE"), (30, "(VFIB"), (40, "(N"), (60, "(VFL")]
    found = score([*marks, (62, "(N")], [25, 47])
    assert (found["episodes"], found["episodes_advised"]) == (2, 1)
    assert found["missed_episodes_s"] == [2]
    assert found["false_s"] == 7 - shock.RELEASE_S


def test_advice_that_stands_at_the_onset_is_not_timed():
    found = score([(0, "(VT"), (20, "(VF")], [10])
    assert (found["episodes_advised"], found["median_delay_s"]) == (1, None)


def test_totals_are_gross():
    scores = {"a": score([(0, "(VF")], [4]), "b": score([(0, "(N"), (64, "(VF")], [])}
    total = shock.total(list(scores.values()))
    assert (total["se"], total["sp"], total["median_delay_s"]) == (83.33, 100, 4)
    assert "83.33" in shock.table(scores, total)[-2]
