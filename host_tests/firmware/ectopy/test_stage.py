import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.evaluation.scoring import ec57
from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import command_at
from support import data_path, play, record


def labels(outcome, from_s=0, to_s=np.inf):
    return "".join(beat["label"] for beat in outcome.of("beat") if from_s <= beat["t"] < to_s)


def through(matrix, rhythm):
    return ArraySource(np.array(matrix) @ rhythm, patient.RATE_HZ)


LEAD_SETS = {
    "both": [[1, 0], [0, 1]],
    "first alone": [[1, 0]],
    "second alone, inverted": [[0, -1]],
    "swapped and small": [[0, 0.5], [0.5, 0]],
    "one flat": [[0, 0], [3, 0]],
}


@pytest.mark.parametrize("matrix", LEAD_SETS.values(), ids=LEAD_SETS)
def test_ventricular_beats_are_found_on_any_leads(matrix):
    outcome = play(through(matrix, patient.ectopic(40, 60, "NNNV")))
    assert labels(outcome, 8, 40) == "NNNV" * 8


@pytest.mark.parametrize("pattern", ["NV", "VN"])
def test_a_record_that_starts_in_bigeminy_sorts_itself_out(pattern):
    outcome = play(patient.patient(patient.ectopic(30, 60, pattern)))
    assert labels(outcome, 10, 30) == pattern * 10


def test_sustained_ventricular_tachycardia_is_never_learned_as_normal():
    rhythms = patient.sinus(15), patient.ventricular_tachycardia(240), patient.sinus(10)
    outcome = play(patient.patient(*rhythms))
    assert set(labels(outcome, 16, 255)) == {"V"}
    assert set(labels(outcome, 256)) == {"N"}


@pytest.mark.parametrize(("bpm", "width_s"), [(140, 0.026), (170, 0.023)])
def test_a_biphasic_tachycardia_stays_ventricular_as_it_grows_familiar(bpm, width_s):
    time_s = np.arange(20 * patient.RATE_HZ) / patient.RATE_HZ % (60 / bpm) - 0.07
    waves = ((0, 0.65 * width_s, -900), (2 * width_s, 0.8 * width_s, 630), (0.18, 0.045, -225))
    fast = sum(uv * np.exp(-0.5 * ((time_s - at_s) / wide_s) ** 2) for at_s, wide_s, uv in waves)
    before, after = patient.sinus(12, 90)[0], patient.sinus(8, 90)[0]
    outcome = play(ArraySource(np.hstack([before, fast, after]), patient.RATE_HZ))
    assert set(labels(outcome, 13, 31.5)) == {"V"}
    began_s, ended_s = outcome.times("alarm", name="vt")
    assert began_s < 15
    assert 32 < ended_s < 37


@pytest.mark.parametrize("bpm", [115, 140])
def test_a_sinus_tachycardia_with_a_block_does_not_keep_up_the_vt_before_it(bpm):
    p_wave = patient._normal_beat(bpm)[0]
    waves = [p_wave, (0, 0.016, 700, 700), (0.055, 0.018, -450, -400), (0.22, 0.045, 250, 150)]
    vt = patient.ventricular_tachycardia(4, 150)
    outcome = play(patient.patient(patient.sinus(12), vt, patient._beats(15, bpm, waves)))
    _, ended_s = outcome.times("alarm", name="vt")
    assert 16 < ended_s < 21


@pytest.mark.parametrize("name", ["aami4b_d", "aami4b_h"])
def test_the_standard_tachycardia_is_ventricular(name):
    outcome = play(record(f"aami-ec13/{name}"))
    assert set(labels(outcome, 0, 30)) == {"N"}
    assert set(labels(outcome, 32)) == {"V"}


def test_a_sudden_narrow_tachycardia_stays_normal():
    outcome = play(patient.patient(patient.sinus(20), patient.sinus(30, 180)))
    assert len(labels(outcome)) > 105
    assert set(labels(outcome)) == {"N"}


