"""Artefact is not a rhythm, and no lethal rhythm is missed for its looks."""

import numpy as np
import pytest
from scipy.signal import resample
from scipy.signal.windows import tukey

from beatkeeper import patient as made
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.evaluation.scoring.sections.shock import advice_spans
from beatkeeper.evaluation.signals.look_alikes import LOOK_ALIKES
from beatkeeper.inputs import open_input
from beatkeeper.inputs.source import ArraySource
from beatkeeper.patient import RATE_HZ, patient, sinus
from beatkeeper.patient import ventricular_fibrillation as vf
from beatkeeper.patient import ventricular_tachycardia as vt
from support import field_case, play, record

ARMED = {"trigger.armed": True}


def run(source, **options):
    """The outcome, when each alarm held, and when a shock was advised."""
    outcome = play(source, ARMED, **options)
    end_s = source.duration_s
    return outcome, alarm_spans(outcome.events, end_s), advice_spans(outcome.events, end_s)


def run_case(name):
    return run(open_input(field_case(name)))


def labels(outcome):
    return "".join(beat["label"] for beat in outcome.of("beat"))


def test_real_vf_with_spikes_is_advised_and_held_and_then_asystole_follows():
    _, alarms, advice = run_case("vf-with-spikes.csv")
    for spans in (alarms["vf"], advice):
        ((on_s, off_s),) = spans
        assert 19 < on_s <= 19 + 8
        assert off_s >= 60
    assert 60 < alarms["asystole"][0][0] <= 60 + 6


@pytest.mark.parametrize("spike_uv", [1000, 5000])
@pytest.mark.parametrize("bpm", [60, 110])
def test_a_pacemaker_that_goes_on_does_not_hide_vf(bpm, spike_uv):
    rhythm = np.concatenate([sinus(12, bpm), vf(14, 400)], axis=1)
    for first in np.arange(0.5 * 60 / bpm - 0.04, 26, 60 / bpm) * RATE_HZ:
        rhythm[:, int(first) : int(first) + 2] += spike_uv
    outcome, _, advice = run(patient(rhythm))
    assert 12 < advice[0][0] <= 12 + 8
    assert outcome.of("trigger", state="firing")


def test_a_recorder_that_is_only_handled_gives_a_technical_alarm():
    _, alarms, advice = run_case("handling-no-ecg.edf")
    assert alarms.keys() & {"noise", "no_signal"}
    assert not (alarms.keys() & {"vf", "vt"} or advice)


def test_sustained_motion_is_noise_and_never_good_or_a_rhythm():
    outcome, alarms, advice = run_case("motion-only.csv")
    assert sum(off_s - on_s for on_s, off_s in alarms["noise"]) > 45
    assert not (alarms.keys() & {"vf", "vt", "asystole"} or advice)
    assert all(t < 1 for t in outcome.times("quality", level="good"))


def test_motion_at_the_start_is_noise_at_most():
    outcome, alarms, _ = run_case("noisy-start.csv")
    assert alarms.keys() <= {"noise"}
    assert "V" not in labels(outcome)


def test_a_second_lead_with_only_wander_makes_no_beat_ventricular():
    assert labels(run_case("smooth-second-lead.csv")[0]) == 24 * "N"


def test_a_noisy_lead_adds_no_beat_at_the_start():
    outcome, alarms, _ = run_case("041s.hea")
    assert (len(labels(outcome)), alarms) == (25, {})


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("bpm", [105, 115, 140, 160, 200])
def test_a_recording_that_begins_in_vt_alarms(bpm, leads):
    _, alarms, _ = run(ArraySource(vt(12, bpm)[:leads], RATE_HZ, made.LEADS[:leads]))
    assert alarms["vt"][0][0] < 10


def test_slow_flutter_is_not_dropped_for_the_beats_that_are_found_in_it():
    _, _, advice = run(record("cudb/cu15"), duration_s=430)
    assert 406 < advice[0][0] < 424


def test_a_short_burst_of_motion_that_hides_every_beat_brings_no_advice():
    _, alarms, advice = run(record("challenge2017/A02813"))
    assert not (alarms.keys() & {"vf", "asystole"} or advice)


def test_no_pulse_falls_on_the_organised_rhythm_between_runs_of_flutter():
    outcome, _, advice = run(record("vfdb/418"), start_s=630, duration_s=18)
    assert all(t < 641 for t in outcome.times("trigger", state="firing")), advice


def test_no_pulse_falls_on_artefact_in_the_t_wave_after_a_vt_has_ended():
    outcome, _, advice = run(record("vfdb/421"), duration_s=1251)
    assert any(on_s < 1248 < off_s for on_s, off_s in advice)
    assert not [t for t in outcome.times("trigger", state="firing") if 1246.3 < t < 1250.8]


