"""The patent's width rule, and the setting for a paced patient."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.inputs.source import ArraySource
from support import play, record

WIDTH = {"ectopy.mode": "width"}
PACED = {"pace.patient": True}


def labels(outcome, from_s=0):
    return "".join(event["label"] for event in outcome.of("beat") if event["t"] > from_s)


def r_wave(base_ms, height_uv):
    return np.interp(np.arange(1000), 500 + base_ms * np.array([-0.5, 0, 0.5]), [0, height_uv, 0])


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(
    ("odd_one", "label"),
    [(r_wave(80, 1200), "N"), (r_wave(160, 2400), "V"), (r_wave(60, -1000), "V")],
    ids=["a little larger", "wide", "inverted"],
)
def test_the_width_rule_takes_a_wide_or_inverted_r_wave_however_timely(odd_one, label, polarity):
    beats = [r_wave(60, 1000)] * 5 + [odd_one]
    outcome = play(ArraySource(polarity * np.concatenate(beats * 4), 1000), WIDTH)
    assert labels(outcome, from_s=6) == f"NNNNN{label}" * 3


def test_a_paced_patient_has_paced_beats_without_a_pulse_being_seen():
    assert set(labels(play(record("mitdb/102"), PACED, duration_s=40))) == {"P"}


def test_a_paced_patient_keeps_normal_beats_ventricular_beats_and_their_alarm():
    source = patient.patient(patient.ectopic(30), patient.ventricular_tachycardia(8))
    plain, paced = play(source), play(source, PACED)
    assert labels(paced, from_s=3) == labels(plain, from_s=3)
    assert paced.of("alarm", name="vt", on=True)
