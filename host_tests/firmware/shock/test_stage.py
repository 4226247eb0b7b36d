from statistics import median

import numpy as np
import pytest

from beatkeeper import patient as made
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.evaluation.scoring import runner
from beatkeeper.evaluation.scoring.sections import shock
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.evaluation.signals.look_alikes import LOOK_ALIKES, SECONDS, sine
from beatkeeper.inputs.source import ArraySource
from beatkeeper.patient import RATE_HZ, asystole, patient, sinus
from beatkeeper.patient import ventricular_fibrillation as vf
from beatkeeper.patient import ventricular_tachycardia as vt
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import command_at
from support import data_path, play, record

ARMED = {"trigger.armed": True}


def advice(source, settings=None, **options):
    return shock.advice_spans(play(source, settings, **options).events, source.duration_s)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_a_look_alike_brings_no_advice_no_vf_alarm_and_no_pulse(name, leads):
    outcome = play(ArraySource(LOOK_ALIKES[name][:leads], RATE_HZ, made.LEADS[:leads]), ARMED)
    assert outcome.of("shock") == []
    assert outcome.of("alarm", name="vf") == []
    assert outcome.of("pin", name="defib_trigger", level=1) == []


@pytest.mark.parametrize("size_uv", [150, 600, 2500])
def test_vf_is_advised_within_six_seconds_with_its_reasons_until_it_ends(size_uv):
    on, off = play(patient(sinus(10), vf(15, size_uv), sinus(8))).of("shock")
    assert 12 < on["t"] <= 16
    assert {"coarse", "fibrillation"} <= set(on["reasons"])
    assert 25 < off["t"] <= 25 + shock.RELEASE_S


@pytest.mark.parametrize("after", [sinus(8), asystole(8)], ids=["sinus", "asystole"])
@pytest.mark.parametrize("vf_s", [3.5, 4.25, 5, 5.75])
def test_no_pulse_follows_vf_that_has_ended(vf_s, after):
    outcome = play(patient(sinus(8), vf(vf_s), after), ARMED)
    assert all(t < 8 + vf_s + 1 for t in outcome.times("pin", name="defib_trigger", level=1))


@pytest.mark.parametrize(
    ("bpm", "limit", "advised"),
    [(162, 170, False), (178, 170, True), (140, 130, True), (200, 210, False), (220, 210, True)],
)
def test_wide_complexes_are_advised_only_above_the_rate_limit(bpm, limit, advised):
    outcome = play(patient(sinus(8), vt(15, bpm)), {"trigger.rate": limit})
    reasons = [event["reasons"] for event in outcome.of("shock")]
    assert ["wide_tachycardia" in each for each in reasons] == [True] * advised


def test_the_rate_limit_neither_holds_back_vf_nor_admits_narrow_complexes():
    assert advice(patient(vf(12)), {"trigger.rate": 300})
    assert not advice(patient(sinus(15, 180)), {"trigger.rate": 100})


def test_the_rate_channel_must_agree_before_a_pulse():
    for limit, pulses in ((170, 1), (300, 0)):
        outcome = play(patient(vf(14, hz=3.8)), ARMED | {"trigger.rate": limit})
        assert outcome.of("shock", advised=True)
        assert len(outcome.of("trigger", state="firing")) == pulses


def test_flutter_is_advised():
    assert advice(patient(asystole(SECONDS) + sine(4.6, 1500)))


def test_the_floor_holds_back_fine_vf():
    assert not advice(patient(vf(15, 45)))
    assert not advice(patient(vf(15, 320)), {"trigger.floor_uv": 900})


@pytest.mark.parametrize(("bpm", "pulses"), [(160, []), (220, ["on_r_wave"])])
@pytest.mark.parametrize("fine_s", [9.2, 12])
def test_vt_that_follows_fine_vf_is_judged_afresh(fine_s, bpm, pulses):
    parts = [sinus(4), vf(18, 600), vf(fine_s, 55, seed=1, hz=4), 0.3 * vt(9, bpm)]
    outcome = play(ArraySource(np.hstack(parts)[:1], RATE_HZ, made.LEADS[:1]), ARMED)
    fired = outcome.of("trigger", state="firing")
    assert [event["why"] for event in fired if event["t"] > 22] == pulses


