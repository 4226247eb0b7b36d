import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.evaluation.signals.st_shifts import SHAPES, levels_uv, read_beats, shifted
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import command_at
from support import data_path, play, record

DERIVED = ("III", "aVR", "aVL", "aVF")


def synthetic(rhythm, bpm=60):
    """In the form of `read_beats`."""
    peaks_s = np.arange(30 / bpm, rhythm.shape[1] / patient.RATE_HZ, 60 / bpm)
    return rhythm, patient.RATE_HZ, patient.LEADS, peaks_s


def assert_shift(before, after, shifts_uv):
    measured = [lead for lead in before if lead not in DERIVED]
    assert measured == [lead for lead in after if lead not in DERIVED]
    for lead, shift_uv in zip(measured, shifts_uv, strict=True):
        assert after[lead] - before[lead] == pytest.approx(shift_uv, abs=20, rel=0.1), lead


@pytest.mark.parametrize("name", ["100", "119"])
def test_a_known_shift_of_real_beats_is_measured(name):
    beats = read_beats(data_path(f"mitdb/{name}"), 41)
    before = levels_uv(play(shifted(beats, 0)))
    for shape, shifts_uv in zip(
        SHAPES, [(200, -100), (-200, 50), (100, 500), (-400, 0)], strict=True
    ):
        assert_shift(before, levels_uv(play(shifted(beats, shifts_uv, shape))), shifts_uv)


def test_all_eight_leads_are_measured():
    samples_uv, rate_hz, names, peaks_s = read_beats(data_path("ptbdb/s0306lre"), 33)
    rows = [0, 1, *range(6, 12)]
    beats = samples_uv[rows], rate_hz, [names[row] for row in rows], peaks_s
    shifts_uv = np.linspace(-200, 220, 8)
    before, after = (
        levels_uv(play(shifted(beats, shift), board="pico-ads1298")) for shift in (0, shifts_uv)
    )
    assert list(before) == [*beats[2], *DERIVED]
    assert_shift(before, after, shifts_uv)


DISTURBANCES_UV = {
    "offset": lambda t: 300_000 + 0 * t,
    "steady drift": lambda t: 800 * t,
    "breathing": lambda t: 300 * np.sin(2 * np.pi * 0.27 * t),
    "50 Hz": lambda t: 500 * np.sin(2 * np.pi * 50 * t),
    "60 Hz": lambda t: 500 * np.sin(2 * np.pi * 60 * t),
}


@pytest.mark.parametrize("disturbance", DISTURBANCES_UV.values(), ids=DISTURBANCES_UV)
def test_the_level_is_true_in_spite_of(disturbance):
    beats = synthetic(patient.sinus(41, 60))
    added_uv = disturbance(np.arange(41 * patient.RATE_HZ) / patient.RATE_HZ)
    outcome = play(shifted(beats, (150, -150), added_uv=added_uv))
    assert_shift({"II": 0, "I": 0}, levels_uv(outcome), (150, -150))


def test_a_tall_qrs_does_not_bend_the_segment():
    """After 4 mV for 100 ms, the detectors' high-passed signal is half a millivolt off."""
    beat = np.interp(np.arange(1000), [300, 350, 400], [0, 4000, 0])
    outcome = play(ArraySource(np.tile(beat, 25), 1000))
    assert levels_uv(outcome) == {"ECG1": pytest.approx(0, abs=10)}


def test_ventricular_beats_are_left_out():
    outcome = play(patient.patient(patient.ectopic(33, 60, "NV")))
    assert_shift({"II": 0, "I": 0}, levels_uv(outcome), (0, 0))


def test_levels_come_early_and_often_and_follow_a_change():
    outcome = play(shifted(synthetic(patient.sinus(50, 60)), 200, from_s=25))
    for lead in patient.LEADS:
        events = outcome.of("st", lead=lead)
        assert max(np.diff([0, *(event["t"] for event in events), 50])) < 10
        assert all(abs(event["uv"]) < 20 for event in events if event["t"] < 25)
        assert all(abs(event["uv"] - 200) < 20 for event in events if event["t"] >= 43)


def test_the_points_can_be_placed_by_hand_while_running():
    """The segment climbs 1 uV a millisecond from the R peak, so its level tells the point."""
    time_ms = np.arange(1000) - 500
    beat = np.interp(time_ms, [-30, 0, 30, 250, 400], [0, 1500, 30, 250, 0])
    placing = {"st.j_ms": 70, "st.pq_ms": 90, "st.delay_ms": 100}
    cue = command_at(17, "set", values=placing, store=False)
    outcome = play(ArraySource(np.tile(beat, 30), 1000), cues=[cue])
    automatic, by_hand = outcome.of("st")[2], outcome.of("st")[-1]
    assert 30 <= automatic["j_ms"] <= 60
    assert automatic["uv"] == pytest.approx(automatic["j_ms"] + 60, abs=6)
    assert (by_hand["j_ms"], by_hand["pq_ms"]) == (70, 90)
    assert by_hand["uv"] == pytest.approx(170, abs=6)


