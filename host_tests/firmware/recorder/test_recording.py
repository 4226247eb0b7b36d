"""What the whole firmware stores, and that storing it costs nothing."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue, command_at
from support import play, record, without_pins
from support.downloads import events, play_and_download, strips, times

ARMED = {"trigger.armed": True}
OFF = {"recorder.mode": "off"}


def arrest():
    return patient.patient(patient.sinus(20), patient.ventricular_fibrillation(40))


def sinus(seconds):
    return patient.patient(patient.sinus(seconds))


def has_signal(recording, start_s, end_s):
    return np.isfinite(recording.read(round(500 * start_s), round(500 * end_s))).any(axis=0)


def alarms(found):
    return [(e["t"], e["name"], e["on"]) for e in found if e["type"] == "alarm"]


def assert_same_edges(one, other, pin):
    """But for the millisecond in which the scheduler happens to poll."""
    edges_s = other.times("pin", name=pin)
    assert edges_s and one.times("pin", name=pin) == pytest.approx(edges_s, abs=0.0011)


def test_an_arrest_is_kept_with_its_alarms_pulses_beats_and_signal(tmp_path):
    live, stored = play_and_download(tmp_path, arrest(), ARMED)
    assert alarms(stored.events()) == alarms(live.events)
    pulses_s = live.times("trigger", state="firing")
    assert len(pulses_s) == 2 and times(stored, "trigger", state="firing") == pulses_s
    first_s = live.times("alarm")[0] - 10
    assert has_signal(stored, first_s, 60).all()
    assert not has_signal(stored, 0, first_s - 1).any()

    def beats(found):
        return [(e["t"], e["label"]) for e in found if first_s < e["t"] < 19]

    assert beats(events(stored, "beat")) == beats(live.of("beat")) != []
    assert stored.notes == []


def test_a_strip_is_true_to_the_input(tmp_path):
    source = record("mitdb/100")
    options = {"duration_s": 40, "cues": [command_at(15, "strip")], "waveform": True}
    live, stored = play_and_download(tmp_path, source, **options)
    sent_uv = np.concatenate([wave.samples_uv[0] for wave in live.waves])[2500:17500]
    error_uv = stored.read(2500, 17500)[0] - sent_uv
    assert stored.leads == ["MLII"]
    assert np.std(error_uv) < 30
    peaks = [round(500 * t) - 2500 for t in live.times("beat") if 6 < t < 34]
    assert abs(np.mean(error_uv[peaks] - np.median(error_uv))) < 0.06 * np.ptp(sent_uv)


@pytest.mark.parametrize("erase_ms", [45, 400])
@pytest.mark.parametrize("confirm_ms", [500, 2000])
def test_writing_moves_no_event_and_no_pulse(erase_ms, confirm_ms):
    settings = {**ARMED, "trigger.confirm_ms": confirm_ms}
    cues = [Cue(0, "slow_flash", (erase_ms,))]
    on, off = play(arrest(), settings, cues=cues), play(arrest(), settings | OFF, cues=cues)
    assert without_pins(on) == without_pins(off)
    assert_same_edges(on, off, "defib_trigger")


def test_a_usual_erase_fits_between_two_sync_pulses():
    source = patient.patient(patient.sinus(70, bpm=150))
    on, off = play(source, block_ms=20), play(source, OFF, block_ms=20)
    assert on.of("alarm", name="rate_high")
    assert_same_edges(on, off, "sync")


@pytest.mark.parametrize(
    ("board", "settings"), [("esp32-ads1292", {}), ("pico-ads1298", {"sample_rate_hz": 8000})]
)
def test_where_flash_costs_frames_it_waits_for_the_pulse(tmp_path, board, settings):
    source = patient.patient(patient.sinus(14), patient.ventricular_fibrillation(16))
    options = {"board": board, "fast": board.startswith("pico"), "runtime": None}
    options["cues"] = [Cue(0, "slow_flash", (80,))]
    live, stored = play_and_download(tmp_path, source, ARMED | settings, **options)
    off = play(source, ARMED | settings | OFF, **options)
    (pulse_s,) = off.times("trigger", state="firing")
    assert_same_edges(live, off, "defib_trigger")
    assert alarms(live.events) == alarms(off.events)
    assert live.of("gap") and min(live.times("gap")) > pulse_s
    assert has_signal(stored, live.times("alarm")[0] - 10, pulse_s).all()


def test_where_flash_costs_frames_a_vt_alarm_is_no_licence_to_delay_that_of_vf():
    options = {"board": "esp32-ads1292", "start_s": 208, "duration_s": 21, "fast": False}
    on = play(record("cudb/cu01"), {"recorder.mode": "on"}, **options)
    assert on.times("alarm", name="vt")[0] < on.times("alarm", name="vf")[0] and on.of("gap")
    assert alarms(on.events) == alarms(play(record("cudb/cu01"), **options).events)


def test_the_esp32_records_only_if_asked_to():
    outcome = play(sinus(3), board="esp32-ads1292", cues=[command_at(1, "strip")])
    assert "recorder.mode" in outcome.answers[-1]["error"]


def test_the_wearers_button_keeps_a_strip_and_cancels_nothing(tmp_path):
    cues = [Cue(15, "drive", ("strip", 0)), Cue(15.2, "drive", ("strip", 1))]
    live, stored = play_and_download(tmp_path, sinus(45), ARMED, cues=cues)
    (mark,) = events(stored, "mark")
    assert mark["t"] == pytest.approx(15, abs=0.1) and "wearer" in mark["text"]
    ((start_s, end_s),) = strips(stored)
    assert 3.9 <= start_s <= 5.1 and 35 <= end_s <= 36.1
    assert not live.of("trigger", why="cancelled")


def test_a_button_that_is_stuck_asks_once():
    assert len(play(sinus(10), cues=[Cue(1, "drive", ("strip", 0))]).of("mark")) == 1


def test_a_strip_follows_a_lead_that_is_still_on(tmp_path):
    _, stored = play_and_download(tmp_path, sinus(40), detached=[Detached("LL", 12.5, 40)])
    assert len(stored.leads) == 2
    assert has_signal(stored, 4, 12).all() and has_signal(stored, 14, 32).all()


def test_the_trend_counts_each_minute(tmp_path):
    source = patient.patient(patient.sinus(60, bpm=60), patient.ectopic(70, bpm=80))
    live, stored = play_and_download(tmp_path, source, {"alarm.off": "v_rate"})
    first, second, _ = events(stored, "trend")
    assert (first["t"], first["seconds"], first["bpm"], first["ventricular"]) == (60, 60, 60, 0)
    beats = [beat for beat in live.of("beat") if 60 <= beat["at"] < 120]
    rates = [rate["bpm"] for rate in live.of("rate") if 60 < rate["t"] <= 120]
    assert second["beats"] == len(beats)
    assert second["ventricular"] == sum(beat["label"] == "V" for beat in beats) > 5
    assert (second["lowest"], second["highest"]) == (min(rates), max(rates))


def test_a_reset_in_an_arrest_keeps_its_onset_and_records_on(tmp_path):
    live, stored = play_and_download(tmp_path, arrest(), cues=[Cue(29, "reset", ("watchdog",))])
    before, after = strips(stored)
    assert before[0] <= live.times("alarm")[0] - 10 and before[1] > 22
    assert after[0] < stored.restarts_s[0] + 3 and after[1] - after[0] >= 20
    assert len(times(stored, "alarm", name="vf", on=True)) == 2


def test_a_change_of_leads_and_the_wrap_of_time_misplace_nothing(tmp_path):
    cues = [command_at(5, "set", values={"leads": "I,II"}), command_at(25, "strip")]
    start_ms = 2**29 - 20_000
    _, stored = play_and_download(tmp_path, sinus(50), cues=cues, start_ms=start_ms)
    ((start_s, end_s),) = strips(stored)
    assert end_s - start_s == 31 and has_signal(stored, start_s, end_s).all()
    assert times(stored, "mark") == pytest.approx([start_s + 10.5], abs=0.6)
    assert stored.leads == ["I"]


def test_a_flash_that_fails_stops_nothing_and_is_reported(tmp_path):
    cues = [Cue(2, "break_once", ("firmware.recorder.tape", "Tape", "take"))]
    live, stored = play_and_download(tmp_path, arrest(), ARMED, cues=cues, runtime="cpython")
    assert not live.of("failure") and len(live.of("trigger", state="firing")) == 2
    assert any("ZeroDivisionError" in note for note in stored.notes)
    assert has_signal(stored, 45, 60).all()


def test_stopping_the_board_for_an_update_stores_the_strip_in_hand(tmp_path):
    cues = [command_at(12, "strip"), Cue(17.5, "send", ("03",)), Cue(19, "reset", ("power",))]
    _, stored = play_and_download(tmp_path, sinus(25), cues=cues)
    assert has_signal(stored, 2, 17).all()


def test_a_board_whose_chip_is_gone_for_good_still_gives_its_strips(tmp_path):
    cues = [Cue(12, "plug_chip", (False,)), command_at(15, "set", values={"gain": 4})]
    live, stored = play_and_download(tmp_path, sinus(20), cues=cues)
    assert live.of("failure") and times(stored, "alarm", name="device_fault", on=True)
    assert has_signal(stored, 3, 11.9).all()
