from collections import Counter

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from beatkeeper.evaluation.scoring import ec57, mitdb
from beatkeeper.evaluation.scoring.reference import Label
from support import data_path


def labels(*marks):
    return [Label(sample, symbol, "") for sample, symbol in marks]


def matches(reference, tests, from_s=0.0):
    beats = [ec57.Beat(sample, "N") for sample in tests]
    pairs = ec57.compare(reference, beats, 360, from_s)
    return [tuple(beat and beat.sample for beat in pair) for pair in pairs]


def test_the_window_is_150_ms_inclusive():
    reference = labels((1000, "N"), (2000, "N"))
    assert matches(reference, [1054, 2055]) == [(1000, 1054), (2000, None), (None, 2055)]


def test_the_nearer_of_two_test_beats_is_the_partner():
    assert matches(labels((1000, "N")), [960, 1010]) == [(None, 960), (1000, 1010)]


def test_nothing_counts_during_fibrillation():
    reference = labels((100, "N"), (400, "["), (500, "!"), (600, "N"), (900, "]"), (1200, "N"))
    assert matches(reference, [100, 520, 700, 1200]) == [(100, 100), (1200, 1200)]


def test_a_beat_that_straddles_the_start_is_no_error():
    assert matches(labels((365, "N"), (700, "N")), [355, 700], 1) == [(365, 355), (700, 700)]
    assert matches(labels((355, "N"), (700, "N")), [365, 700], 1) == [(700, 700)]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(0, 2**32))
def test_counts_agree_with_wfdb(seed):
    random = np.random.default_rng(seed)
    reference = np.cumsum(random.integers(200, 500, 100))
    kept = reference[random.random(100) > 0.1]
    extra = reference[random.random(100) < 0.1] + 100
    tests = np.sort(np.concatenate([kept + random.integers(-70, 40, len(kept)), extra]))
    theirs = compare_annotations(reference, tests, 55)  # its window is exclusive
    ours = matches(labels(*((sample, "N") for sample in reference)), tests)
    assert sum(None not in pair for pair in ours) == theirs.tp
    assert sum(pair[0] is None for pair in ours) == theirs.fp
    assert sum(pair[1] is None for pair in ours) == theirs.fn


@pytest.mark.parametrize(
    ("records", "from_s", "beats", "ventricular"),
    [
        (mitdb.DS1 + mitdb.DS2 + mitdb.PACED, 300, 91_285, 6_101),
        (mitdb.DS1 + mitdb.DS2, 300, 83_978, 5_900),
    ],
)
def test_mitdb_has_the_published_number_of_beats(records, from_s, beats, ventricular):
    classes = Counter()
    for number in records:
        marks = wfdb.rdann(str(data_path(f"mitdb/{number}")), "atr")
        pairs = ec57.compare(labels(*zip(marks.sample, marks.symbol, strict=True)), [], 360, from_s)
        classes.update(reference.label for reference, _ in pairs)
    assert (classes.total(), classes["V"]) == (beats, ventricular)
