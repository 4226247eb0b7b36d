"""A lead that is dead or swamped, but not known to be off, does not hide the heart in the other."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.evaluation.signals.loose_electrode import jumps_uv
from beatkeeper.inputs.source import ArraySource
from support import play, record


def excerpt(name, from_s, seconds, loose_lead=None, seed=0):
    """The electrode works loose after 15 s."""
    source = record(name)
    first = round(from_s * source.rate_hz)
    samples_uv = source.read(first, first + round(seconds * source.rate_hz)).astype(float)
    if loose_lead is not None:
        samples_uv[loose_lead] += jumps_uv(samples_uv.shape[1], source.rate_hz, 15, seed)
    return ArraySource(samples_uv, source.rate_hz)


def test_a_dead_lead_does_not_halve_the_rate():
    outcome = play(record("mitdb/208"), start_s=1320, duration_s=80)
    rates = [rate["bpm"] for rate in outcome.of("rate") if rate["t"] > 1380]
    assert min(filter(None, rates)) > 70
    assert rates.count(None) <= 2
    assert "rate_low" not in alarm_spans(outcome.events, 1400)


def test_real_jumps_in_one_lead_hide_no_beat_in_the_other():
    beats_s = play(record("mitdb/200"), start_s=740, duration_s=62).times("beat")
    for hidden_s in (753.5, 777.7, 792.7, 795.6, 796.2, 798.7):
        assert min(abs(beat_s - hidden_s) for beat_s in beats_s) < 0.15


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "loose_lead"), [("101", 1), ("119", 1), ("122", 0), ("122", 1)])
def test_a_loose_electrode_costs_no_beat_and_raises_no_alarm(name, loose_lead, seed):
    sound = play(excerpt(f"mitdb/{name}", 0, 60))
    loose = play(excerpt(f"mitdb/{name}", 0, 60, loose_lead, seed))
    apart_s = np.abs(np.subtract.outer(sound.times("beat"), loose.times("beat")))
    assert apart_s.min(axis=1).max() < 0.15
    assert len(loose.of("beat")) <= len(sound.of("beat")) + 1
    assert alarm_spans(loose.events, 60).keys() <= alarm_spans(sound.events, 60).keys()


@pytest.mark.parametrize("every_s", [3, 4])
def test_pops_in_the_lead_that_shows_a_vt_best_do_not_hide_it(every_s):
    clean = excerpt("mitdb/223", 555, 50)
    samples_uv = clean.read(0, clean.length).copy()
    for count, pop_s in enumerate(np.arange(12.3, 50, every_s)):
        samples_uv[0, round(pop_s * clean.rate_hz) :] += 4000 * (-1) ** count
    alarms = alarm_spans(play(ArraySource(samples_uv, clean.rate_hz)).events, 50)
    assert alarms["vt"] == [(pytest.approx(26, abs=2), 50)]


def with_jumps(signal_uv, lead, seed):
    signal_uv[lead] += jumps_uv(signal_uv.shape[1], patient.RATE_HZ, 7, seed)
    source = ArraySource(signal_uv, patient.RATE_HZ, patient.LEADS)
    return alarm_spans(play(source).events, source.duration_s)


@pytest.mark.parametrize("p_wave_uv", [150, 200])
def test_p_waves_beside_a_loose_electrode_do_not_hide_a_standstill(p_wave_uv):
    waves = [(-0.16, 0.022, p_wave_uv, 0.7 * p_wave_uv), *patient._NORMAL_BEAT[1:]]
    signal_uv = np.hstack([patient._beats(10, 72, waves), patient._beats(10, 72, waves[:1])])
    assert with_jumps(signal_uv, 1, 3)["asystole"] == [(pytest.approx(14, abs=1), 20)]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_vt_that_only_a_loose_lead_shows_is_not_passed_over_in_silence(seed):
    signal_uv = np.hstack([patient.sinus(10), patient.ventricular_tachycardia(10, 190)[::-1]])
    signal_uv[0, 10 * patient.RATE_HZ :] = 0
    assert with_jumps(signal_uv, 1, seed).keys() & {"vt", "noise", "pause"}


def test_jumps_seldom_make_beats_of_the_tall_t_waves_in_the_other_lead():
    waves = (0, 0.01, 400, 1150), (0.028, 0.009, -80, -240), (0.27, 0.028, 600, 290)
    raised = [with_jumps(patient._beats(20, 90, waves), 1, seed) for seed in range(8)]
    assert sum("rate_high" in alarms for alarms in raised) <= 1
    assert not any("vt" in alarms for alarms in raised)
