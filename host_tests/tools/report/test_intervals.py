import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from beatkeeper.recording.reader import Recording
from beatkeeper.report import intervals
from beatkeeper.report.review import Review, Spells
from support import data_path, record
from support.recordings import simulated


def variability(intervals_ms, labels=None):
    beats_s = np.cumsum([0, *intervals_ms]) / 1000
    labels = np.array(list(labels or "N" * len(beats_s)))
    unbroken = np.ones(len(intervals_ms), bool)
    return intervals.variability(intervals.normal_intervals_ms(beats_s, labels, unbroken))


def test_variability_follows_its_definitions():
    found = variability([800, 860, 810] * 100 + [800])
    assert found.sdnn_ms == pytest.approx(26.3, abs=0.05)
    assert found.rmssd_ms == pytest.approx(((60**2 + 50**2 + 10**2) / 3) ** 0.5)
    assert found.pnn50_percent == pytest.approx(100 / 3)  # exactly 50 ms is not more than 50


@pytest.mark.parametrize(
    ("odd_ms", "label"), [((700, 900), "V"), ((550, 920), "N"), ((1600, 800), "N")]
)
def test_ventricular_early_and_missed_beats_add_no_variability(odd_ms, label):
    found = variability([800] * 20 + [*odd_ms] + [800] * 20, "N" * 21 + label + "N" * 21)
    assert (found.sdnn_ms, found.rmssd_ms, found.pnn50_percent) == (0, 0, 0)


def test_no_difference_is_taken_across_a_beat_that_is_left_out():
    assert (
        variability([800] * 20 + [500, 1100] + [900] * 20, "N" * 21 + "V" + "N" * 21).rmssd_ms == 0
    )


def test_too_few_beats_give_no_figure():
    assert variability([800] * 5) is None


@settings(derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(0, 40), min_size=2, max_size=2).map(sorted), max_size=6))
def test_overlapping_spells_are_counted_once(pairs):
    covered = {second for first, end in pairs for second in range(first, end)}
    assert Spells(pairs).within(10, 30) == len(covered & set(range(10, 30)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["100", "103", "115", "122"])
def test_variability_agrees_with_that_of_the_reference_labels(tmp_path, name):
    labels = wfdb.rdann(str(data_path(f"mitdb/{name}")), "atr", sampto=600 * 360)
    beats = np.isin(labels.symbol, list("NAV"))
    normal = np.array(labels.symbol)[beats] == "N"
    nn_ms = np.where(normal[1:] & normal[:-1], np.diff(labels.sample[beats]) / 0.36, np.nan)

    simulated(tmp_path / name, record(f"mitdb/{name}"), duration_s=600)
    review = Review(Recording(tmp_path / name), 0, 600)
    intervals_ms = intervals.normal_intervals_ms(review.beats_s, review.labels, review.unbroken)
    found = intervals.variability(intervals_ms)
    assert found.sdnn_ms == pytest.approx(np.nanstd(nn_ms), rel=0.1)
    assert found.rmssd_ms == pytest.approx(np.nanmean(np.diff(nn_ms) ** 2) ** 0.5, rel=0.1)


@given(st.lists(st.lists(st.integers(0, 40), min_size=2, max_size=2).map(sorted), max_size=6))
def test_spells_and_what_they_leave_make_the_whole(pairs):
    spells, middles = Spells(pairs), np.arange(10.5, 30)
    assert (spells.holds(middles) ^ spells.rest(10, 30).holds(middles)).all()
