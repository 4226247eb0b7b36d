"""Pacemaker pulses through the simulated chip and the whole firmware."""

import itertools

import numpy as np
import pytest
from scipy import signal as filters

from beatkeeper.evaluation.signals.pacing import (
    RATE_HZ,
    add_beat,
    add_pulse,
    every_phase,
    overshoot_mv,
    play_paced,
    silence,
)
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue
from support import data_path, load, needs_micropython, play, record, without_pins

history = load("firmware.core.history")
ENABLED = {"pace.enabled": True}
PACED_RECORDS = ("102", "104", "107", "217")
SIZES = list(itertools.product((2, -2, 20, -150, 700, -700), (0.1, 0.2, 0.5, 1.0, 2.0)))


def mostly_slow(quick, more):
    return [*quick, *(pytest.param(case, marks=pytest.mark.slow) for case in more)]


OVERSHOOTS = mostly_slow(
    [("", 4), ("B", 25)], [("A", 4), ("A", 25), ("A", 100), ("B", 4), ("B", 100)]
)


def assert_marked_once(outcome, times_s):
    assert outcome.times("pace") == pytest.approx(sorted(times_s), abs=0.001)


def settled_bpm(outcome):
    return [event["bpm"] for event in outcome.of("rate") if event["t"] > 12]


def alarms(outcome):
    return {event["name"] for event in outcome.of("alarm", on=True)}


