"""Without pace detection, the finder meets each pulse as the chip's filters leave it."""

import numpy as np
import pytest

from beatkeeper.evaluation.signals import pacing
from beatkeeper.inputs.source import ArraySource
from support import play, record

INTERVAL_S = 0.85


def test_a_real_paced_patient_loses_no_beat():
    beats_s = play(record("mitdb/104"), start_s=1140, duration_s=120).times("beat")
    assert len(beats_s) > 140
    assert np.diff(beats_s).max() < 1.2


def capture_is_lost(pulse_mv, ahead_s):
    """The outcome, and the times of the pulses that drew a beat."""
    signal_uv = pacing.silence(22)
    pulses_s = pacing.every_phase(0.5, INTERVAL_S, 25)
    for pulse_s in pulses_s:
        pacing.add_pulse(signal_uv, pulse_s, pulse_mv, 1)
    for pulse_s in pulses_s[:16]:
        pacing.add_beat(signal_uv, pulse_s + ahead_s, -1.2, 150, 0.4)
    return play(ArraySource([signal_uv, -0.7 * signal_uv], pacing.RATE_HZ)), pulses_s[:16]


@pytest.mark.parametrize("ahead_s", [0.01, 0.06])
@pytest.mark.parametrize("pulse_mv", [2, -5])
def test_a_small_pulse_and_its_qrs_are_one_beat(pulse_mv, ahead_s):
    outcome, captured_s = capture_is_lost(pulse_mv, ahead_s)
    assert outcome.times("beat")[-12:] == pytest.approx(captured_s[-12:] + 0.06, abs=0.1)


@pytest.mark.parametrize("pulse_mv", [2, -5, 10, 50])
def test_pulses_that_lose_capture_do_not_hide_the_standstill(pulse_mv):
    outcome, captured_s = capture_is_lost(pulse_mv, 0.03)
    assert outcome.times("beat")[-1] < captured_s[-1] + 0.2
    last = outcome.of("alarm", name="asystole")[-1]
    assert last["on"]
    assert last["t"] < captured_s[-1] + 4.6
