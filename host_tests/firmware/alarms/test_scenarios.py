"""Alarms and the trigger as a user meets them: a patient, the whole firmware, its pins and link."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.alarm_words import alarm_detail
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.evaluation.signals import alarm_timing
from beatkeeper.patient import RATE_HZ, asystole, ectopic, sinus
from beatkeeper.patient import ventricular_fibrillation as vf
from beatkeeper.patient import ventricular_tachycardia as vt
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue, command_at
from support import play, record, without_pins

ARMED = {"trigger.armed": True}
RAIL_UV = 1e6


def live(*rhythms, settings=None, **options):
    return play(patient.patient(*rhythms), settings, **options)


def raised(outcome):
    return {event["name"] for event in outcome.of("alarm", on=True)}


def rises(outcome, pin):
    return outcome.times("pin", name=pin, level=1)


def states(outcome, name):
    events = outcome.of("alarm", name=name)
    return [(event["on"], event["latched"], event["acknowledged"]) for event in events]


def test_times_to_alarm():
    assert 4 < alarm_timing.asystole() <= 4.5
    assert 0 < alarm_timing.rate_step(140) <= 5.5
    assert 0 < alarm_timing.rate_step(35) <= 7
    assert 0 <= alarm_timing.lead_off() <= 1


@pytest.mark.parametrize(("alarm", "limit_s"), [("vt", 2.8), ("rate_high", 3.5)])
@pytest.mark.parametrize("name", ["aami4b_d", "aami4b_h"])
def test_the_standards_tachycardia_alarms_in_time(name, alarm, limit_s):
    assert 0 < alarm_timing.aami(record(f"aami-ec13/{name}"), alarm) <= limit_s


@pytest.mark.parametrize(
    ("rhythms", "expected"),
    [
        ([ectopic(20)], set()),
        ([ectopic(15, pattern="NV")], {"bigeminy"}),
        ([asystole(2), sinus(5)], {"pause"}),
        ([vt(1.5, 120), sinus(5)], {"v_run"}),
        ([vt(8, 110)], {"v_run", "vt"}),
        ([asystole(6), sinus(8)], {"asystole"}),
    ],
    ids=["single ectopics", "bigeminy", "pause", "run", "slow vt", "asystole"],
)
def test_each_rhythm_raises_its_alarm_and_no_other(rhythms, expected):
    limits = {"alarm.rate_low": 40}  # a pause pulls the rate down
    assert raised(live(sinus(15), *rhythms, settings=limits)) == expected


@pytest.mark.parametrize("interval_s", [3.9, 3.98, 4.02, 4.06, 4.1, 4.14, 4.18])
def test_a_standstill_is_asystole_from_its_limit_on_however_soon_it_ends(interval_s):
    outcome = live(sinus(10), asystole(interval_s - 60 / 72), sinus(8))
    ended_and_latched = [(True, False, False), (False, True, False)]
    assert states(outcome, "asystole") == (ended_and_latched if interval_s > 4 else [])
    assert ("pause" in raised(outcome)) == (interval_s < 4)


@pytest.mark.parametrize("lull_s", [4.0, 4.1, 4.2, 4.3])
def test_a_lull_in_vf_that_ends_just_past_the_limit_leaves_vf_and_the_pin_standing(lull_s):
    outcome = live(sinus(15), vf(12), asystole(lull_s), vf(10, seed=1))
    assert states(outcome, "vf") == [(True, False, False)]
    assert outcome.of("pin", name="rate_alarm")[-1]["level"] == 1
    assert len(rises(outcome, "rate_alarm")) == 1


@pytest.mark.parametrize("board", ["pico-ads1292", "pico-ads1298"])
def test_a_loose_electrode_is_lead_off_and_never_asystole(board):
    outcome = live(sinus(40), settings=ARMED, board=board, detached=[Detached("RA", 12, 27)])
    assert raised(outcome) == {"lead_off"}
    assert outcome.times("alarm", name="lead_off", technical=True) == pytest.approx(
        [12, 27], abs=0.5
    )
    assert rises(outcome, "rate_alarm") == []
    assert {event["bpm"] for event in outcome.of("rate") if 14 <= event["t"] < 27} == {None}
    assert outcome.of("rate", t=37.0)[0]["bpm"] == pytest.approx(72, abs=2)


@pytest.mark.parametrize("bpm", [55, 72])
def test_a_disturbance_raises_no_alarm_about_the_heart(bpm):
    signal = sinus(45, bpm)
    for start in (0, 30 * RATE_HZ):
        signal[:, start : start + RATE_HZ] = RAIL_UV * np.sign(np.sin(np.arange(RATE_HZ) / 9 + 1))
    outcome = live(signal, settings=ARMED)
    assert outcome.of("alarm", technical=False) == outcome.of("shock") == []


def test_a_railing_amplifier_is_reported():
    outcome = live(sinus(10), asystole(8) + RAIL_UV, sinus(12))
    assert raised(outcome) == {"no_signal"}
    assert states(outcome, "no_signal")[-1] == (False, False, False)


def test_asystole_latches_and_sounds_until_it_is_acknowledged():
    cues = [command_at(29, "hello"), command_at(30, "acknowledge")]
    outcome = live(sinus(10), asystole(6), sinus(30), cues=cues, exchange_ms=200)
    assert states(outcome, "asystole") == [
        (True, False, False), (False, True, False), (False, False, False),
    ]  # fmt: skip
    assert [event["rate_alarm"] for event in outcome.of("outputs")] == [True, False]
    assert len(rises(outcome, "buzzer")) == 20
    assert rises(outcome, "alarm_led")[-1] == pytest.approx(30, abs=0.6)
    state = [answer for answer in outcome.answers if answer.get("answers") == "hello"][-1]["state"]
    assert [(alarm["name"], alarm["latched"]) for alarm in state["alarms"]] == [("asystole", True)]


def test_the_button_silences_an_alarm_for_a_time_but_leaves_its_light():
    cues = [Cue(15, "drive", ("cancel", 0)), Cue(15.2, "drive", ("cancel", 1))]
    outcome = live(sinus(10), asystole(18), settings={"alarm.silence_s": 10}, cues=cues)
    assert [acknowledged for *_, acknowledged in states(outcome, "asystole")] == [0, 1, 0]
    assert min(t for t in rises(outcome, "buzzer") if t > 15.1) == pytest.approx(25, abs=0.2)
    assert sum(16 < t < 24 for t in rises(outcome, "alarm_led")) >= 16


def test_an_audio_pause_ends_by_itself():
    outcome = live(sinus(20, 140), cues=[command_at(1, "pause_audio", seconds=12)])
    assert [(e["paused"], e["seconds"]) for e in outcome.of("audio")] == [(True, 12), (False, 0)]
    assert rises(outcome, "rate_alarm")[0] < 8
    assert rises(outcome, "buzzer")[0] == pytest.approx(13, abs=0.2)


def test_bad_commands_are_refused():
    cues = [
        command_at(1, "acknowledge", alarm=["vf"]),
        command_at(2, "pause_audio", seconds=10**9),
        command_at(3, "pause_audio", seconds="long"),
    ]
    outcome = live(sinus(4), cues=cues)
    assert sum("error" in answer for answer in outcome.answers) == 3
    assert outcome.of("audio") == []


@pytest.mark.parametrize("bpm", [185, 200, 215])
def test_fast_vt_is_shocked_within_60_ms_of_an_r_peak(bpm):
    outcome = live(sinus(15), vt(15, bpm), settings=ARMED, block_ms=20)
    (pulse_s,) = rises(outcome, "defib_trigger")
    cycle_s = 60 / bpm
    assert outcome.of("trigger", why="on_r_wave")
    assert rises(outcome, "rate_alarm")[0] < pulse_s
    assert abs((pulse_s - 15) % cycle_s - cycle_s / 2) <= 0.06


def test_a_synchronised_shock_is_the_same_for_any_batching_that_keeps_up():
    first, *others = (
        without_pins(live(sinus(15), vt(12, 200), settings=ARMED, block_ms=block_ms))
        for block_ms in (40, 20, 7)
    )
    assert any(event.get("why") == "on_r_wave" for event in first)
    assert others == [first, first]


def test_a_smooth_vt_is_not_left_waiting_for_an_r_wave():
    cycle_s = 60 / 180
    wave = -np.cos(2 * np.pi * np.arange(15 * RATE_HZ) / RATE_HZ / cycle_s)
    outcome = live(sinus(12), np.outer([1000, 600], wave), settings=ARMED, block_ms=20)
    (pulse_s,) = rises(outcome, "defib_trigger")
    peak_s = min(outcome.times("beat"), key=lambda t: abs(t - pulse_s))
    assert abs(pulse_s - peak_s) <= 0.06


def test_no_pulse_falls_on_the_beats_that_follow_a_real_vt():
    outcome = play(record("vfdb/605"), ARMED, start_s=1636, duration_s=48)
    assert rises(outcome, "defib_trigger") == pytest.approx([1655], abs=2)


def test_a_pulse_that_falls_due_in_a_stall_is_whole_and_minds_what_came_since():
    (due_s,) = rises(live(sinus(10), vf(9), settings=ARMED), "defib_trigger")
    options = {"settings": ARMED, "cues": [Cue(due_s - 0.1, "stall", (800,))]}
    rise_s, fall_s = live(sinus(10), vf(13), **options).times("pin", name="defib_trigger")
    assert fall_s - rise_s == pytest.approx(0.1, abs=0.002)
    loose = [Detached("RA", due_s + 0.1, 23)]
    assert rises(live(sinus(10), vf(13), detached=loose, **options), "defib_trigger") == []


def test_after_the_overload_of_a_shock_it_fires_again_only_if_vf_goes_on():
    settings = {**ARMED, "trigger.holdoff_s": 5}
    (first_s,) = rises(live(sinus(12), vf(11), settings=settings), "defib_trigger")
    before = vf(11)[:, : round((first_s + 0.05 - 12) * RATE_HZ)]
    recovery = 3 * RAIL_UV * np.exp(-np.arange(13 * RATE_HZ) / (0.25 * RATE_HZ))
    for after, pulses in ((vf(13, seed=1), 2), (sinus(13), 1), (asystole(13), 1)):
        outcome = live(sinus(12), before, after + recovery, settings=settings)
        assert len(rises(outcome, "defib_trigger")) == pulses


def test_cancel_stands_the_trigger_down_but_not_the_alarm():
    cues = [command_at(14, "cancel")]
    outcome = live(sinus(12), vf(20), settings={**ARMED, "trigger.cancel_s": 15}, cues=cues)
    assert rises(outcome, "defib_trigger") == pytest.approx([31], abs=0.3)
    assert rises(outcome, "rate_alarm")[0] < 20


def test_a_restart_forgets_neither_the_hold_off_nor_an_alarm():
    cues = [command_at(23, "set", values={"gain": 4})]
    settings = {**ARMED, "trigger.holdoff_s": 30}
    outcome = live(sinus(12), vf(28), settings=settings, cues=cues)
    assert len(rises(outcome, "defib_trigger")) == 1
    assert states(outcome, "vf") == [(1, 0, 0)]
    assert [event["rate_alarm"] for event in outcome.of("outputs")] == [True]


@pytest.mark.parametrize(("name", "first_s"), [("201", 381.96), ("232", 8.08)])
@pytest.mark.slow
def test_a_rate_that_hovers_about_its_limit_gives_few_alarms_and_none_late(name, first_s):
    spans = alarm_spans(play(record(f"mitdb/{name}")).events, 1806)
    assert len(spans["rate_low"]) + len(spans["rate_very_low"]) <= 15
    assert spans["rate_low"][0][0] <= first_s


def test_an_alarm_names_the_value_that_raised_it_in_its_event_and_in_hello():
    outcome = live(sinus(12, 35), cues=[command_at(11, "hello")])
    event = outcome.of("alarm", name="rate_low")[0]
    assert alarm_detail(event) == "35 bpm"
    assert {"type": "alarm", "t": event["t"], **outcome.answers[-1]["state"]["alarms"][0]} == event


def test_any_alarm_but_a_vital_one_can_be_switched_off():
    cues = [
        command_at(1, "set", values={"alarm.off": "asystole"}),
        command_at(2, "set", values={"alarm.off": "rate_hihg"}),
    ]
    settings = {"alarm.off": "rate_high, bigeminy"}
    outcome = live(
        sinus(8, 130), ectopic(15, pattern="NV"), asystole(6), settings=settings, cues=cues
    )
    assert raised(outcome) == {"asystole"}
    assert [answer["error"] for answer in outcome.answers[1:]] == [
        "alarm.off: asystole cannot be switched off",
        "there is no alarm 'rate_hihg'",
    ]
