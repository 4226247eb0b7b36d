"""One lead is dead or swamped by artefact, but not known to be off."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.evaluation.signals.loose_electrode import jumps_uv
from beatkeeper.inputs.source import ArraySource
from support import play, record


def test_a_dead_lead_does_not_halve_the_rate():
    outcome = play(record("mitdb/208"), start_s=1320, duration_s=80)
    rates = [rate["bpm"] for rate in outcome.of("rate") if rate["t"] > 1380]
    assert min(filter(None, rates)) > 70
    assert rates.count(None) <= 2
    assert "rate_low" not in alarm_spans(outcome.events, 1400)


@pytest.mark.parametrize("every_s", [3, 4])
def test_pops_in_the_lead_that_shows_a_vt_best_do_not_hide_it(every_s):
    clean = record("mitdb/223")
    samples_uv = clean.read(round(555 * clean.rate_hz), round(605 * clean.rate_hz)).astype(float)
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


def test_jumps_do_not_make_beats_of_the_tall_t_waves_in_the_other_lead():
    waves = (0, 0.01, 400, 1150), (0.028, 0.009, -80, -240), (0.27, 0.028, 600, 290)
    raised = [with_jumps(patient._beats(20, 90, waves), 1, seed) for seed in range(8)]
    assert not any(alarms.keys() & {"rate_high", "vt"} for alarms in raised)


@pytest.mark.parametrize("bpm", [185, 200])
def test_a_pop_before_a_vt_leaves_its_pulse_on_the_r_wave(bpm):
    """The other lead has a small QRS and a larger T wave, so it must not take over."""
    waves = (0, 0.034, -1500, 100), (0.135, 0.05, 800, 0), (0.135, 0.04, 0, -450)
    signal_uv = np.hstack([patient.sinus(10), patient._beats(10, bpm, waves)])
    signal_uv[0, round(9.15 * patient.RATE_HZ) :] += 4000
    outcome = play(ArraySource(signal_uv, patient.RATE_HZ, patient.LEADS), {"trigger.armed": True})
    (pulse_s,) = outcome.times("trigger", state="firing")
    assert -0.07 <= (pulse_s - 10) % (60 / bpm) - 30 / bpm <= 0.02