def test_a_lead_that_is_off_has_no_level():
    outcome = play(patient.patient(patient.sinus(45)), detached=[Detached("LA", 15, 30)])
    withdrawn = [(e["lead"], round(e["t"]), e["why"]) for e in outcome.of("st_unknown")]
    assert withdrawn == [(lead, 16, "lead_off") for lead in ("I", *DERIVED)]
    assert not [t for t in outcome.times("st", lead="I") if 15 < t < 30]
    assert len([t for t in outcome.times("st", lead="II") if 15 < t < 30]) >= 3
    assert outcome.times("st", lead="I")[-1] > 40


def test_an_old_level_is_withdrawn():
    outcome = play(patient.patient(patient.sinus(15), patient.ventricular_tachycardia(30)))
    assert max(outcome.times("st")) < 24
    assert {event["lead"] for event in outcome.of("st_unknown")} == {*patient.LEADS, *DERIVED}


def test_no_level_stands_through_fibrillation():
    rhythms = patient.sinus(21), patient.ventricular_fibrillation(20), patient.sinus(25)
    outcome = play(patient.patient(*rhythms))
    alarm_s = outcome.times("alarm", name="vf", on=True)[0]
    withdrawn = outcome.of("st_unknown", why="fibrillation")
    assert [event["lead"] for event in withdrawn] == [*patient.LEADS, *DERIVED]
    assert all(event["t"] <= alarm_s for event in withdrawn)
    assert not [t for t in outcome.times("st") if alarm_s <= t < 41]
    assert outcome.of("st", lead="II")[-1]["uv"] == pytest.approx(0, abs=20)


def test_the_other_limb_leads_are_derived():
    levels = levels_uv(play(shifted(synthetic(patient.sinus(30, 60)), (300, -100))))
    expected = {"II": 300, "I": -100, "III": 400, "aVR": -100, "aVL": -250, "aVF": 350}
    assert levels == pytest.approx(expected, abs=15)


def test_derived_levels_agree_with_a_recorder_that_measured_those_leads():
    twelve = record("ptbdb/s0010_re")
    samples_uv = twelve.read(0, 30_000)
    placing = {"st.j_ms": 70, "st.pq_ms": 90}
    derived = levels_uv(play(ArraySource(samples_uv[:8], 1000, twelve.names[:8]), placing))
    for row, name in enumerate(DERIVED, 2):
        source = ArraySource(samples_uv[[0, row]], 1000, ["i", "other"])
        assert derived[name] == pytest.approx(levels_uv(play(source, placing))["other"], abs=20)


def test_nothing_is_derived_from_a_chest_lead_on_the_input_of_lead_i():
    outcome = play(ArraySource(patient.sinus(12), patient.RATE_HZ, ["MLII", "V5"]))
    assert {event["lead"] for event in outcome.of("st")} == {"MLII", "V5"}


def test_a_scattered_level_is_marked_and_raises_no_alarm():
    beats = synthetic(patient.sinus(60, 60))
    knots_uv = np.random.default_rng(0).normal(0, 250, 60 * 5)
    wander_uv = np.interp(np.arange(60 * patient.RATE_HZ) / 100, np.arange(300), knots_uv)
    steady, scattered = (play(shifted(beats, 400, added_uv=uv)) for uv in (0, wander_uv))
    assert [event["reliable"] for event in steady.of("st", lead="II")][:3] == [False, False, True]
    assert steady.of("alarm", name="st_high")
    assert not steady.of("alarm", name="st_low"), "aVR only mirrors the rise"
    assert scattered.of("st", lead="II", reliable=False)[-1]["t"] > 50
    assert not scattered.of("alarm", name="st_high")


@pytest.mark.parametrize(
    ("settings", "why"), [({}, "broad_qrs"), ({"pace.patient": True}, "paced")]
)
def test_a_paced_rhythm_is_not_assessed(settings, why):
    outcome = play(record("mitdb/102"), settings, duration_s=60)
    assert not outcome.of("st") + outcome.of("alarm")
    assert [(e["lead"], e["why"]) for e in outcome.of("st_unknown")] == [("V5", why), ("V2", why)]
