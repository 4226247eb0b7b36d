"""What is on screen, and when, with the firmware behind it on a virtual clock."""

import json

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device import alarm_words
from beatkeeper.device.boards import find_board
from beatkeeper.device.link import WAVE_HZ
from beatkeeper.monitor import wording
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue, command_at
from support import load
from support.monitoring import VirtualBed, alarm_names


def sinus(seconds):
    return patient.patient(patient.sinus(seconds))


def arrest():
    return patient.patient(patient.sinus(12), patient.ventricular_fibrillation(16))


def dead_between(start_s, end_s):
    return lambda t, data: b"" if start_s <= t < end_s else data


def rates(views):
    return {view["readings"]["bpm"] for view in views}


def test_it_shows_what_the_device_reports():
    bed = VirtualBed()
    bed.play(patient.patient(patient.ectopic(42)))

    view = bed.bedside.view()
    readings = view["readings"]
    assert readings["bpm"] == pytest.approx(72, abs=3)
    assert 4 <= readings["ectopic_per_min"] <= 6
    level = [lead for lead, uv in readings["st_uv"] if abs(uv) < 100]
    assert level == ["II", "I", "III", "aVR", "aVL", "aVF"]
    assert readings["quality"] == {"text": "Good", "level": "good"}
    assert readings["trigger"]["text"] == "Disarmed"
    assert not any(view["alarms"] for _, view in bed.views)
    assert {"N", "V"} <= {mark["label"] for mark in bed.bedside.tape.marks_after(0)}
    assert bed.logged() == []
    json.dumps(view, allow_nan=False)


def test_every_alarm_and_state_of_the_trigger_has_its_words():
    assert set(load("firmware.alarms.manager").NAMES) <= alarm_words._WORDS.keys()
    assert set(load("firmware.trigger.machine").WHY) == wording._TRIGGER.keys()


def test_the_lamps_follow_the_pins():
    bed = VirtualBed()
    bed.play(arrest(), {"trigger.armed": True})

    def ever_lit(start_s, end_s):
        views = bed.between(start_s, end_s)
        return {name for view in views for name, level in view["readings"]["pins"] if level}

    assert ever_lit(5, 12) == {"sync"}
    assert ever_lit(12, 28) - {"sync"} == {"rate_alarm", "defib_trigger"}
    assert dict(bed.bedside.view()["readings"]["pins"])["defib_trigger"] is False
    assert bed.bedside.view()["readings"]["trigger"]["text"] == "FIRED"
    assert bed.logged().count("Trigger fired") == 1


@pytest.mark.parametrize("board", ["pico-ads1292", "pico-ads1298"])
def test_a_lead_off_is_named_and_leaves_no_reading_anywhere(board):
    bed = VirtualBed()
    bed.play(sinus(42), board=find_board(board), detached=[Detached("RA", 15, 30)])

    for view in bed.between(17, 30):
        readings = view["readings"]
        assert [alarm["text"] for alarm in view["alarms"]] == ["Lead off: RA"]
        assert [name for name, off in readings["electrodes"] if off] == ["RA"]
        assert readings["bpm"] is readings["ectopic_per_min"] is None
        assert {uv for _, uv in readings["st_uv"]} == {None}
    assert np.isnan(bed.bedside.tape.read(16 * WAVE_HZ, 29 * WAVE_HZ)).all()
    trend = bed.bedside.trends.view(bed.now_s, 0, 150)["bpm"]
    assert trend[-24:-14] == [None] * 10
    assert all(70 <= bpm <= 74 for point in trend for bpm in point or ())
    assert rates(bed.between(40, 42)) <= set(range(70, 75))
    assert bed.bedside.view()["alarms"] == []
    assert bed.logged() == ["Lead off: RA"]


def test_a_dead_stream_alarms_within_3_s_and_recovers_with_the_gap_marked():
    bed = VirtualBed()
    bed.play(sinus(30), wire=dead_between(12, 22))

    for view in bed.between(15, 22):
        assert alarm_names(view) == ["no_data"]
        assert view["notice"] == "The board has stopped sending."
        assert view["readings"]["bpm"] is view["readings"]["trigger"] is None
        assert {level for _, level in view["readings"]["pins"]} == {None}
    assert rates(bed.between(24, 30)) == {72}
    assert bed.bedside.view()["alarms"] == []
    assert bed.logged() == ["No data", "Gap of 10.00 s on the link"]
    missing = np.isnan(bed.bedside.tape.read(WAVE_HZ, 29 * WAVE_HZ)[0])
    assert missing.sum() == 10 * WAVE_HZ


def test_an_alarm_whose_frame_was_lost_still_shows():
    whole = VirtualBed()
    whole.play(arrest())
    onset_s = next(t for t, view in whole.views if "vf" in alarm_names(view))

    bed = VirtualBed()
    bed.play(arrest(), wire=dead_between(onset_s - 0.1, onset_s + 0.1))
    assert all("vf" in alarm_names(view) for view in bed.between(onset_s + 1, 28))


