"""Signal averaging on the simulated board."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue, command_at
from beatkeeper.simulation.shim.board import SimulatedBoard
from support import load, needs_micropython, play, record
from support.late_signals import HEALTHY, XYZ, beat, frank_leads, measure, rhythm, with_tails

AT_1_KHZ = {"sample_rate_hz": 1000}


@pytest.mark.slow
@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_record_is_negative_until_a_tail_is_added(name):
    result = measure(frank_leads(name)).result
    assert 80 <= result["fqrs_ms"] <= 120
    assert result["noise_uv"] < 1
    assert result["positive"] is False
    assert measure(with_tails(frank_leads(name))).result["positive"] is True


def test_twelve_leads_go_through_the_kors_matrix():
    xyz = rhythm([beat()] * 45, noise_uv=0)
    kors = load("firmware.late.xyz").KORS
    leads = np.linalg.pinv(np.array(list(kors.values())).T / 100) @ xyz.read(0, xyz.length)
    derived = measure(ArraySource(leads, 1000, list(kors)))
    assert derived.kors
    assert abs(centred(derived) - centred(measure(xyz))).max() < 25


def centred(measurement):
    onset_ms = measurement.result["onset_ms"]
    beat_uv = measurement.xyz_uv[:, onset_ms - 20 : onset_ms + 200]
    return beat_uv - beat_uv[:, :1]


@pytest.mark.parametrize("rate_hz", [1000, 4000])
def test_beats_are_aligned_well_enough_to_keep_a_tail(rate_hz):
    result = measure(rhythm([beat(90, 40)] * 60), {"sample_rate_hz": rate_hz}).result
    assert result["beats"] >= 57
    assert result["fqrs_ms"] == pytest.approx(130, abs=4)
    assert result["rms40_uv"] == pytest.approx(12, rel=0.25)


@pytest.mark.slow
def test_noise_falls_with_the_square_root_of_the_beat_count():
    source = rhythm([beat()] * 370, noise_uv=30)

    def st_noise_uv(beats):
        measurement = measure(source, {"late.beats": beats})
        assert measurement.result["beats"] == beats
        end_ms = measurement.result["end_ms"]
        return np.sqrt(np.mean(measurement.magnitude_uv[end_ms + 15 : end_ms + 115] ** 2))

    assert st_noise_uv(40) / st_noise_uv(360) == pytest.approx(3, rel=0.15)


@pytest.mark.slow
def test_averaging_stops_at_the_noise_target():
    result = measure(rhythm([beat()] * 300, noise_uv=7), {"late.noise_target_nv": 600}).result
    assert 100 < result["beats"] < 250
    assert result["noise_uv"] == pytest.approx(0.6, rel=0.2)


@pytest.mark.parametrize("first", [0, 2], ids=["from the first beat", "later"])
@pytest.mark.parametrize("kind", ["wide", "turned", "noisy"])
def test_ectopic_and_noisy_beats_are_left_out(kind, first):
    random = np.random.default_rng(0)
    odd = {
        "wide": lambda: -1.4 * beat(150),
        "turned": lambda: beat() * [[1], [0.2], [-0.5]],  # like the rest in the first lead
        "noisy": lambda: beat() + 40 * random.standard_normal((3, 512)),
    }[kind]
    mixed = measure(rhythm([odd() if index % 3 == first else beat() for index in range(90)]))
    plain = measure(rhythm([beat()] * 60))
    assert 55 <= mixed.result["beats"] <= 60
    assert mixed.result["noise_uv"] < 1.3 * plain.result["noise_uv"]
    assert mixed.result["rms40_uv"] == pytest.approx(plain.result["rms40_uv"], rel=0.05)


def test_beats_with_an_electrode_off_are_left_out():
    result = measure(rhythm([beat()] * 60), detached=[Detached("V1", 10, 17)]).result
    assert 45 <= result["beats"] <= 50
    assert result["positive"] is False


def test_a_bundle_branch_block_is_inconclusive():
    assert "bundle branch block" in measure(frank_leads("s0010_re")).result["reason"]


def test_batch_size_and_runtime_change_nothing_and_nothing_overflows():
    huge = rhythm([20 * beat()] * 9, noise_uv=300)
    expected = measure(huge)
    assert expected.result["beats"] >= 5
    for options in ({"block_ms": 3}, {"runtime": "cpython", "strict": True}):
        assert (measure(huge, **options).xyz_uv == expected.xyz_uv).all()


@needs_micropython
def test_monitoring_goes_on_unchanged_and_averaging_allocates_nothing():
    options = {"board": "pico-ads1298", "duration_s": 15}
    cues = [command_at(1, "late_start"), Cue(2, "watch_heap", (False,))]
    averaging = play(record("ptbdb/s0306lre"), AT_1_KHZ, cues=cues, **options)
    assert averaging.answers[-1]["running"]
    assert averaging.allocated_bytes == 0
    assert averaging.events == play(record("ptbdb/s0306lre"), AT_1_KHZ, **options).events


def test_a_firmware_with_ulab_analyses_for_itself(monkeypatch):
    source = rhythm([beat(90, 40)] * 8)
    on_host = measure(source, runtime="cpython")
    modules = SimulatedBoard.modules
    ulab = SimpleNamespace(numpy=np, scipy=SimpleNamespace(signal=signal))
    monkeypatch.setattr(SimulatedBoard, "modules", lambda board: modules(board) | {"ulab": ulab})
    on_device = measure(source, runtime="cpython")
    assert (on_host.analysed_on, on_device.analysed_on) == ("host", "device")
    assert on_device.result == on_host.result


@pytest.mark.parametrize(
    ("settings", "commands", "cause"),
    [
        ({}, [("late_start", {})], "sample_rate_hz of 1000"),
        (AT_1_KHZ, [("late_start", {"leads": ["I", "I", "II"]})], "three leads"),
        (AT_1_KHZ, [("late_start", {"leads": 3})], "three leads"),
        (AT_1_KHZ, [("late_status", {})], "has been started"),
        (AT_1_KHZ, [("late_start", {}), ("late_read", {"first": 0})], "still running"),
        (AT_1_KHZ, [("late_start", {}), ("late_stop", {}), ("late_read", {"first": -1})], "first"),
    ],
)
def test_a_wrong_command_is_refused_with_its_cause(settings, commands, cause):
    cues = [command_at(i / 5, name, **more) for i, (name, more) in enumerate(commands)]
    source = ArraySource(np.zeros((3, 1000)), 1000, XYZ)
    assert cause in play(source, settings, board="pico-ads1298", cues=cues).answers[-1]["error"]
