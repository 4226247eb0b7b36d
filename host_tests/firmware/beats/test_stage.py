import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.evaluation.conformance import signals
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue
from support import play, record

HZ = patient.RATE_HZ


def rates(outcome, from_s, to_s=np.inf):
    return {event["bpm"] for event in outcome.of("rate") if from_s <= event["t"] <= to_s}


def peaks_s(seconds, bpm=72):
    return np.arange(30 / bpm, seconds - 0.01, 60 / bpm)


def between(times_s, from_s, to_s=np.inf):
    return [t for t in times_s if from_s <= t < to_s]


def noise_uv(seconds, rms_uv, rows=2):
    white = np.random.default_rng(1).normal(0, rms_uv * 8**0.5, (rows, seconds * HZ))
    return np.array([np.convolve(row, np.ones(8) / 8, "same") for row in white])


def test_every_beat_is_placed_on_its_r_peak_from_the_first():
    outcome = play(patient.patient(patient.sinus(10)))
    assert outcome.times("beat") == pytest.approx(peaks_s(10), abs=0.006)
    assert all(0.14 <= beat["at"] - beat["t"] <= 0.3 for beat in outcome.of("beat"))
    assert rates(outcome, 3) == {72}
    assert [event["level"] for event in outcome.of("quality")] == ["good"]


def test_an_electrode_off_gives_no_rate_and_no_asystole():
    outcome = play(patient.patient(patient.sinus(45)), detached=[Detached("RA", 15, 30)])
    assert rates(outcome, 16, 30) == {None}
    assert rates(outcome, 34) == {72}
    assert between(outcome.times("beat"), 15, 30) == between(outcome.times("sync"), 15, 30) == []
    assert outcome.of("alarm", name="asystole") == []
    assert [event["level"] for event in outcome.of("quality")] == ["good", "none", "good"]


def test_one_lead_is_enough_while_the_other_is_off():
    outcome = play(patient.patient(patient.sinus(40)), detached=[Detached("LL", 10.2, 25.2)])
    assert outcome.times("beat") == pytest.approx(peaks_s(40), abs=0.01)
    assert rates(outcome, 3) == {72}
    assert [event["lead"] for event in outcome.of("quality")] == ["II", "I", "II"]


@pytest.mark.parametrize("noisy", [0, 1])
def test_one_lead_is_enough_while_the_other_is_noisy(noisy):
    leads = patient.sinus(40)
    leads[noisy, 10 * HZ :] += noise_uv(30, 1000, 1)[0]
    outcome = play(patient.patient(leads))
    assert between(outcome.times("beat"), 14) == pytest.approx(between(peaks_s(40), 14), abs=0.01)
    assert outcome.of("quality")[-1]["lead"] == patient.LEADS[1 - noisy]


def test_a_spare_lead_takes_over_from_two_that_are_off():
    leads = np.tile(patient.sinus(30), (2, 1))
    source = ArraySource(leads, HZ, ("V1", "V2", "V3", "V4"))
    detached = [Detached("V1", 10, 30), Detached("V2", 10, 30)]
    outcome = play(source, board="pico-ads1298", detached=detached)
    assert between(outcome.times("beat"), 12) == pytest.approx(between(peaks_s(30), 12), abs=0.01)


@pytest.mark.parametrize("size_uv", [30_000, 1_000_000])
@pytest.mark.parametrize("start_s", [0, 30])
def test_beats_return_after_a_disturbance(start_s, size_uv):
    leads = patient.sinus(start_s + 12)
    burst = size_uv * np.sign(np.sin(2 * np.pi * 7 * np.arange(HZ) / HZ))
    leads[:, start_s * HZ : (start_s + 1) * HZ] += burst
    outcome = play(patient.patient(leads), {"trigger.armed": True})
    expected_s = between(peaks_s(start_s + 12), start_s + 3)
    assert between(outcome.times("beat"), start_s + 3) == pytest.approx(expected_s, abs=0.02)
    assert outcome.of("alarm", name="asystole") == outcome.of("shock", advised=True) == []


def test_no_interval_is_made_up_across_a_gap():
    # At 120 bpm the stall hides beats, and one long interval would pull the rate down.
    outcome = play(
        patient.patient(patient.sinus(16, 120)), fast=False, cues=[Cue(8, "stall", (2200,))]
    )
    assert outcome.of("gap")
    assert rates(outcome, 3) - {None} == {120}
    assert rates(outcome, 14) == {120}


@pytest.mark.parametrize("start_s", [0, 0.56])  # the second starts between a QRS and its T wave
@pytest.mark.parametrize("ellipse", [False, True])
@pytest.mark.parametrize("t_mv", [0.4, 0.8, 1.2])
def test_tall_t_waves_are_not_counted(t_mv, ellipse, start_s):
    signal = signals.steady(signals.Beat(t_mv=t_mv, t_ellipse=ellipse), 60, 12)
    outcome = play(ArraySource(signal, signals.RATE_HZ), start_s=start_s)
    assert rates(outcome, 0) - {None} == rates(outcome, 5) == {60}
    assert outcome.times("beat") == pytest.approx(np.arange(round(start_s) + 0.5, 12), abs=0.01)
    assert between(outcome.times("beat", label="V"), start_s + 1) == []
    pulses_s = np.array(outcome.times("sync"))
    assert len(pulses_s) >= 10
    assert np.abs(pulses_s % 1 - 0.5).max() < 0.06


def test_p_waves_alone_are_not_beats():
    leads = patient.sinus(30)
    for peak_s in between(peaks_s(30), 12):
        leads[:, round((peak_s - 0.07) * HZ) : round((peak_s + 0.5) * HZ)] = 0
    leads[:, 12 * HZ :] *= 1.7  # P waves of 0.22 mV
    outcome = play(patient.patient(leads))
    assert between(outcome.times("beat"), 12) == between(outcome.times("sync"), 12) == []
    assert rates(outcome, 17) == {None}


@pytest.mark.parametrize("bpm", [130, 180, 230])
def test_ventricular_tachycardia_is_followed(bpm):
    rhythms = patient.sinus(10), patient.ventricular_tachycardia(15, bpm)
    outcome = play(patient.patient(*rhythms))
    expected_s = between(10 + peaks_s(15, bpm), 12, 24)
    assert len(between(outcome.times("beat"), 12, 24)) == pytest.approx(len(expected_s), abs=1)
    pulses_s = np.array(between(outcome.times("sync"), 14, 23))
    assert len(pulses_s) > 0.9 * 9 * bpm / 60
    assert np.abs(pulses_s[:, None] - expected_s).min(axis=1).max() < 0.09


def test_noise_is_reported_and_gives_no_rate():
    outcome = play(patient.patient(patient.sinus(15), noise_uv(20, 500), patient.sinus(15)))
    assert rates(outcome, 20, 35) == {None}
    assert 15 < outcome.times("quality", level="noisy")[0] < 21
    assert rates(outcome, 45) == {72}


@pytest.mark.parametrize("name", ["bw", "em", "ma"])
def test_recorded_noise_gives_no_rate(name):
    outcome = play(record(f"nstdb/{name}"), start_s=300, duration_s=120)
    assert rates(outcome, 0) == {None}
