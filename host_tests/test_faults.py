"""Whatever goes wrong, the trigger neither fires falsely nor stays high, and no loss is silent."""

from functools import cache

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Cue, Setup, command_at
from support import play

PORTS = ("pico-ads1292", "esp32-ads1292")
WIDE = ("pico-ads1298", "esp32-ads1298")
ARMED = {"trigger.armed": True}
CTRL_C = ("03",)
RAMP_UV_PER_S = 20_000


def sinus(seconds):
    return patient.patient(patient.sinus(seconds, bpm=60))


def ramp(seconds):
    """Each sample says when it was taken."""
    return ArraySource(RAMP_UV_PER_S * np.arange(500 * seconds) / 500, 500)


def suffer(source, cues, settings=ARMED, *, board, **options):
    setup = Setup(source, find_board(board), settings, cues=cues, waveform=True, **options)
    return replay(setup, through_failures=True)


def worst_time_error_s(outcome, speed=1.0):
    """Between the time each sound sample of a ramp is given, and the time it was taken."""
    errors = [
        (wave.samples_uv[0] / RAMP_UV_PER_S * speed - wave.t - np.arange(20) / 500)[wave.flags == 0]
        for wave in outcome.waves
    ]
    return np.abs(np.concatenate(errors)).max()


def lost_samples(outcome):
    return sum(np.count_nonzero(wave.flags & 0x100) for wave in outcome.waves)


def gap_samples(outcome):
    return [gap["samples"] for gap in outcome.of("gap")]


def fibrillation():
    return patient.patient(patient.sinus(10), patient.ventricular_fibrillation(16))


@cache
def pulse_start_s(board):
    outcome = suffer(fibrillation(), [], board=board)
    return outcome.times("pin", name="defib_trigger", level=1)[0]


@pytest.mark.parametrize("board", PORTS)
@pytest.mark.parametrize(
    "where",
    [
        ("firmware.pipeline", "Pipeline", "track"),
        ("firmware.pipeline", "Pipeline", "step"),
        ("firmware.system.supervisor", "Supervisor", "check"),
        ("firmware.link.endpoint", "Endpoint", "run"),
    ],
    ids=lambda where: where[2],
)
def test_an_exception_in_a_task_is_reported_and_monitoring_resumes(board, where):
    outcome = suffer(sinus(20), [Cue(6, "break_once", where)], board=board)
    assert any("ZeroDivisionError" in answer.get("failure", "") for answer in outcome.answers)
    assert [pin["level"] for pin in outcome.of("pin", name="fault")] == [1, 0, 1, 0]
    assert outcome.of("pin", name="defib_trigger") == []
    (gap,) = outcome.of("gap")
    assert gap["t"] == pytest.approx(6, abs=0.3)
    assert gap["samples"] == pytest.approx(3 * 500, abs=50)  # the wait, and a self-test
    assert outcome.times("beat")[-3:] == pytest.approx([17.5, 18.5, 19.5], abs=0.02)


@pytest.mark.parametrize("board", PORTS)
@pytest.mark.parametrize(
    ("action", "arguments"),
    [
        ("send", CTRL_C),
        ("reset", ("soft",)),
        ("reset", ("power",)),
        ("stall", (400,)),
        ("stop_chip", ()),
        ("break_once", ("firmware.pipeline", "Pipeline", "step")),
    ],
)
def test_nothing_that_happens_in_mid_pulse_leaves_the_trigger_high(board, action, arguments):
    start_s = pulse_start_s(board)
    cues = [Cue(start_s + 0.03, action, arguments)]
    outcome = suffer(fibrillation(), cues, board=board, duration_s=start_s + 4)
    rise, fall = outcome.of("pin", name="defib_trigger")
    assert (rise["level"], fall["level"]) == (1, 0)
    assert fall["t"] - rise["t"] <= 0.1001


@pytest.mark.parametrize("board", PORTS + WIDE)
@pytest.mark.parametrize("failure", ["stop_chip", "reset_chip"])
def test_a_chip_that_stops_is_reported_and_started_again(board, failure):
    outcome = suffer(ramp(6), [Cue(2.1, failure)], board=board)
    reports = [(event["fault"], event["cause"]) for event in outcome.of("device")]
    assert reports == [(True, "stopped"), (False, "none")]
    raised_s, cleared_s = outcome.times("pin", name="fault")[2:]  # after those of the boot
    assert 2.1 < raised_s < 2.6 < cleared_s < 3.5
    assert gap_samples(outcome) == [lost_samples(outcome)]
    assert worst_time_error_s(outcome) <= 0.005
    assert outcome.violations == []


@pytest.mark.parametrize("board", PORTS)
def test_while_the_chip_is_gone_there_is_no_rate_and_no_asystole(board):
    cues = [Cue(8, "plug_chip", (False,)), Cue(22, "plug_chip", (True,))]
    outcome = suffer(sinus(35), cues, board=board)
    during = [rate["bpm"] for rate in outcome.of("rate") if 10 <= rate["t"] <= 22]
    assert during == [None] * 13
    assert outcome.of("alarm", name="device_fault", on=True)
    assert outcome.of("alarm", name="asystole") == outcome.restarts == []
    assert outcome.of("rate")[-1]["bpm"] == 60