@pytest.mark.parametrize("overshoot", OVERSHOOTS, ids=str)
def test_every_pulse_is_marked_once_alone_and_in_pairs(overshoot):
    method, decay_ms = overshoot
    cases = SIZES * 4
    signal = silence(len(cases) * 0.4 + 1)
    firsts_s = every_phase(0.5, 0.4, len(cases))
    times_s = []
    for index, (first_s, (mv, width_ms)) in enumerate(zip(firsts_s, cases, strict=True)):
        for at_s in (first_s, first_s + 0.15)[: 1 + index // len(SIZES) % 2]:
            tail_mv = overshoot_mv(method, mv, width_ms, decay_ms)
            add_pulse(signal, at_s, mv, width_ms, tail_mv, decay_ms)
            times_s.append(at_s)
    outcome = play_paced(signal)
    assert_marked_once(outcome, times_s)
    assert outcome.of("beat") == []


@pytest.mark.parametrize("board", ["pico-ads1298", "pico-ads1292"])
@pytest.mark.parametrize("mv", [2, -2])
def test_the_smallest_pulse_is_seen_at_every_phase(mv, board):
    width_ms = 0.1 if board == "pico-ads1298" else 0.2
    signal = silence(11)
    times_s = every_phase(0.5, 0.1, 100)
    for at_s in times_s:
        add_pulse(signal, at_s, mv, width_ms)
    assert_marked_once(play_paced(signal, board=board), times_s)


@pytest.mark.parametrize("predict", [True, False])
def test_pulses_are_marked_anywhere_in_a_tall_narrow_qrs(predict):
    cases = SIZES * 5
    signal = silence(len(cases) * 0.5 + 1)
    times_s = every_phase(0.5, 0.5, len(cases))
    for index, (at_s, (mv, width_ms)) in enumerate(zip(times_s, cases, strict=True)):
        add_beat(signal, at_s - index * 7 % 41 / 1000, mv=5, width_ms=40)
        add_pulse(signal, at_s, mv, width_ms)
    assert_marked_once(play_paced(signal, {"pace.predict_qrs": predict}), times_s)


def test_the_width_is_measured_and_limited_by_the_window():
    widths_ms = (0.1, 0.3, 0.5, 1.0, 2.0, 4.0, 20.0)
    signal = silence(5)
    for at_s, width_ms in zip(every_phase(0.5, 0.5, 7), widths_ms, strict=True):
        add_pulse(signal, at_s, 10, width_ms)
    found_us = [event["width_us"] for event in play_paced(signal).of("pace")]
    assert found_us == pytest.approx([100, 300, 500, 1000, 2000], abs=160)
    narrow = play_paced(signal, {"pace.min_width_us": 400, "pace.max_width_us": 1500})
    assert len(narrow.of("pace")) == 2


def test_a_tall_narrow_qrs_is_neither_marked_nor_blanked():
    signal = silence(10)
    for at_s in every_phase(0.5, 0.75, 12):
        add_beat(signal, at_s, mv=5, width_ms=40)
    paced = play_paced(signal, waveform=True)
    plain = play_paced(signal, {"pace.enabled": False, "sample_rate_hz": 8000}, waveform=True)
    assert paced.of("pace") == []
    for one, other in zip(paced.waves, plain.waves, strict=True):
        assert (one.samples_uv == other.samples_uv).all()


def test_a_spiked_r_wave_fools_a_fixed_cut_off_but_not_the_predicted_one():
    signal = silence(20)
    spike = 1100 * np.bartlett(RATE_HZ // 500 + 1)
    for at_s in every_phase(0.5, 0.8, 24):
        add_beat(signal, at_s, mv=2, width_ms=80)
        signal[round((at_s + 0.033) * RATE_HZ) :][: len(spike)] += spike

    def false_marks(predict):
        return [t for t in play_paced(signal, {"pace.predict_qrs": predict}).times("pace") if t > 4]

    assert len(false_marks(predict=False)) == 19
    assert false_marks(predict=True) == []


@pytest.mark.parametrize("board", ["pico-ads1298", "pico-ads1292"])
@pytest.mark.parametrize(("rms_uv", "top_hz"), [(100, 500), (300, 500), (1000, 300), (100, 4000)])
def test_bursts_of_muscle_noise_are_not_marked(rms_uv, top_hz, board):
    band = filters.butter(4, (20, top_hz), "bandpass", fs=RATE_HZ, output="sos")
    noise = filters.sosfilt(band, np.random.default_rng(1).standard_normal(20 * RATE_HZ))
    bursts = (5 * np.sin(np.pi * np.arange(len(noise)) / RATE_HZ)).clip(0, 1)
    assert play_paced(noise * bursts * rms_uv / noise.std(), board=board).of("pace") == []


def test_the_noise_of_an_ads1292_at_gain_1_is_not_marked():
    signal = silence(20)
    times_s = every_phase(1, 1, 18)
    for at_s in times_s:
        add_pulse(signal, at_s, 20, 0.5)
    assert_marked_once(play_paced(signal, {"gain": 1}, board="pico-ads1292"), times_s)


@pytest.mark.parametrize("name", ["mitdb/203", "ptbdb/s0010_re", "nstdb/ma"])
def test_an_unpaced_record_is_not_marked(name):
    assert play(record(name), ENABLED, board="pico-ads1298", duration_s=10).of("pace") == []


@pytest.mark.slow
@pytest.mark.parametrize("database", ["mitdb", "ptbdb"])
def test_the_steepest_seconds_of_every_unpaced_record_are_not_marked(database):
    excerpts = []
    for path in sorted(data_path(database).glob("*.hea")):
        if path.stem not in PACED_RECORDS:
            source = record(f"{database}/{path.stem}")
            samples_uv, reach = source.read(0, source.length), round(source.rate_hz)
            steepest = abs(np.diff(samples_uv[:, reach:-reach])).max(axis=0).argmax()
            excerpt = samples_uv[:, steepest : steepest + 2 * reach]
            excerpts.append((excerpt - excerpt[:, :1]) * filters.windows.tukey(2 * reach, 0.2))
    for leads in np.array_split(np.hstack(excerpts), 2):
        outcome = play(ArraySource(leads, reach), ENABLED | {"pace.votes": 1}, board="pico-ads1298")
        assert outcome.of("pace") == []


def test_a_spike_in_one_lead_of_eight_is_outvoted():
    leads = np.tile(silence(2), (8, 1))
    add_pulse(leads[3], 0.5, 50, 1)
    add_pulse(leads[3], 1.0, 50, 1)
    add_pulse(leads[6], 1.0, -3, 1)
    assert_marked_once(play_paced(leads), [1.0])
    assert_marked_once(play_paced(leads, {"pace.votes": 1}), [0.5, 1.0])


def pacing(pulse_bpm, beat_bpm, mv, width_ms, method, decay_ms, double=False):
    signal = silence(22)
    for at_s in every_phase(0.5, 60 / pulse_bpm, 21 * pulse_bpm // 60):
        for each_s in (at_s, at_s - 0.15)[: 1 + double]:
            tail_mv = overshoot_mv(method, mv, width_ms, decay_ms)
            add_pulse(signal, each_s, mv, width_ms, tail_mv, decay_ms)
    for at_s in np.arange(0.53, 21.5, 60 / beat_bpm) if beat_bpm else ():
        add_beat(signal, at_s)
    return signal


PULSES = mostly_slow(
    [(700, 2, "A", 100, False), (-700, 2, "B", 25, True)],
    [
        (2, 0.1, "", 4, False),
        (-700, 2, "", 4, True),
        (-20, 0.5, "A", 15, True),
        (700, 2, "B", 4, False),
        (700, 2, "B", 100, True),
    ],
)


@pytest.mark.parametrize("pulse", PULSES, ids=str)
def test_effective_pacing_at_60_reads_60(pulse):
    outcome = play_paced(pacing(60, 60, *pulse))
    assert settled_bpm(outcome) == pytest.approx([60] * 10, abs=1)
    assert {event["label"] for event in outcome.of("beat") if event["t"] > 5} == {"P"}
    assert alarms(outcome) == set()


@pytest.mark.parametrize("pulse", PULSES, ids=str)
def test_pulses_at_80_over_beats_at_30_read_30(pulse):
    outcome = play_paced(pacing(80, 30, *pulse))
    assert settled_bpm(outcome) == pytest.approx([30] * 10, abs=1)
    assert "no_capture" in alarms(outcome)


@pytest.mark.parametrize("pulse", PULSES, ids=str)
def test_pulses_alone_raise_asystole(pulse):
    outcome = play_paced(pacing(60, 0, *pulse))
    assert outcome.of("beat") == outcome.of("pin", name="sync") == []
    assert alarms(outcome) == {"asystole", "no_capture"}


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("pulse", [(-2, 2, "B", 15, True), (700, 0.1, "B", 100, True)], ids=str)
def test_mains_does_not_turn_an_overshoot_into_a_beat(pulse, mains_hz):
    signal = pacing(60, 0, *pulse)
    signal += 100 * np.sin(2 * np.pi * (mains_hz + 0.1) * np.arange(len(signal)) / RATE_HZ)
    assert play_paced(signal, {"mains_hz": mains_hz}).of("beat") == []


def test_one_pulse_without_capture_raises_the_alarm_until_four_have_captured():
    signal = silence(20)
    for second in range(1, 20):
        add_pulse(signal, second, 10, 0.5)
        if second != 10:
            add_beat(signal, second + 0.02)
    # A pulse is judged 1.2 s after it, and the alarms look at that once a second.
    times_s = play_paced(signal).times("alarm", name="no_capture")
    assert times_s == pytest.approx([11.7, 15.7], abs=0.6)


def test_the_marks_travel_with_a_waveform_that_is_free_of_pulses():
    outcome = play_paced(pacing(60, 0, 700, 2, "A", 25), waveform=True, duration_s=5)
    flags = np.concatenate([wave.flags for wave in outcome.waves])
    assert set(flags) == {0, history.PACE}
    assert np.flatnonzero(flags) / 500 == pytest.approx(outcome.times("pace"), abs=0.003)
    assert max(abs(wave.samples_uv).max() for wave in outcome.waves) < 50


def test_a_loose_electrode_is_no_pulse_and_is_still_reported():
    outcome = play_paced(pacing(60, 60, 10, 0.5, "A", 25), detached=[Detached("LL", 8.2, 12.2)])
    assert alarms(outcome) == {"lead_off"}
    assert len(outcome.of("pace")) == 21 - 4


def test_batch_size_and_runtime_change_nothing():
    signal = pacing(80, 30, 700, 2, "B", 25)
    expected = without_pins(play_paced(signal, duration_s=6))
    assert sum(event["type"] == "pace" for event in expected) == 8
    for options in ({"block_ms": 1}, {"block_ms": 7}, {"runtime": "cpython", "strict": True}):
        assert without_pins(play_paced(signal, duration_s=6, **options)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_full_scale_pulses_and_steps_overflow_nothing(seed):
    random = np.random.default_rng(seed)
    levels = random.choice([0, 2.3e6, -2.3e6, 5e6, 3e3], 300) * random.choice([1, 1, 0.5], 300)
    signal = np.repeat(levels, random.choice([3, 20, 64, 90, 500], 300))
    settings = {**ENABLED, "gain": 1, "pace.max_width_us": 3000}
    assert play(ArraySource(signal, RATE_HZ), settings, runtime="cpython", strict=True).of("pace")


@needs_micropython
def test_pacing_allocates_nothing():
    outcome = play_paced(pacing(80, 30, 700, 2, "B", 25), cues=[Cue(1, "watch_heap", (False,))])
    assert len(outcome.of("pace")) == 28
    assert outcome.allocated_bytes == 0
