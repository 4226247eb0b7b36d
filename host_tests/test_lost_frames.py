"""Lost frames hide no rhythm and make none, whether or not they can be bridged."""

import numpy as np
import pytest

from beatkeeper import patient, replay
from beatkeeper.evaluation.scoring.sections.alarms import alarm_spans
from beatkeeper.simulation.setup import Lost
from support import play, record
from support.enduring import PORTS, endure, pulses_s
from support.ordeals import Ordeal


@pytest.mark.parametrize("rhythm", ["slow vt", "fast vt", "vf"])
@pytest.mark.parametrize(("frames", "every_s"), [(15, 1), (15, 1.3), (40, 1), (100, 2)])
def test_losses_too_long_to_bridge_do_not_break_up_a_run(frames, every_s, rhythm):
    ordeal = Ordeal(PORTS[0], [("sinus", 15), (rhythm, 20)]).do("lose", 8.1, frames, every_s, 30)
    spans = alarm_spans(endure(ordeal).outcome.events, 35)
    assert min(spans.get("vt", []) + spans.get("vf", []))[0] < 15 + 6


def test_a_rate_does_not_cover_for_losses_that_hide_a_vt():
    account = endure(Ordeal(PORTS[0], [("sinus", 15), ("fast vt", 25)]).do("lose", 8.1, 100, 1, 40))
    assert account.on["no_signal"][account.t > 17].all()


def test_vf_is_known_for_vf_between_losses_too_long_to_bridge():
    account = endure(Ordeal(PORTS[0], [("sinus", 15), ("vf", 20)]).do("lose", 8.1, 15, 2, 30))
    assert account.on["vf"][account.t > 25].all()


@pytest.mark.parametrize("every_s", [0.83, 1, 1.67, 2])
def test_losses_make_no_run_of_bigeminy(every_s):
    inject = [f"{t:.2f}:lose=40" for t in np.arange(15.4, 45, every_s)]
    source = patient.patient(patient.sinus(10), patient.ectopic(35, 72, "NV"))
    assert not replay(source, inject=inject).alarms.keys() & {"vt", "v_run"}


def test_a_lost_beat_does_not_join_two_couplets():
    lost = [Lost(round(t, 1), 40) for t in np.arange(15.1, 90, 3.1)]
    assert not play(record("mitdb/208"), duration_s=90, lost=lost).of("alarm", name="vt")


@pytest.mark.parametrize(("frames", "every_s"), [(40, 0.5), (15, 0.6), (40, 1)])
def test_losses_that_keep_advice_away_do_not_renew_the_limit(frames, every_s):
    ordeal = Ordeal(PORTS[0], [("sinus", 10), ("vf", 140)]).do("lose", 40, frames, every_s, 85)
    assert len(pulses_s(endure(ordeal))) == 2


def test_a_loss_now_and_then_lets_an_episode_end():
    chapters = [("sinus", 10), ("vf", 25), ("sinus", 115), ("vf", 15)]
    assert len(pulses_s(endure(Ordeal(PORTS[0], chapters).do("lose", 40, 40, 30, 95)))) == 3


@pytest.mark.parametrize(("mains_hz", "frames"), [(50, 3), (50, 12), (60, 4), (60, 12)])
def test_a_bridge_makes_no_beats_of_mains_hum(mains_hz, frames):
    signal = np.concatenate([patient.sinus(10), patient.asystole(15)], axis=1)
    signal += 1000 * np.sin(2 * np.pi * mains_hz * np.arange(signal.shape[1]) / patient.RATE_HZ)
    inject = [f"{t:.3f}:lose={frames}" for t in np.arange(10.2, 24, 0.706)]
    result = replay(patient.patient(signal), settings={"mains_hz": mains_hz}, inject=inject)
    assert max(result.times("beat")) < 10
    assert list(result.alarms) == ["asystole"]


def test_what_is_bridged_is_still_lost_to_the_host():
    result = replay(patient.patient(patient.sinus(3)), inject=["1:lose=5"], waveform=True)
    assert np.flatnonzero(np.isnan(result.waveform_uv[0])).tolist() == [500, 501, 502, 503, 504]
    assert result.of("gap") == [{"type": "gap", "t": 1.0, "samples": 5}]


def test_too_much_loss_is_not_bridged_but_told():
    account = endure(Ordeal(PORTS[0], [("sinus", 10), ("vf", 30)]).do("lose", 8, 10, 0.08, 40))
    assert account.on["no_signal"][account.t > 20].all()
    assert pulses_s(account) == []