@pytest.mark.parametrize("board", PORTS)
@pytest.mark.parametrize(
    ("address", "value", "causes"),
    [(2, 0x80, {"registers"}), (1, 1, {"stopped", "bad_frames"})],
    ids=["reference off", "half the rate"],
)
def test_a_chip_that_loses_a_register_is_set_up_again(board, address, value, causes):
    outcome = suffer(sinus(16), [Cue(3, "corrupt_chip", (address, value))], board=board)
    fault, recovery = outcome.of("device")
    assert fault["cause"] in causes
    assert not recovery["fault"]
    assert outcome.times("beat")[-3:] == pytest.approx([13.5, 14.5, 15.5], abs=0.25)


@pytest.mark.parametrize("board", PORTS)
def test_an_input_on_the_rail_is_no_fault_of_the_chip(board):
    outcome = play(ArraySource(np.full(2500, 1e6), 500), board=board, fast=False)
    assert outcome.of("device") == outcome.of("gap") == []


@pytest.mark.parametrize("board", ["pico-ads1292", "pico-ads1298"])
def test_an_rp2040_loses_nothing_when_every_flash_write_takes_400_ms(board):
    cues = [Cue(1, "slow_flash", (400,)), command_at(2, "set", values={"mains_hz": 60})]
    outcome = suffer(ramp(5), cues, {"sample_rate_hz": 1000}, board=board)
    assert outcome.answers[-1]["settings"]["mains_hz"] == 60
    assert outcome.of("gap") == outcome.of("device") == []
    assert worst_time_error_s(outcome) <= 0.001


def test_at_8_khz_a_flash_write_is_a_reported_gap():
    cues = [Cue(1, "stall", (400,))]
    outcome = suffer(ramp(2), cues, {"sample_rate_hz": 8000}, board="pico-ads1298")
    assert 2500 < sum(gap_samples(outcome)) < 3200
    assert worst_time_error_s(outcome) <= 0.002


@pytest.mark.parametrize("clock_error_ppm", [0, 10_000, -20_000])
@pytest.mark.parametrize("frames", [1, 7, 200, 256, 259])
def test_an_esp32_counts_the_frames_it_missed_exactly(frames, clock_error_ppm):
    """The ring's counter wraps at about 7.5 s, within the longer stalls."""
    speed = 1 + clock_error_ppm / 1e6
    period_s = 0.002 / speed
    # From a fifth of a period after one frame is ready until halfway past the one to be read.
    cue = Cue((3700 + 1.7) * period_s, "stall", ((frames + 1.3) * period_s * 1000,))
    options = {"board": "esp32-ads1292", "clock_error_ppm": clock_error_ppm, "duration_s": 8.5}
    outcome = suffer(ramp(9), [cue], **options)
    assert gap_samples(outcome) == [frames]
    assert worst_time_error_s(outcome, speed) < 0.001


def test_an_esp32_never_reads_a_frame_while_the_next_is_loaded():
    cues = [Cue(1 + 0.1 * i, "stall", (4 + i / 20,)) for i in range(41)]
    outcome = suffer(ramp(6), cues, board="esp32-ads1298")
    assert outcome.violations == []
    assert sum(gap_samples(outcome)) == lost_samples(outcome) > 41
    assert worst_time_error_s(outcome) < 0.001


@pytest.mark.parametrize("board", PORTS)
def test_a_chip_whose_clock_is_one_percent_fast_overruns_nothing(board):
    outcome = play(sinus(600), board=board, clock_error_ppm=10_000, block_ms=500)
    assert outcome.of("gap") == outcome.of("device") == []


@pytest.mark.parametrize("board", PORTS + WIDE)
@pytest.mark.parametrize(
    "host", [(False, 0), (True, 0), (True, 300)], ids=["closed", "unread", "slow"]
)
def test_no_host_can_delay_the_detectors(board, host):
    cues = [Cue(1, "host", host), Cue(24, "host", (True, None))]
    outcome = suffer(fibrillation(), cues, board=board)
    assert outcome.blocked_s == 0
    assert outcome.times("pin", name="defib_trigger", level=1)[0] == pytest.approx(
        pulse_start_s(board), abs=0.02
    )


def test_waveform_is_shed_before_events_and_counted():
    cues = [Cue(1, "host", (True, 0)), Cue(10, "host", (True, None))]
    outcome = suffer(sinus(12), cues, board="pico-ads1292")
    assert outcome.times("rate") == list(range(1, 13))
    (shed,) = outcome.of("shed")
    assert (shed["waves"], shed["events"]) == (12 * 25 - len(outcome.waves), 0)
    assert shed["waves"] > 100


@pytest.mark.parametrize("board", WIDE)
def test_with_a_host_that_reads_eight_noisy_leads_shed_nothing(board):
    noise_uv = np.random.default_rng(0).normal(0, 1000, (8, 3000))
    outcome = suffer(ArraySource(noise_uv, 500), [command_at(3, "hello")], board=board)
    assert (len(outcome.waves), outcome.blocked_s) == (6 * 25, 0)
    assert outcome.of("shed") == []


@pytest.mark.parametrize("board", PORTS)
def test_the_watchdog_resets_a_board_that_hangs_and_the_cause_is_reported(board):
    outcome = suffer(sinus(20), [Cue(2, "stall", (60_000,))], board=board)
    (restart,) = outcome.restarts
    assert restart.cause.startswith("watchdog")
    assert outcome.times("pin", name="sync")[-1] > 18


@pytest.mark.parametrize("board", PORTS)
def test_the_watchdog_leaves_an_update_alone(board):
    cues = [Cue(2, "send", CTRL_C), Cue(15, "reset", ("soft",))]
    outcome = suffer(sinus(40), cues, board=board)
    assert outcome.restarts == []
    assert outcome.times("rate")[-1] <= 2
