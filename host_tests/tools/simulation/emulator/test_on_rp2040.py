"""The files that `flash` writes, on the stock image, with real PIO, DMA, USB and GPIO edges."""

from functools import cache

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.errors import DeviceError
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.setup import Cue, command_at
from support import play, record, without_pins
from support.emulated import needs_emulator, observe

pytestmark = [pytest.mark.slow, needs_emulator]

CU01_ONSET_S = 214.2
ARMED = {"trigger.armed": True}
HASTY = {**ARMED, "trigger.mode": "rate", "trigger.confirm_ms": 500}
PULSE_S = 0.1


def emulate(source, settings=None, **options):
    return play(source, settings, runtime="rp2040", fast=False, **options)


def sinus(seconds):
    return patient.patient(patient.sinus(seconds))


def samples(outcome):
    return np.concatenate([wave.samples_uv for wave in outcome.waves], axis=1)


def hellos(outcome):
    return [answer for answer in outcome.answers if answer.get("answers") == "hello"]


@pytest.mark.parametrize(
    ("board", "start_s", "duration_s"),
    [
        ("pico-ads1292", 200, 30),
        pytest.param("pico-ads1292", 0, 300, marks=pytest.mark.long),
        pytest.param("pico-ads1298", 170, 90, marks=pytest.mark.long),
    ],
)
def test_a_cardiac_arrest_gives_the_shims_events_and_real_edges(board, start_s, duration_s):
    options = {"board": board, "start_s": start_s, "duration_s": duration_s, "waveform": True}
    emulated = emulate(record("cudb/cu01"), ARMED, **options)
    shim = play(record("cudb/cu01"), ARMED, **options)
    assert without_pins(emulated) == without_pins(shim)
    assert np.array_equal(samples(emulated), samples(shim))
    alarms_s = emulated.times("pin", name="rate_alarm", level=1)
    assert any(CU01_ONSET_S < t < CU01_ONSET_S + 12 for t in alarms_s)
    rise_s, fall_s = emulated.times("pin", name="defib_trigger")[:2]
    assert CU01_ONSET_S < rise_s < CU01_ONSET_S + 12
    assert fall_s - rise_s == pytest.approx(PULSE_S, abs=0.0005)


def test_eight_leads_give_the_shims_events():
    options = {"board": "pico-ads1298", "duration_s": 4, "waveform": True}
    source = record("ludb/1")
    emulated, shim = emulate(source, **options), play(source, **options)
    assert without_pins(emulated) == without_pins(shim)
    assert samples(emulated).shape[0] == 8
    assert np.array_equal(samples(emulated), samples(shim))


@cache
def flutter():
    """A rhythm that fires the trigger, and when the shim's pin rises."""
    source = patient.patient(patient.ventricular_tachycardia(16, bpm=220))
    return source, play(source, HASTY, block_ms=4).times("pin", name="defib_trigger", level=1)[0]


@pytest.mark.parametrize(
    ("action", "arguments"), [("send", ("03",)), ("reset", ("soft",)), ("stall", (400,))]
)
def test_nothing_holds_the_trigger_high(action, arguments):
    source, fires_s = flutter()
    cue = Cue(fires_s + 0.06, action, arguments)
    outcome = emulate(source, HASTY, cues=[cue], duration_s=fires_s + 1)
    rise_s, fall_s = outcome.times("pin", name="defib_trigger")
    assert rise_s < cue.t < fall_s < rise_s + PULSE_S + 0.0005


@pytest.mark.parametrize("rate_hz", [500, 1000])
def test_no_frame_is_lost_in_a_stall_a_collection_or_the_slowest_flash_write(rate_hz):
    cues = [
        Cue(0.5, "stall", (400,)),
        command_at(1.3, "status"),
        Cue(1.5, "slow_flash", (400,)),
        command_at(1.6, "set", values={"alarm.rate_high": 133}),
    ]
    settings = {"sample_rate_hz": rate_hz}
    outcome = emulate(sinus(4), settings, cues=cues, waveform=True)
    assert [a["settings"]["alarm.rate_high"] for a in outcome.answers if a["answers"] == "set"] == [
        133
    ]
    assert outcome.of("gap") == []
    assert np.array_equal(samples(outcome), samples(play(sinus(4), settings, waveform=True)))


def test_a_stall_longer_than_the_ring_is_a_reported_gap():
    outcome = emulate(sinus(5), cues=[Cue(1, "stall", (2000,))], waveform=True)
    whole = samples(play(sinus(5), waveform=True))
    # 1000 frames came, of which the ring holds 329, and more go while the firmware catches up.
    assert 671 <= sum(gap["samples"] for gap in outcome.of("gap")) <= 900
    assert np.array_equal(outcome.waves[-1].samples_uv, whole[:, -20:])


