import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device import firmware
from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.sections import af, supraventricular
from beatkeeper.inputs.source import ArraySource
from beatkeeper.patient import atrial_fibrillation, sinus, supraventricular_tachycardia
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import command_at
from support import data_path, needs_micropython, play, without_pins


def changes(outcome):
    return [event["on"] for event in outcome.of("af")]


def kinds(outcome, from_s=0):
    beats = (beat for beat in outcome.of("beat") if beat["t"] > from_s)
    return "".join("S" if beat["supraventricular"] else beat["label"] for beat in beats)


@pytest.mark.parametrize("bpm", [75, 100, 140])
def test_an_episode_is_decided_within_30_s_and_dated_back(bpm):
    outcome = play(patient.patient(sinus(40), atrial_fibrillation(60, bpm), sinus(50)))
    start, end = outcome.of("af")
    assert (start["on"], end["on"]) == (True, False)
    assert start["at"] < 70
    assert end["at"] < 130
    assert (start["t"], end["t"]) == pytest.approx((40, 100), abs=10)
    assert not [t for t in outcome.times("beat", supraventricular=True) if start["at"] < t < 100]
    raised, ended = outcome.of("alarm", name="af")
    assert raised["priority"] == "low"
    assert (raised["t"], ended["t"]) == pytest.approx((start["at"], end["at"]), abs=1.2)
    times_s = [event["t"] for event in outcome.events]
    assert times_s == sorted(times_s)


def test_one_inverted_lead_is_enough_from_a_cold_start():
    outcome = play(ArraySource(-atrial_fibrillation(20)[0], patient.RATE_HZ))
    assert changes(outcome) == [True]


def sinus_arrhythmia(seconds, radians_per_beat=1.3):
    """Each beat keeps its shape, and the pause after it swings with the breath."""
    beat = sinus(1, 60)[:, 120:430]
    pauses = (round(150 + 130 * np.sin(radians_per_beat * count)) for count in range(seconds))
    return np.hstack([np.pad(beat, ((0, 0), (0, pause))) for pause in pauses])


def at_random(letters):
    return "".join(np.random.default_rng(0).choice(list(letters), 200))


@pytest.mark.parametrize(
    "rhythm",
    [
        lambda: patient.supraventricular(90, 72, "NS"),
        lambda: patient.supraventricular(90, 72, at_random("NNS")),
        lambda: patient.ectopic(90, 72, at_random("NNV")),
        lambda: sinus_arrhythmia(90),
        lambda: supraventricular_tachycardia(60, 150),
        lambda: np.random.default_rng(0).normal(0, 40, (2, 45_000)).cumsum(axis=1),
    ],
    ids=["atrial bigeminy", "atrial ectopy", "ventricular ectopy", "arrhythmia", "no P", "noise"],
)
def test_what_is_not_fibrillation(rhythm):
    assert not play(patient.patient(rhythm())).of("af")


@pytest.mark.parametrize("radians_per_beat", [0.7, 1.0, 1.3])
def test_sinus_arrhythmia_is_not_ectopy(radians_per_beat):
    outcome = play(patient.patient(sinus_arrhythmia(60, radians_per_beat)))
    assert kinds(outcome, from_s=15).count("S") <= 2


def test_an_episode_ends_where_it_was_last_seen():
    source = patient.patient(atrial_fibrillation(95))
    outcome = play(source, detached=[Detached("RA", 30, 70)])
    assert changes(outcome) == [True, False, True]
    assert outcome.times("af")[1] == pytest.approx(30, abs=2)


def test_an_episode_outlasts_a_change_of_settings_and_the_wrap_of_time():
    outcome = play(
        patient.patient(atrial_fibrillation(50)),
        cues=[command_at(25, "set", values={"gain": 4})],
        start_ms=firmware.timebase.TIME_MASK + 1 - 8000,
    )
    assert changes(outcome) == [True]
    assert 0 < outcome.times("af")[0] < 8
    assert outcome.answers[-1]["state"]["af"] is True