@pytest.mark.parametrize("st_uv", [-400, 300])
def test_a_narrow_tachycardia_with_st_shift_stays_normal(st_uv):
    fast = patient.supraventricular_tachycardia(30, 150)
    since_peak_s = (np.arange(fast.shape[1]) / patient.RATE_HZ - 0.2) % 0.4
    fast += st_uv * np.interp(since_peak_s, (0.02, 0.06, 0.16, 0.26), (0, 1, 1, 0))
    outcome = play(patient.patient(patient.sinus(20), fast))
    assert "V" not in labels(outcome, 21)


@pytest.mark.parametrize("t_wave_uv", [400, 800, 1200])
def test_tall_t_waves_give_no_ventricular_label(t_wave_uv):
    time_ms = np.arange(1000)
    beat = np.interp(time_ms, [300, 344, 394, 400], [0, 875, -125, 0])
    beat += t_wave_uv * np.sin(np.pi * np.clip((time_ms - 470) / 180, 0, 1))
    outcome = play(ArraySource(np.tile(beat, 30), 1000))
    assert set(labels(outcome)) == {"N"}


@pytest.mark.parametrize("name", ["109", "111", "118", "212"])
def test_a_patients_own_bundle_branch_beats_are_normal(name):
    reference = read_reference(data_path(f"mitdb/{name}"))
    outcome = play(reference.source, duration_s=60)
    tests = [ec57.Beat(beat["t"] * 360, beat["label"]) for beat in outcome.of("beat")]
    pairs = ec57.compare(reference.labels, tests, 360, 10)
    given = [test.label for true, test in pairs if true and test and true.label == "N"]
    assert len(given) > 50
    assert set(given) == {"N"}


def test_width_tells_wide_beats_from_narrow_ones():
    outcome = play(record("mitdb/119"), duration_s=60)
    narrow, wide = ([b["width_ms"] for b in outcome.of("beat", label=label)] for label in "NV")
    assert 70 <= np.median(narrow) <= 110
    assert 120 <= np.median(wide) <= 200


def moved_electrodes():
    rhythm = patient.ectopic(100, 60, "NNNNNNNNNV")
    rhythm[:, 30 * patient.RATE_HZ :] *= -0.6
    return patient.patient(rhythm)


def test_a_new_lead_placement_is_learned_unaided():
    assert labels(play(moved_electrodes()), 80, 100) == "NNNNNNNNNV" * 2


def test_relearn_takes_up_a_new_lead_placement_at_once():
    outcome = play(moved_electrodes(), cues=[command_at(30, "relearn")], duration_s=50)
    assert labels(outcome, 31, 50) == "NNNNNNNNV" + "NNNNNNNNNV"
    assert any(a.get("answers") == "relearn" and "error" not in a for a in outcome.answers)


@pytest.mark.parametrize("electrode", ["LL", "LA"])
def test_labelling_goes_on_while_a_lead_is_off_and_after_it(electrode):
    source = patient.patient(patient.ectopic(60, 60, "NNNV"))
    outcome = play(source, detached=[Detached(electrode, 16, 36)])
    assert labels(outcome, 20, 36) == "NNNV" * 4
    assert labels(outcome, 44, 60) == "NNNV" * 4


def test_ectopic_beats_are_counted_by_the_minute():
    source = patient.patient(patient.ectopic(70, 60, "NNNNV"), patient.sinus(70, 60))
    outcome = play(source, cues=[command_at(139, "hello")])
    per_minute = {round(event["t"]): event["per_minute"] for event in outcome.of("ectopy")}
    assert [per_minute[t] for t in (70, 100, 135)] == [12, 6, 0]
    state = [answer["state"] for answer in outcome.answers if "state" in answer][-1]
    assert state["ectopy"]["per_minute"] == 0
    assert state["ectopy"]["counts"]["V"] == labels(outcome).count("V")


def test_sensitivity_moves_the_doubtful_beats():
    low, high = (
        labels(play(record("mitdb/203"), {"ectopy.sensitivity": level}, duration_s=120)).count("V")
        for level in (1, 9)
    )
    assert 0 < low < high