def test_vf_that_wanes_under_the_floor_becomes_asystole():
    outcome = play(patient(sinus(6), vf(8, 200), vf(30, 50, seed=1)))
    assert 14 < outcome.times("alarm", name="asystole", on=True)[0] < 24


def test_recorded_vf_that_hovers_at_the_floor_always_has_a_lethal_alarm():
    outcome = play(record("vfdb/426"), start_s=630, duration_s=100)
    held = alarm_spans(outcome.events, 730)
    spans = [span for name in ("vf", "vt", "asystole") for span in held[name]]
    assert all(any(on <= t < off for on, off in spans) for t in np.arange(650, 730, 0.04))


def test_the_modes_differ_on_narrow_complexes_and_agree_on_vf():
    for mode, fooled in (("rate", True), ("full", False)):
        assert bool(advice(patient(sinus(15, 200)), {"trigger.mode": mode})) == fooled
    for mode in ("rate", "rate+pdf", "full"):
        assert advice(patient(sinus(6), vf(12)), {"trigger.mode": mode})


def test_a_change_of_mode_withdraws_the_old_modes_advice():
    cues = [command_at(10, "set", values={"trigger.mode": "full"})]
    ((_, off_s),) = advice(patient(sinus(15, 200)), {"trigger.mode": "rate"}, cues=cues)
    assert off_s < 11


@pytest.mark.parametrize(("off_s", "back_within_s"), [(0.4, 2), (5, 7)])
def test_advice_drops_with_the_signal_and_comes_back(off_s, back_within_s):
    first, second = advice(patient(vf(26)), detached=[Detached("RA", 12, 12 + off_s)])
    assert 12 <= first[1] <= 12.1
    assert 12 + off_s < second[0] <= 12 + off_s + back_within_s


def test_beats_in_one_lead_outweigh_waves_in_the_other():
    assert not advice(patient(np.array([vf(20)[0], sinus(20, 160)[1]])))


@pytest.mark.parametrize("board", ["pico-ads1292", "pico-ads1298"])
def test_vf_is_found_in_the_only_lead_that_shows_it(board):
    names = [lead.name for lead in find_board(board).leads][:4]
    leads = np.zeros((len(names), 25 * RATE_HZ))
    leads[-1] = vf(25)[0]
    assert advice(ArraySource(leads, RATE_HZ, names), board=board)


def test_the_rate_shown_in_vf_is_that_of_its_waves():
    rates = play(patient(sinus(8), vf(20))).of("rate", source="amplitude")
    assert median(rate["bpm"] for rate in rates) == pytest.approx(300, abs=25)


def test_cu01_is_advised_soon_after_its_vf_begins_and_not_before():
    assert 214 < advice(record("cudb/cu01"), duration_s=240)[0][0] < 221


def totals(databases):
    paths = [path for name in databases for path in runner.find_records(data_path(name))]
    return runner.totals(list(runner.score_records(paths, find_board(DEFAULT_BOARD), ARMED)))


@pytest.mark.slow
def test_cudb_and_vfdb():
    found = totals(["cudb", "vfdb"])
    assert found["shock"]["se"] >= 96
    assert found["shock"]["sp"] >= 98.5
    assert found["shock"]["median_delay_s"] <= 6
    assert found["pulses"]["outside"] < 0.03 * found["pulses"]["pulses"]
    assert found["pulses"]["long_vf_pulsed"] >= 0.85 * found["pulses"]["long_vf"] > 0


@pytest.mark.slow
def test_no_false_advice_in_noise():
    """test_beat_accuracy.py checks mitdb likewise."""
    found = totals(["nstdb"])["shock"]
    assert found["outside_s"] > 10_000
    assert found["false_s"] == 0
