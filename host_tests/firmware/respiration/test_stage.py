import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device import firmware
from beatkeeper.errors import InputError
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.inputs.source import ArraySource
from beatkeeper.patient import breathing, sinus
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Lost, command_at
from support import needs_micropython, play, record, without_pins

ON = {"respiration.enabled": True}


def rates(outcome, from_s, to_s=np.inf):
    return [e["per_minute"] for e in outcome.of("respiration") if from_s <= e["t"] <= to_s]


def ripple(seconds, bpm, ohms):
    """A sawtooth, so that it has harmonics."""
    return ohms * (np.arange(seconds * patient.RATE_HZ) / patient.RATE_HZ * bpm / 60 % 1)


@pytest.mark.parametrize(("per_minute", "ohms"), [(5, 1), (12, 0.3), (20, 5), (45, 1), (60, 1)])
def test_the_rate_is_true(per_minute, ohms):
    chest = breathing(60, per_minute, ohms) + ripple(60, 100, 0.3)
    outcome = play(patient.patient(sinus(60, 100), chest=[chest]), ON)
    assert rates(outcome, 50) == pytest.approx([per_minute] * 11, abs=0.3, rel=0.01)
    assert max(np.diff(outcome.times("respiration"))) <= 2


def test_a_breath_is_placed_at_its_top():
    outcome = play(patient.patient(sinus(30)), ON)
    assert outcome.times("breath")[-5:] == pytest.approx([10, 14, 18, 22, 26], abs=0.2)


@pytest.mark.parametrize("bpm", [42, 72, 130])
def test_neither_the_heartbeat_nor_drift_is_a_breath(bpm):
    still = np.interp(np.arange(40 * patient.RATE_HZ), [0, 10_000, 20_000], [0, 0.4, 0])
    chest = np.concatenate([breathing(24), still]) + ripple(64, bpm, 0.8)
    outcome = play(patient.patient(sinus(64, bpm), chest=[chest]), ON)
    assert max(outcome.times("breath")) < 24
    assert set(rates(outcome, 47)) == {0}


@pytest.mark.parametrize("board", ["pico-ads1292", "pico-ads1298", "healthypi4"])
def test_the_waveform_is_the_impedance_in_milliohms(board):
    source = patient.patient(sinus(4), chest=[breathing(4, 30, 2)])
    outcome = play(source, ON, board=board, waveform=True, fast=False)
    events = outcome.of("impedance")[1:-1]
    times_s = np.concatenate([event["t"] + np.arange(5) / 25 for event in events])
    mohm = np.concatenate([event["mohm"] for event in events])
    assert mohm.min() == pytest.approx(500_000, rel=0.001)
    assert mohm - mohm.min() == pytest.approx(2000 * np.sin(np.pi * times_s / 2) ** 2, abs=45)


@pytest.mark.parametrize(
    "trouble",
    [
        {"lost": [Lost(t, 200) for t in range(15, 50, 9)]},
        {"cues": [command_at(t, "set", values={"gain": gain}) for t, gain in ((20, 4), (42, 8))]},
    ],
    ids=["dropouts", "restarts"],
)
def test_a_brief_loss_neither_hides_an_apnoea_nor_ends_it(trouble):
    source = patient.patient(sinus(50), chest=[breathing(8), breathing(42, 0)])
    (alarm,) = play(source, ON, **trouble).of("alarm", name="apnoea")
    assert alarm["t"] < 36


def test_a_long_loss_takes_the_place_of_an_apnoea():
    source = patient.patient(sinus(42), chest=[breathing(8), breathing(34, 0)])
    alarms = play(source, ON, lost=[Lost(32, 3000)]).of("alarm")
    assert [alarm["on"] for alarm in alarms if alarm["name"] == "apnoea"] == [True, False]
    assert any(alarm["name"] == "resp_no_signal" for alarm in alarms)


def test_channel_1_gives_way_and_the_ecg_goes_on():
    outcome = play(patient.patient(sinus(10)), ON)
    assert outcome.answers[0]["leads"] == ["II"]
    assert len(outcome.of("beat")) >= 10
    assert not outcome.of("impedance"), "it goes with link.waveform"


def test_a_loose_electrode_gives_no_rate_and_a_brief_gap_is_bridged():
    outcome = play(
        patient.patient(sinus(70)),
        ON,
        detached=[Detached("RA", 17, 17.1), Detached("RA", 25, 50)],
    )
    assert rates(outcome, 16, 24) == pytest.approx([15] * 9, abs=0.5)
    assert set(rates(outcome, 26, 52)) == {None}
    assert rates(outcome, 68)[-1] == pytest.approx(15, abs=0.5)
    assert outcome.times("alarm", name="resp_no_signal") == pytest.approx([28, 51], abs=1.2)
    assert not outcome.of("alarm", name="apnoea")


