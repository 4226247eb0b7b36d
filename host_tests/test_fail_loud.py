"""The four rules of docs/limits.md hold even when several things go wrong at once."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from beatkeeper import patient
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue, Lost, command_at
from support import play, record
from support.enduring import PORTS, endure, pulses_s
from support.ordeals import Ordeal, random_ordeal

on_both_processors = pytest.mark.parametrize("board", PORTS)
GAIN_AT_50 = command_at(50, "set", values={"gain": 4})
QUICK, SLOW, LONG = 3, 12, 300
SEEDS = [
    pytest.param(n, marks=[] if n < QUICK else pytest.mark.slow if n < SLOW else pytest.mark.long)
    for n in range(LONG)
]


def one_lead(*rhythms):
    return ArraySource(np.hstack(rhythms)[:1], patient.RATE_HZ, patient.LEADS[:1])


def blocked(width_s):
    """The waves of a beat whose QRS is about five times this wide."""
    return (-0.19, 0.022, 130, 80), (0, width_s, 1200, 700), (0.26, 0.05, -400, -250)


def states(account, name):
    return [
        (alarm["on"], alarm["acknowledged"]) for alarm in account.outcome.of("alarm", name=name)
    ]


@on_both_processors
@pytest.mark.parametrize("seed", SEEDS)
def test_the_four_rules_hold_for_any_rhythms_and_faults(board, seed):
    endure(random_ordeal(board, seed))


def test_a_frame_lost_every_two_seconds_hides_no_real_vf():
    lost = [Lost(t, 1) for t in np.arange(201, 240, 2)]
    outcome = play(
        record("cudb/cu01"), {"trigger.armed": True}, start_s=200, duration_s=40, lost=lost
    )
    assert outcome.times("alarm", name="vf", on=True)[0] < 222
    assert outcome.times("shock", advised=True)[0] < 222
    assert outcome.times("pin", name="defib_trigger", level=1)[0] < 225
    assert [gap["samples"] for gap in outcome.of("gap")] == [1] * len(lost)


@on_both_processors
def test_a_frame_lost_every_800_ms_leaves_the_rate(board):
    outcome = endure(Ordeal(board, [("sinus", 30)]).do("lose", 1, 1, 0.8, 30)).outcome
    assert {rate["bpm"] for rate in outcome.of("rate") if rate["t"] > 6} == {55}
    assert outcome.of("alarm") == []


@on_both_processors
def test_asystole_alarms_with_a_lead_off_and_frames_lost(board):
    ordeal = Ordeal(board, [("sinus", 15), ("asystole", 60)])
    outcome = endure(ordeal.do("detach", 5, "LA", 99).do("lose", 6, 2, 3, 70)).outcome
    assert outcome.times("alarm", name="asystole") == [pytest.approx(19, abs=1)]
    assert outcome.times("pin", name="rate_alarm") == [pytest.approx(19, abs=1)]


@on_both_processors
def test_a_button_that_is_held_through_vf_is_a_fault_and_silences_nothing(board):
    account = endure(Ordeal(board, [("sinus", 12), ("vf", 150)]).do("press", 10, 200))
    assert account.outcome.times("alarm", name="button_stuck") == [pytest.approx(15, abs=0.2)]
    assert len(account.beeps_s) > 140
    assert pulses_s(account)[0] == pytest.approx(15 + 25 + 2, abs=1)


@on_both_processors
def test_a_second_electrode_off_sounds_though_the_first_was_acknowledged(board):
    ordeal = Ordeal(board, [("sinus", 60)]).do("detach", 8, "LA", 99)
    account = endure(ordeal.do("command", 10, "acknowledge").do("detach", 15, "RA", 99))
    assert states(account, "lead_off") == [(True, False), (True, True), (True, False)]
    assert account.beeps_s[3] == pytest.approx(15, abs=0.3)


@on_both_processors
def test_latched_vf_goes_on_sounding_while_the_chip_is_gone_and_a_restart_fails(board):
    ordeal = Ordeal(board, [("sinus", 10), ("vf", 60)]).do("unplug", 20, 99).do("restart", 35, 4)
    account = endure(ordeal)
    assert account.outcome.of("failure")
    assert account.outcome.restarts == []
    assert account.shown["vf"][account.t > 20].all()
    widths_s = [end_s - start_s for start_s, end_s in account.beeps if 22 < start_s < 68]
    assert widths_s == [pytest.approx(0.12, abs=0.005)] * len(widths_s)
    assert len(widths_s) >= 40


@on_both_processors
def test_the_alarms_keep_their_settings_through_a_reset_with_the_chip_gone(board):
    ordeal = Ordeal(board, [("sinus", 5), ("slow", 60)]).do("reset", 20, "watchdog")
    ordeal.settings["alarm.latching"] = "all"
    account = endure(ordeal.do("unplug", 19.9, 99).do("press", 30, 0.3))
    assert account.shown["rate_low"][account.span(19, 29)].all()
    assert account.beeps_s[account.beeps_s > 31][0] == pytest.approx(30 + 20, abs=0.3)


@on_both_processors
@pytest.mark.parametrize(
    "fault", [("restart", 25, 4), ("detach", 18, "LA", 12)], ids=["setting", "lead returns"]
)
def test_slow_vt_stays_vt_through_a_restart_or_the_return_of_a_lead(board, fault):
    account = endure(Ordeal(board, [("sinus", 15), ("slow vt", 50), ("sinus", 20)]).do(*fault))
    assert account.on["vt"][account.span(19, 65)].all()
    assert not account.on["vt"][account.t > 72].any()
    assert "bigeminy" not in account.on


@pytest.mark.parametrize("reset_s", [14, 16, 25])
def test_slow_vt_is_known_after_a_reset_has_taken_the_shapes_of_the_beats(reset_s):
    ordeal = Ordeal(PORTS[0], [("sinus", 15), ("slow vt", 40)])
    account = endure(ordeal.do("reset", reset_s, "watchdog"))
    assert account.on["vt"][account.t > reset_s + 8].all()


@pytest.mark.parametrize("cut_s", [20, 20.15, 20.3, 20.45])
def test_slow_vt_is_known_after_a_power_cut_has_taken_all_that_was_known(cut_s):
    account = endure(Ordeal(PORTS[0], [("sinus", 15), ("slow vt", 35)]).do("reset", cut_s, "power"))
    assert account.on["vt"][account.t > cut_s + 7].all()


@pytest.mark.parametrize("cue", [Cue(50, "reset", ("watchdog",)), GAIN_AT_50], ids=["reset", "set"])
@pytest.mark.parametrize(("width_s", "leads"), [(0.03, 2), (0.04, 1)], ids=["block", "broader"])
def test_a_fresh_start_leaves_no_vt_standing_in_a_patient_with_wide_beats(width_s, leads, cue):
    signal = patient._beats_at(80, np.cumsum([60 / 80] * 40 + [60 / 105] * 90), blocked(width_s))
    source = ArraySource(signal[:leads], patient.RATE_HZ, patient.LEADS[:leads])
    spans = alarm_spans(play(source, cues=[cue]).events, 80).get("vt", [])
    assert all(50 < on_s < off_s < 70 for on_s, off_s in spans)


@pytest.mark.parametrize("cue", [Cue(50, "reset", ("watchdog",)), GAIN_AT_50], ids=["reset", "set"])
def test_a_vt_that_begins_in_a_fresh_start_is_told_from_beats_that_were_a_little_wide(cue):
    own, vt = patient._beats(50, 75, blocked(0.02)), patient.ventricular_tachycardia(20, 115)
    outcome = play(one_lead(own, vt), cues=[cue])
    assert alarm_spans(outcome.events, 70)["vt"] == [(pytest.approx(55, abs=2), 70)]


def test_a_reset_keeps_a_vt_that_is_only_just_wider_than_the_patients_own_beats():
    waves = (0, 0.0272, -1500, 900), (0.108, 0.04, 800, -450)  # 156 ms, against 124
    source = one_lead(patient._beats(20, 75, blocked(0.024)), patient._beats(40, 115, waves))
    outcome = play(source, cues=[Cue(30, "reset", ("watchdog",))])
    assert alarm_spans(outcome.events, 60)["vt"][-1] == (pytest.approx(35, abs=2), 60)


@pytest.mark.parametrize("cue", [Cue(50, "reset", ("watchdog",)), GAIN_AT_50], ids=["reset", "set"])
def test_slow_ventricular_beats_in_a_fresh_start_do_not_become_the_patients_own(cue):
    slow, fast = (patient.ventricular_tachycardia(20, bpm) for bpm in (85, 115))
    outcome = play(one_lead(patient.sinus(45), slow, fast), cues=[cue])
    assert alarm_spans(outcome.events, 85)["vt"] == [(pytest.approx(68, abs=2), 85)]


@pytest.mark.parametrize(
    "trouble",
    [{"cues": [Cue(20, "reset", ("watchdog",))]}, {"detached": [Detached("LA", 10, 999)]}],
)
def test_broad_beats_that_stay_slow_become_the_patients_own(trouble):
    intervals_s = [60 / 75] * 120 + [60 / bpm for bpm in (82, 90, 97) for _ in range(8)]
    times_s = np.cumsum(intervals_s + [60 / 105] * 50)
    broad = patient._beats_at(140, times_s, blocked(0.036))
    outcome = play(patient.patient(patient._beats(20, 75, blocked(0.026)), broad), **trouble)
    assert "vt" not in alarm_spans(outcome.events, 160)


def test_a_vt_sounds_anew_if_the_alarm_stood_for_beats_that_were_only_wide():
    own, wide = patient._beats(30, 80, blocked(0.02)), patient._beats(40, 105, blocked(0.03))
    source = patient.patient(own, wide, patient.ventricular_tachycardia(15, 115))
    outcome = play(source, detached=[Detached("LA", 28, 29)], cues=[command_at(45, "acknowledge")])
    sounded_s = outcome.times("alarm", name="vt", on=True, acknowledged=False)
    assert [t for t in sounded_s if t > 45] == [pytest.approx(73, abs=1.5)]


@pytest.mark.parametrize("off_s", [(15, 99), (33, 34)])
def test_a_lead_that_is_off_does_not_keep_up_a_vt_that_has_given_way_to_wide_beats(off_s):
    own = patient._beats(30, 105, blocked(0.026))
    source = patient.patient(own, patient.ventricular_tachycardia(6, 160), own)
    outcome = play(source, detached=[Detached("LA", *off_s)])
    assert alarm_spans(outcome.events, 66)["vt"][-1][1] == pytest.approx(38, abs=2)


@pytest.mark.parametrize("pattern", ["NV", "NNV", "NVV", "NNVV"])
def test_slow_ectopy_ends_a_vt_so_that_the_next_is_a_new_alarm(pattern):
    vt = patient.ventricular_tachycardia
    rhythms = patient.sinus(15), vt(2.4, 150), patient.ectopic(40, 72, pattern), vt(10, 115)
    outcome = play(patient.patient(*rhythms), cues=[command_at(20, "acknowledge")])
    (_, ended_s), (again_s, _) = alarm_spans(outcome.events, 67.4)["vt"]
    assert ended_s < 33
    assert 57.4 < again_s < 61
    assert any(0 <= t - again_s < 0.2 for t in outcome.times("pin", name="buzzer", level=1))


@on_both_processors
@pytest.mark.parametrize("kind", ["watchdog", "power"])
def test_a_reset_does_not_end_a_cancel(board, kind):
    ordeal = Ordeal(board, [("sinus", 10), ("vf", 50)]).do("command", 12, "cancel")
    ordeal.settings["trigger.cancel_s"] = 600
    account = endure(ordeal.do("reset", 15, kind))
    assert pulses_s(account) == []
    assert account.outcome.of("trigger")[-1]["why"] == (
        "power_lost" if kind == "power" else "cancelled"
    )
    assert account.on["vf"][-1]


@on_both_processors
def test_a_hello_with_a_long_id_stops_nothing(board):
    outcome = endure(Ordeal(board, [("sinus", 10)]).do("pester", 5)).outcome
    assert outcome.of("gap") == outcome.of("failure") == []


@pytest.mark.parametrize("leads", ["I", "I,II"])
def test_a_change_of_leads_under_an_st_alarm_stops_nothing_and_names_no_other_lead(leads):
    signal = patient.sinus(16)
    after_r_s = (np.arange(signal.shape[1]) / patient.RATE_HZ - 30 / 72) % (60 / 72)
    signal[1] += np.interp(after_r_s, (0.03, 0.05, 0.22, 0.3), (0, 400, 400, 0))
    settings = {"alarm.st_delay_s": 0, "st.derived_leads": False}
    cues = [command_at(10, "set", values={"leads": leads})]
    outcome = play(patient.patient(signal), settings, cues=cues)
    alarms = [(alarm["name"], alarm["on"], alarm.get("lead")) for alarm in outcome.of("alarm")]
    assert alarms == [("st_high", True, "I"), ("st_high", False, None)]


def test_no_reset_renews_the_limit_or_arms_a_trigger_that_was_disarmed():
    chapters = [("sinus", 10), ("vf", 70)]
    limited = Ordeal(PORTS[0], chapters).do("reset", 22, "watchdog").do("reset", 50, "panic")
    assert len(pulses_s(endure(limited))) == 2
    disarm = {"values": {"trigger.armed": False}, "store": False}
    disarmed = Ordeal(PORTS[1], chapters).do("command", 5, "set", disarm).do("reset", 8, "watchdog")
    assert pulses_s(endure(disarmed)) == []


@pytest.mark.parametrize("electrode", ["LA", "RA"])
def test_an_arrest_with_an_electrode_off_is_no_calm_that_renews_the_limit(electrode):
    chapters = [("sinus", 10), ("vf", 25), ("sinus", 50), ("vf", 20), ("sinus", 35), ("vf", 15)]
    assert len(pulses_s(endure(Ordeal(PORTS[0], chapters).do("detach", 84, electrode, 26)))) == 2


def test_catching_up_after_a_hang_takes_nothing_off_a_cancel():
    ordeal = Ordeal(PORTS[0], [("sinus", 10), ("vf", 40)]).do("stall", 11, "hang", 4.4)
    assert pulses_s(endure(ordeal.do("press", 15.1, 0.2)))[0] > 15.3 + 25


def test_no_r_wave_is_taken_for_fresh_while_the_firmware_catches_up_with_the_flash():
    """Catching up takes time itself, which the shim shows only if it is told to."""
    step = ("firmware.pipeline", "Pipeline", "step")
    cues = [Cue(0.1, "slow_down", (*step, 12)), Cue(0.1, "slow_flash", (400,))]
    cues += [command_at(5 + 2.03 * n, "set", values={"alarm.rate_high": 160 + n}) for n in range(5)]
    source = patient.patient(patient.sinus(15, 150))
    outcome = play(source, {"recorder.mode": "off"}, cues=cues, fast=False)
    after_r_s = (np.array(outcome.times("pin", name="sync", level=1)) - 0.1) % 0.4 - 0.1
    assert len(after_r_s) > 10
    assert after_r_s.max() < 0.06


@pytest.mark.parametrize("armed", [False, True])
@pytest.mark.parametrize(
    "where",
    [
        ("firmware.system.device", "Device", "note_arming"),
        ("firmware.beats.stage", "BeatStage", "configure"),
    ],
    ids=["before", "while configuring"],
)
def test_a_change_of_arming_that_fails_never_arms_and_hello_tells_the_truth(where, armed):
    cues = [
        Cue(1, "run_out_of_memory", (*where, 1)),
        command_at(2, "set", values={"trigger.armed": not armed}),
        command_at(6, "hello"),
    ]
    outcome = play(patient.patient(patient.sinus(7)), {"trigger.armed": armed}, cues=cues)
    assert "MemoryError" in outcome.answers[1]["error"]
    hello = outcome.answers[-1]
    assert hello["settings"]["trigger.armed"] == (hello["state"]["trigger"]["state"] != "disarmed")
    assert hello["settings"]["trigger.armed"] <= armed


@pytest.mark.parametrize("fault", [("restart", 25, 4), ("reset", 25, "watchdog")])
def test_slow_vt_does_not_become_pacing_after_a_fresh_start(fault):
    ordeal = Ordeal(PORTS[0], [("sinus", 15), ("slow vt", 35)])
    ordeal.settings["pace.patient"] = True
    account = endure(ordeal.do(*fault))
    assert account.on["vt"][account.t > 33].all()


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("bpm", [105, 115, 130])
def test_slow_vt_is_not_relearned_as_normal(bpm, leads):
    signal = np.hstack([patient.sinus(15), patient.ventricular_tachycardia(35, bpm)])
    source = ArraySource(signal[:leads], patient.RATE_HZ, patient.LEADS[:leads])
    outcome = play(source, cues=[command_at(25, "relearn")])
    assert alarm_spans(outcome.events, 50)["vt"] == [(pytest.approx(17, abs=1), 50)]


def test_slow_vt_is_not_relearned_as_normal_under_cover_of_noise():
    signal = np.hstack([patient.sinus(30), patient.ventricular_tachycardia(45, 115)])
    band = butter(2, (2, 25), "band", fs=patient.RATE_HZ, output="sos")
    motion = sosfilt(band, np.random.default_rng(1).normal(size=8 * patient.RATE_HZ))
    signal[0, 40 * patient.RATE_HZ : 48 * patient.RATE_HZ] += 600 * motion / motion.std()
    spans = alarm_spans(play(one_lead(signal), cues=[command_at(49, "relearn")]).events, 75)
    assert spans["noise"][0][1] > 50
    assert spans["vt"][-1] == (pytest.approx(53, abs=2), 75)


@pytest.mark.parametrize("from_s", [0, 25])
def test_slow_vt_goes_on_alarming_when_the_width_rule_has_learned_it(from_s):
    source = patient.patient(patient.sinus(15), patient.ventricular_tachycardia(35, 115))
    outcome = play(source, cues=[command_at(from_s + 1, "set", values={"ectopy.mode": "width"})])
    assert outcome.of("beat")[-1]["label"] == "N"
    assert alarm_spans(outcome.events, 50)["vt"] == [(pytest.approx(17, abs=1), 50)]


def test_a_vt_at_power_on_is_not_learned_while_it_slows_for_a_moment():
    vt = patient.ventricular_tachycardia
    outcome = play(one_lead(vt(24, 115), vt(5.05, 95), vt(20, 115)))
    assert alarm_spans(outcome.events, 49)["vt"][-1] == (pytest.approx(31, abs=1.5), 49)


@pytest.mark.parametrize(("first_bpm", "then_bpm"), [(130, 160), (155, 220)])
def test_a_vt_that_was_acknowledged_sounds_anew_when_it_grows_faster(first_bpm, then_bpm):
    vt = patient.ventricular_tachycardia
    source = patient.patient(patient.sinus(15), vt(15, first_bpm), vt(12, then_bpm))
    outcome = play(source, cues=[command_at(25, "acknowledge")])
    beeps_s = [t for t in outcome.times("pin", name="buzzer", level=1) if t > 25.1]
    assert 30 < beeps_s[0] < 38


@pytest.mark.parametrize("between_bpm", [130, 155])
def test_a_vt_that_had_eased_sounds_anew_when_it_is_shockable_again(between_bpm):
    vt = patient.ventricular_tachycardia
    source = patient.patient(patient.sinus(15), vt(10, 200), vt(25, between_bpm), vt(10, 220))
    outcome = play(source, cues=[command_at(35, "acknowledge")])
    beeps_s = [t for t in outcome.times("pin", name="buzzer", level=1) if t > 35.1]
    assert 50 < beeps_s[0] < 56


def test_a_loss_does_not_hide_that_a_vt_has_grown_faster():
    vt = patient.ventricular_tachycardia
    source = patient.patient(patient.sinus(15), vt(15, 130), vt(10, 148))
    outcome = play(source, lost=[Lost(35.9, 100)], cues=[command_at(25, "acknowledge")])
    assert outcome.times("alarm", name="vt", acknowledged=False)[-1] == pytest.approx(36, abs=0.5)


@pytest.mark.parametrize("armed", [False, True])
def test_advice_that_comes_and_goes_with_losses_leaves_a_vt_acknowledged(armed):
    ordeal = Ordeal(PORTS[0], [("sinus", 10), ("fast vt", 30)]).do("lose", 15.1, 15, 2, 30)
    ordeal.settings["trigger.armed"] = armed
    account = endure(ordeal.do("command", 25, "acknowledge"))
    assert len(account.outcome.of("shock", advised=True)) > 5
    assert account.beeps_s.max() < 25.1


def test_a_confirmation_that_was_given_up_does_not_use_up_the_warning():
    vt = patient.ventricular_tachycardia
    source = patient.patient(patient.sinus(10), vt(8, 130), vt(3, 200), vt(30, 130), vt(12, 200))
    outcome = play(source, {"trigger.armed": True}, cues=[command_at(30, "acknowledge")])
    (pulse_s,) = outcome.times("trigger", state="firing")
    assert outcome.times("trigger", state="confirming")[0] < 30
    assert any(31 < t < pulse_s - 1.9 for t in outcome.times("pin", name="buzzer", level=1))


@on_both_processors
def test_the_wearer_who_has_cancelled_is_warned_of_the_next_pulse(board):
    ordeal = Ordeal(board, [("sinus", 10), ("vf", 40)]).do("press", 15.5, 0.2)
    ordeal.settings["alarm.silence_s"] = 120
    account = endure(ordeal)
    assert account.beeps_s[account.beeps_s > 16][0] < pulses_s(account)[0] - 1.9


def test_a_cancel_counts_though_no_session_is_there_to_hear_it():
    chapters = [("sinus", 10), ("vf", 50)]
    hung = Ordeal(PORTS[0], chapters).do("stall", 12, "hang", 6).do("press", 13, 0.3)
    assert pulses_s(endure(hung))[0] > 13 + 25
    failed = Ordeal(PORTS[1], chapters).do("unplug", 8, 6).do("restart", 9, 4)
    assert pulses_s(endure(failed.do("command", 12, "cancel")))[0] > 12 + 25


@on_both_processors
def test_a_hung_scheduler_goes_on_sounding_and_then_sounds_the_reset(board):
    account = endure(Ordeal(board, [("sinus", 8), ("asystole", 25)]).do("stall", 12.5, "hang", 9))
    assert sum(12.5 < t < 16 for t in account.beeps_s) >= 6
    assert account.outcome.times("alarm", name="device_fault", on=True) == [
        pytest.approx(17.5, abs=0.4)
    ]