@pytest.mark.parametrize("period_s, waist", [(2.5, 0.05), (3, 0.05), (3.3, 0.05), (2.5, 0.1)])
def test_vf_that_waxes_and_wanes_gets_its_pulse(period_s, waist):
    waves = vf(20, 1000, 1)
    swell = np.sin(np.pi * np.arange(waves.shape[1]) / RATE_HZ / period_s) ** 2
    outcome = play(patient(sinus(10), waves * (waist + (1 - waist) * swell)), ARMED)
    assert outcome.times("trigger", state="firing") == [pytest.approx(20, abs=5)]


def test_no_pulse_rests_on_votes_from_before_the_pause_that_ended_a_vt():
    """The second pulse falls due just after the narrow beats begin, at 1792.5 s."""
    settings = {**ARMED, "trigger.holdoff_s": 44}
    outcome = play(record("vfdb/426"), settings, start_s=1700, duration_s=100)
    assert [t > 1792.5 for t in outcome.times("trigger", state="firing")] == [False]


def pulses_from_peaks_s(intervals_s, seconds, waves=made._VENTRICULAR_BEAT, sinus_s=8, mode="rate"):
    peaks_s = np.cumsum(np.resize(intervals_s, 120))
    source = patient(sinus(sinus_s), made._beats_at(seconds, peaks_s, waves))
    pulses_s = play(source, {**ARMED, "trigger.mode": mode}).times("trigger", state="firing")
    return [min(pulse_s - sinus_s - peaks_s, key=abs) for pulse_s in pulses_s]


def test_a_fast_vt_need_not_be_even_to_get_its_pulse():
    (from_peak_s,) = pulses_from_peaks_s([0.23, 0.32], 10)
    assert -0.06 <= from_peak_s <= 0.02


@pytest.mark.parametrize("sinus_s", [7, 9])
def test_an_interval_that_recurs_predicts_a_beat(sinus_s):
    (from_peak_s,) = pulses_from_peaks_s([0.31, 0.31, 0.42], 10, sinus_s=sinus_s)
    assert -0.06 <= from_peak_s <= 0.02


@pytest.mark.parametrize("sinus_s", [6, 9])
@pytest.mark.parametrize(
    "intervals_s",
    [[0.31, 0.31, 0.42], [0.3, 0.3, 0.3, 0.42], [0.22, 0.3, 0.3], [0.33, 0.39, 0.27, 0.26, 0.3]],
    ids=str,
)
def test_an_uneven_vt_that_passes_for_vf_gets_its_pulse_on_an_r_wave(intervals_s, sinus_s):
    (from_peak_s,) = pulses_from_peaks_s(intervals_s, 14, sinus_s=sinus_s, mode="full")
    assert -0.06 <= from_peak_s <= 0.02


@pytest.mark.parametrize("seed", range(8))
def test_a_vt_of_any_intervals_gets_its_pulse_on_an_r_wave(seed):
    intervals_s = np.random.default_rng(seed).uniform(0.22, 0.42, 120)
    (from_peak_s,) = pulses_from_peaks_s(intervals_s, 20, mode="full")
    assert -0.07 <= from_peak_s <= 0.02


def test_no_pulse_waits_for_the_beats_that_are_found_in_fast_flutter():
    periods_s = 60 / 270 * np.random.default_rng(1).uniform(0.75, 1.25, 100)
    time_s = np.arange(14 * RATE_HZ) / RATE_HZ
    phase = 2 * np.pi * np.interp(time_s, np.cumsum([0, *periods_s]), np.arange(101))
    outcome, _, _ = run(patient(sinus(8), np.array([900 * np.sin(phase), 630 * np.sin(phase + 1)])))
    assert outcome.of("trigger", why="at_once")


def test_uneven_beats_predict_no_crest():
    tall_t_wave = ((0, 0.02, 1200, 800), (0.16, 0.03, 900, 600))
    assert all(each <= 0.02 for each in pulses_from_peaks_s([0.25, 0.39], 23, tall_t_wave))


@pytest.mark.parametrize("from_s", [330, 570, 810])
def test_beats_that_march_through_motion_are_not_vt(from_s):
    motion = record("nstdb/em")
    first = round(from_s * motion.rate_hz)
    burst = resample(motion.read(first, first + round(6 * motion.rate_hz)), 6 * RATE_HZ, axis=1)
    rhythm = sinus(30)
    rhythm[:, 15 * RATE_HZ : 21 * RATE_HZ] += 2 * tukey(6 * RATE_HZ, 0.1) * burst
    _, alarms, advice = run(patient(rhythm))
    assert not (alarms.keys() & {"vt", "vf", "asystole"} or advice)


@pytest.mark.parametrize("name", ["asystole with wander", "asystole with atrial ripple"])
@pytest.mark.parametrize("sinus_s", [0, 8])
def test_a_standstill_that_is_not_quite_flat_is_still_asystole(name, sinus_s):
    _, alarms, _ = run(patient(*[sinus(sinus_s)][:sinus_s], LOOK_ALIKES[name][:, : 12 * RATE_HZ]))
    assert alarms["asystole"][0][0] < sinus_s + 5