@pytest.mark.parametrize("is_open", [True, False], ids=["open and unread", "closed"])
def test_a_host_that_does_not_read_delays_no_sync_pulse(is_open):
    cues = [Cue(0.5, "host", (is_open, 0)), Cue(4.5, "host", (True,))]
    outcome = emulate(sinus(6), cues=cues, waveform=True)
    peaks_s = (np.arange(1, 7) + 0.5) * 60 / 72
    assert outcome.times("pin", name="sync", level=1)[-6:] == pytest.approx(peaks_s, abs=0.04)
    assert outcome.of("gap") == []
    assert outcome.of("shed") or not is_open


@pytest.mark.parametrize("action", ["stop_chip", "reset_chip"])
def test_a_failed_chip_is_reported_and_started_again(action):
    outcome = emulate(sinus(6), cues=[Cue(1, action)])
    assert outcome.of("pin", name="fault", level=1)
    assert outcome.of("pin", name="fault")[-1]["level"] == 0
    assert outcome.of("gap")
    assert max(outcome.times("beat")) == pytest.approx(6.5 * 60 / 72, abs=0.03)


@pytest.mark.parametrize("board", ["pico-ads1292", "pico-ads1298"])
def test_the_pipeline_is_rebuilt_within_the_heap(board):
    source = record("ludb/1")
    cues = [command_at(0.5, "set", values={"gain": 4}), command_at(3, "set", values={"gain": 8})]
    outcome = emulate(source, board=board, cues=cues, duration_s=6)
    assert [hello["settings"]["gain"] for hello in hellos(outcome)] == [6, 4, 8]
    assert all(hello["monitoring"] for hello in hellos(outcome))


def test_a_press_of_the_button_still_bars_the_trigger_after_a_reset():
    press = [Cue(0.5, "drive", ("cancel", 0)), Cue(0.7, "drive", ("cancel", 1))]
    cues = [*press, Cue(1, "reset", ("watchdog",))]
    outcome = emulate(sinus(6), {"trigger.armed": True}, cues=cues)
    assert [event["why"] for event in outcome.of("trigger")][-2:] == ["cancelled", "cancelled"]
    assert any(t > 1 for t in outcome.times("pin", name="buzzer", level=1))


@pytest.mark.long
def test_a_hung_processor_is_reset_by_the_watchdog():
    outcome = emulate(sinus(16), cues=[Cue(1, "stall", (60_000,))])
    assert [(hello["reset_cause"], hello["monitoring"]) for hello in hellos(outcome)] == [
        ("power_on", True),
        ("watchdog_or_reset", False),
        ("watchdog_or_reset", True),
    ]


@pytest.mark.long
@pytest.mark.parametrize("operations", range(6))
def test_a_power_cut_in_a_flash_operation_leaves_the_old_settings_or_the_new(operations):
    cues = [
        Cue(0.1, "cut_power_in_flash", (operations,)),
        command_at(0.2, "set", values={"alarm.rate_high": 133}),
        Cue(1, "reset", ("power",)),
    ]
    last = hellos(emulate(sinus(6), {"alarm.rate_high": 111}, cues=cues))[-1]
    assert last["settings_problem"] == ""
    assert last["settings"]["alarm.rate_high"] in ((111, 133) if operations else (111,))


@pytest.mark.long
def test_the_second_dma_channel_takes_over_without_a_loss():
    options = {"board": "pico-ads1298", "waveform": True}
    settings = {"sample_rate_hz": 8000}  # at which a channel's turn lasts 14.6 s
    settings["recorder.mode"] = "off"  # it would store this asystole, at a cost in frames
    uv_per_frame = 1.25
    ramp = ArraySource([8000 * uv_per_frame * np.arange(31 * 500) / 500] * 2, 500)
    outcome = emulate(ramp, settings, **options)
    assert outcome.of("gap") == []
    difference_uv = samples(outcome)[0] - samples(play(ramp, settings, **options))[0]
    ahead_frames = difference_uv.reshape(31, 500).mean(axis=1)[1:-1] / uv_per_frame
    # A real processor takes over the bus a few frames after the start. No frame may slip later.
    assert 0 <= ahead_frames[0] < 16
    assert np.ptp(ahead_frames) < 0.5


def test_the_quick_core_matches_rp2040js_to_the_nanosecond():
    quick = observe(2.5)
    assert any(observation.pins and observation.t for observation in quick)
    assert quick == observe(2.5, plain_core=True)


def test_a_crash_is_reported_with_its_traceback():
    with pytest.raises(DeviceError, match="ZeroDivisionError"):
        observe(2, {"main.py": b"import time\ntime.sleep(0.5)\n1 // 0\n"})
