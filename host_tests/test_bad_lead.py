"""A lead that is dead or swamped, but not known to be off, does not hide the heart in the other."""

import pytest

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
    assert loose.times("beat") == pytest.approx(sound.times("beat"), abs=0.15)
    assert alarm_spans(loose.events, 60).keys() <= alarm_spans(sound.events, 60).keys()