def test_losing_the_device_does_not_clear_vf():
    bed = VirtualBed()
    bed.play(arrest())

    notes = {alarm["name"]: alarm["note"] for alarm in bed.wait(3)["alarms"]}
    assert (notes["vf"], notes["no_data"]) == ("last known", "")
    assert "rate_high" not in notes
    bed.bedside.alarms.acknowledge(live=False)
    assert all(alarm["acknowledged"] for alarm in bed.wait(1)["alarms"])


def test_a_device_that_stays_lost_sounds_again_after_each_acknowledgement():
    bed = VirtualBed()
    bed.play(sinus(3))
    bed.wait(3)
    for _ in range(2):
        bed.bedside.alarms.acknowledge(live=False, silence_s=10)
        assert [alarm["acknowledged"] for alarm in bed.wait(9)["alarms"]] == [True]
        assert [alarm["acknowledged"] for alarm in bed.wait(2)["alarms"]] == [False]


@pytest.mark.parametrize("unheard_s", [0, 20], ids=["hello heard", "hello missed"])
def test_a_reboot_is_logged_as_a_restart_and_earlier_data_is_kept(unheard_s):
    bed = VirtualBed()
    bed.play(sinus(12), wire=lambda t, data: data[:-5] if t >= 11.9 else data)
    before = bed.bedside.tape.read(8 * WAVE_HZ, 11 * WAVE_HZ)
    first_sample_s = bed.now_s - bed.follower.t
    bed.wait(4)
    bed.play(sinus(unheard_s + 10), wire=dead_between(0, unheard_s))

    assert [text.partition(" (")[0] for text in bed.logged()] == [
        "No data",
        "The device restarted",
    ]
    assert bed.bedside.view()["readings"]["bpm"] == 72
    assert np.array_equal(bed.bedside.tape.read(8 * WAVE_HZ, 11 * WAVE_HZ), before)
    assert bed.follower.t == pytest.approx(bed.now_s - first_sample_s, abs=0.5)


@pytest.mark.slow
def test_a_fast_chip_heard_in_bursts_is_measured_and_wall_times_follow_it():
    bed = VirtualBed()
    random = np.random.default_rng(1)
    waiting = bytearray()

    def in_bursts(_t, data):
        waiting.extend(data)
        burst = bytes(waiting) if random.random() < 0.6 or len(waiting) > 2000 else b""
        del waiting[: len(burst)]
        return burst

    bed.play(sinus(600), wire=in_bursts, clock_error_ppm=10_000, exchange_ms=230)

    source = bed.bedside.view()["source"]
    assert source["measured_hz"] == pytest.approx(1.01 * source["rate_hz"], rel=2e-4)
    assert bed.follower.t > 604
    assert bed.follower.host_s(bed.follower.t) == pytest.approx(bed.follower.heard_s, abs=1)
    assert bed.follower.host_s(0) == pytest.approx(bed.now_s - 600, abs=0.3)
    assert bed.logged() == []


def test_a_board_without_its_chip_says_why():
    bed = VirtualBed()
    with pytest.raises(TimeoutError):
        bed.play(sinus(5), part="", wire=lambda _, data: stop_after(bed, 5, data))

    view = bed.bedside.view()
    assert alarm_names(view) == ["device_fault"]
    assert "ADS1292" in view["notice"]
    assert dict(view["readings"]["pins"])["fault"] is True


def stop_after(bed, seconds, data):
    """For a board whose input never plays."""
    if bed.now_s > 1000 + seconds:
        raise TimeoutError
    return data


def test_samples_that_the_device_lost_are_listed():
    bed = VirtualBed()
    bed.play(sinus(10), fast=False, cues=[Cue(5, "stall", (3000,))])
    assert any(text.startswith("The device lost") for text in bed.logged())


def test_the_audio_pause_counts_down_with_the_device():
    bed = VirtualBed()
    bed.play(sinus(16), cues=[command_at(2, "pause_audio", seconds=10)])
    assert bed.between(6.5, 7)[0]["audio_paused_s"] == 6
    assert {view["audio_paused_s"] for view in bed.between(12.5, 16)} == {0}


def test_a_strip_outlasts_the_tape():
    bed = VirtualBed()
    bed.play(
        patient.patient(patient.sinus(12), patient.asystole(6), patient.sinus(60)), exchange_ms=1000
    )

    (event,) = [event for event in bed.bedside.log.view() if event["text"] == "ASYSTOLE"]
    strip = bed.bedside.log.strip_view(event["id"], bed.bedside.tape)
    assert strip["complete"]
    assert strip["at"] < bed.bedside.tape.first
    lead_ii = np.array(strip["wave"]["rows"][0])
    onset = strip["at"] - strip["wave"]["first"]
    assert np.ptp(lead_ii[: onset - 4 * WAVE_HZ]) > 1000
    assert np.ptp(lead_ii[onset - 3 * WAVE_HZ : onset]) < 50
    assert len(strip["marks"]) >= 5
