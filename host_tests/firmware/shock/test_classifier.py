import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import load

history_module = load("firmware.core.history")
rhythm = load("firmware.shock.classifier")
Verdict = load("firmware.shock.verdict").Verdict
LIMIT_UV = history_module.CLEAN_LIMIT_UV
VF, BEATS, BLANK = (200, 0, 0, 0), (0, 0, 200, 0), (0, 0, 0, 200)


def classify(samples_uv, floor_uv=150):
    """Under the strict sandbox, which raises on any overflow or stray index."""
    history = history_module.History(1)
    classifier = rhythm.RhythmClassifier(history)
    classifier.floor_level = rhythm.size_level(floor_uv)
    for index, sample in enumerate(np.rint(samples_uv).astype(int).tolist()):
        history.clean[index % history_module.CLEAN_LENGTH] = sample + history_module.ZERO16
        history.now_ms += 4
        if index % 10 == 9:
            classifier.listen()
            if classifier.think():
                classifier.shockable.count()
    return classifier


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 120), min_size=1, max_size=4))
def test_full_scale_square_waves_overflow_nothing(half_periods):
    signs = np.repeat((-1) ** np.arange(2 * len(half_periods)), half_periods * 2)
    assert classify(np.resize(signs, 1400) * LIMIT_UV).coarse


@pytest.mark.parametrize("floor_uv", [100, 150, 1000])
def test_the_floor_is_in_microvolts_peak_to_peak(floor_uv):
    wave = np.sin(2 * np.pi * 5.3 * np.arange(1400) / 250) * floor_uv / 2
    assert classify(1.15 * wave, floor_uv).coarse
    assert not classify(0.8 * wave, floor_uv).coarse


def holds_after(*seconds):
    verdict = Verdict(170)
    for votes in seconds:
        for lead, scores in enumerate(votes):
            verdict.vote(lead, scores, 300, True)
        verdict.count()
    return verdict.holds


def test_one_second_is_never_enough():
    assert not holds_after([VF, VF])
    assert holds_after([VF, VF], [VF, VF])


def test_a_lead_with_beats_objects_and_a_blank_one_abstains():
    assert not holds_after(*[[VF, BEATS]] * 9)
    assert holds_after(*[[VF, BLANK]] * 3)


def test_a_verdict_outlasts_brief_noise_but_not_beats():
    sure = [[VF]] * 9
    assert holds_after(*sure, *[[BLANK]] * 3)
    assert not holds_after(*sure, *[[BLANK]] * 8)
    assert not holds_after(*sure, *[[BEATS]] * 2)