def test_early_beats_are_flagged_and_three_make_a_run():
    pattern = "NNNNNNNNNNNNSNNNNNSSNNNNNNSSSSNNNNNN"
    outcome = play(patient.patient(patient.supraventricular(27, 72, pattern)))
    assert kinds(outcome).strip("NQ") == pattern.strip("N")
    (run,) = outcome.of("sv_run")
    first_s = outcome.times("beat", supraventricular=True)[3]
    assert (run["t"], run["beats"], run["bpm"]) == (first_s, 4, pytest.approx(120, abs=1))


@pytest.mark.parametrize("coupling", [0.6, 0.75, 0.86])
def test_bigeminy_is_ectopy_for_as_long_as_it_lasts(coupling):
    outcome = play(
        patient.patient(patient.supraventricular(100, 72, 10 * "N" + 90 * "NS", coupling))
    )
    assert kinds(outcome, from_s=20).strip("N").replace("SN", "") == "S"
    assert not outcome.of("af")


def test_bigeminy_with_no_p_wave_to_be_seen_is_not_fibrillation():
    beat = supraventricular_tachycardia(1, 60)[:, 200:430]
    pauses = np.resize([120, 260], 120) + np.random.default_rng(0).integers(-8, 8, 120)
    rhythm = np.hstack([np.pad(beat, ((0, 0), (0, pause))) for pause in pauses])
    outcome = play(patient.patient(rhythm))
    assert not outcome.of("af")
    assert kinds(outcome, from_s=30).count("SN") > 30


def test_a_tachycardia_is_supraventricular_for_as_long_as_it_lasts():
    onset = sinus(20)[:, :-130]
    outcome = play(patient.patient(onset, supraventricular_tachycardia(70), sinus(15)))
    assert kinds(outcome, from_s=20.5).strip("N") == "S" * kinds(outcome, from_s=20.5).count("S")
    assert sum(run["beats"] for run in outcome.of("sv_run")) == pytest.approx(210, abs=3)
    assert not outcome.of("af")
    raised, ended = outcome.of("alarm", name="svt")
    assert (raised["t"], ended["t"]) == pytest.approx((23, 93), abs=1.5)
    assert raised["value"] == pytest.approx(180, abs=8)


def test_a_sinus_tachycardia_that_comes_gradually_is_not_supraventricular():
    rhythms = (sinus(240 / bpm, bpm) for bpm in range(80, 170, 5))
    outcome = play(patient.patient(*rhythms))
    assert outcome.of("alarm", name="rate_high")
    assert "S" not in kinds(outcome)
    assert not outcome.of("alarm", name="svt")


def test_an_early_beat_after_a_pause_does_not_make_exercise_a_tachycardia():
    early = patient.supraventricular(20, 150, 9 * "N" + "S" + 60 * "N", 0.75)
    outcome = play(patient.patient(sinus(14, 150), patient.asystole(1.2), early))
    assert 1 <= kinds(outcome).count("S") <= 3
    assert not outcome.of("alarm", name="svt")


def test_an_early_beat_after_two_pauses_does_not_make_exercise_a_tachycardia():
    dropped = [patient.asystole(0.8), sinus(0.4, 150)]
    early = patient.supraventricular(20, 150, 4 * "N" + "S" + 60 * "N", 0.75)
    outcome = play(patient.patient(sinus(16, 150), *dropped, *dropped, early))
    assert 1 <= kinds(outcome).count("S") <= 3
    assert not outcome.of("alarm", name="svt")


def paced_out(*spells):
    """Each spell is the P wave of its beats, "sinus", "ectopic" or "none", and their intervals."""
    placed, last_s = [], 0
    for p_wave, intervals_s in spells:
        own, *rest = patient._normal_beat(60 / np.median(intervals_s))
        first = {"sinus": [own], "ectopic": [patient._ECTOPIC_P_WAVE], "none": []}[p_wave]
        peaks_s = last_s + np.cumsum(intervals_s)
        placed.append((peaks_s, first + rest))
        last_s = peaks_s[-1]
    return patient.patient(sum(patient._beats_at(last_s + 0.4, *spell) for spell in placed))