@pytest.mark.parametrize(("limit_s", "pause_s"), [(20, 20), (20, 40), (10, 15)])
def test_an_apnoea_alarms_soon_after_its_limit_and_ends_with_the_next_breath(limit_s, pause_s):
    seconds = 24 + pause_s + 8
    chest = np.concatenate([breathing(24), breathing(pause_s, 0), breathing(8)])
    source = patient.patient(sinus(seconds), chest=[chest + ripple(seconds, 72, 0.3)])
    raised, ended = play(source, ON | {"alarm.apnoea_s": limit_s}).of("alarm", name="apnoea")
    assert raised["priority"] == "high"
    assert 24 + limit_s - 1 < raised["t"] < 24 + limit_s + 3
    assert 24 + pause_s < ended["t"] < 24 + pause_s + 3


@pytest.mark.parametrize(
    ("per_minute", "names"), [(5, ["resp_low"]), (15, []), (36, ["resp_high"])]
)
def test_the_rate_has_alarms(per_minute, names):
    outcome = play(patient.patient(sinus(50), chest=[breathing(50, per_minute)]), ON)
    assert [event["name"] for event in outcome.of("alarm")] == names


def test_it_is_off_by_default_and_for_an_input_without_breathing():
    assert not play(patient.patient(sinus(4))).of("respiration")
    outcome = play(ArraySource(sinus(4), patient.RATE_HZ, patient.LEADS), ON)
    assert not outcome.of("respiration") + outcome.of("alarm")


def test_a_plain_chip_refuses_with_the_reason():
    source = patient.patient(sinus(6))
    with pytest.raises(InputError, match="needs an ADS1292R"):
        play(source, ON, part="ads1292")
    outcome = play(source, part="ads1292", cues=[command_at(2, "set", values=ON)])
    assert "needs an ADS1292R" in outcome.answers[-1]["error"]


def test_a_plain_chip_with_the_setting_stored_still_watches_the_heart():
    stored = {"settings.json": firmware.settings_file.encode(ON).decode()}
    outcome = play(patient.patient(sinus(6)), part="ads1292", files=stored)
    assert "needs an ADS1292R" in outcome.answers[0]["settings_problem"]
    assert outcome.of("beat")
    assert not outcome.of("respiration")


@needs_micropython
def test_real_breathing_gives_the_same_events_on_every_runtime():
    source = record("bidmc/bidmc01")
    first, second = (
        play(source, ON, duration_s=12, waveform=True, runtime=runtime, strict=True)
        for runtime in ("cpython", "micropython")
    )
    assert first.of("breath")
    assert without_pins(first) == without_pins(second)


@pytest.mark.parametrize("every_s", [2, 2.5, 4, 8])
def test_repeated_losses_do_not_hide_an_apnoea(every_s):
    source = patient.patient(sinus(60), chest=[breathing(20), breathing(40, 0)])
    outcome = play(source, ON, lost=[Lost(t, 150) for t in np.arange(21.3, 58, every_s)])
    held = alarm_spans(outcome.events, 60)
    on_s, off_s = (held.get("apnoea") or held["resp_no_signal"])[-1]
    assert on_s < 50
    assert off_s == 60


def test_breaths_that_only_just_put_off_the_apnoea_alarm_are_too_few():
    chest = [breathing(24), *[breathing(4), breathing(24, 0)] * 4]
    outcome = play(patient.patient(sinus(136), chest=chest), {**ON, "alarm.apnoea_s": 30})
    ((on_s, off_s),) = alarm_spans(outcome.events, 136)["resp_low"]
    assert on_s < 70
    assert off_s == 136


@pytest.mark.parametrize("per_minute, every_s", [(45, 7), (45, 12), (4, 7), (4, 25)])
def test_losses_that_keep_the_rate_from_being_judged_are_told_of_until_it_is(per_minute, every_s):
    source = patient.patient(sinus(170), chest=[breathing(20), breathing(150, per_minute)])
    outcome = play(source, ON, lost=[Lost(t, 150) for t in np.arange(21.3, 100, every_s)])
    held = alarm_spans(outcome.events, 170)
    on_s, off_s = held["resp_no_signal"][-1]
    assert on_s < 55
    assert held["resp_high" if per_minute > 30 else "resp_low"][-1][0] <= off_s < 170


def test_a_loss_now_and_then_raises_no_alarm():
    source = patient.patient(sinus(150), chest=[breathing(150)])
    outcome = play(source, ON, lost=[Lost(t, 150) for t in (21, 27, 70, 110)])
    assert alarm_spans(outcome.events, 150) == {}