@pytest.mark.parametrize("sinus_beats", [3, 4, 5])
def test_a_tachycardia_that_was_under_way_at_the_start_alarms_when_it_returns(sinus_beats):
    spells = ("none", 36 * [1 / 3]), ("sinus", sinus_beats * [60 / 72]), ("none", 30 * [60 / 170])
    (raised_s,) = play(paced_out(*spells)).times("alarm", name="svt")
    assert 0 < raised_s - 12 - sinus_beats * 60 / 72 < 3


@pytest.mark.parametrize("pauses_s", [[0.8, 0.8], [0.42, 0.8]])
def test_a_pause_after_a_tachycardia_is_not_the_sinus_rate(pauses_s):
    sinus_s = 60 / 145
    run = ("sinus", 34 * [sinus_s]), ("ectopic", 8 * [60 / 215]), ("sinus", pauses_s)
    after = ("sinus", 4 * [sinus_s]), ("ectopic", [0.31]), ("sinus", 40 * [sinus_s])
    alarms = play(paced_out(*run, *after)).of("alarm", name="svt")
    assert [alarm["on"] for alarm in alarms] == [True, False]


def test_a_rate_that_rose_unseen_did_not_rise_abruptly():
    rhythms = sinus(15, 100), sinus(40, 150)
    outcome = play(patient.patient(*rhythms), detached=[Detached("RA", 14, 34)])
    assert outcome.of("alarm", name="rate_high")
    assert not outcome.of("alarm", name="svt")


@pytest.mark.parametrize(
    ("before", "detached"),
    [
        ([sinus(18)], [Detached("RA", 14, 26)]),
        ([sinus(14), patient.ventricular_tachycardia(12)], []),
    ],
    ids=["behind a loose electrode", "out of VT"],
)
def test_a_tachycardia_that_began_unseen_alarms(before, detached):
    source = patient.patient(*before, patient.supraventricular_tachycardia(15))
    assert 26 < play(source, detached=detached).times("alarm", name="svt")[0] < 30


def test_a_tachycardia_that_returns_after_a_few_sinus_beats_alarms_again():
    first, second = (patient.supraventricular_tachycardia(span_s, 150) for span_s in (30, 12))
    outcome = play(patient.patient(sinus(12), first, sinus(2.5), second))
    assert 44.5 < outcome.times("alarm", name="svt", on=True)[-1] < 49


@pytest.mark.parametrize(("from_s", "to_s"), [(20, 32), (40, 41)])
def test_a_tachycardia_that_outlasts_a_loose_electrode_sounds_again(from_s, to_s):
    rhythms = sinus(15), patient.supraventricular_tachycardia(35), sinus(8)
    outcome = play(patient.patient(*rhythms), detached=[Detached("RA", from_s, to_s)])
    *_, again_s, ended_s = outcome.times("alarm", name="svt")
    assert to_s <= again_s < to_s + 4
    assert 50 < ended_s < 56


@pytest.mark.parametrize(("to_s", "bpm"), [(35, 90), (60, 150)])
def test_a_tachycardia_that_slowed_unseen_or_was_long_unseen_is_over(to_s, bpm):
    rhythms = sinus(15), patient.supraventricular_tachycardia(15), sinus(to_s - 20, bpm)
    outcome = play(patient.patient(*rhythms), detached=[Detached("RA", 25, to_s)])
    assert max(outcome.times("alarm", name="svt")) < 26
    assert not [t for t in outcome.times("beat", supraventricular=True) if t > to_s]


def test_real_fibrillation_and_ectopy_are_found():
    """In records that were not fitted to."""
    for name, span_s, section in (("221", (0, 120), af), ("100", (300, 1300), supraventricular)):
        reference = read_reference(data_path(f"mitdb/{name}"))
        events = play(reference.source, start_s=span_s[0], duration_s=span_s[1] - span_s[0]).events
        score = section.score_record(reference, events, span_s)
        assert min(score["se"], score["ppv"]) > 85, name


@needs_micropython
def test_every_runtime_gives_the_same_events_within_the_chip_s_limits():
    loud = np.hstack([atrial_fibrillation(14, 130), 14 * patient.supraventricular(6, 90, "NNS")])
    first, second = (
        play(patient.patient(loud), runtime=runtime, strict=True)
        for runtime in ("cpython", "micropython")
    )
    assert first.of("af")
    assert without_pins(first) == without_pins(second)
