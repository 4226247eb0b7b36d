"""A Pico on a battery, whose host sleeps or whose cable is pulled with the port open."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.simulation.emulator import install
from beatkeeper.simulation.setup import Cue
from support import play
from support.emulated import needs_emulator

SECONDS = 7
PEAKS_S = (np.arange(1, 8) + 0.5) * 60 / 72
IMAGES = {
    "1.23": "RPI_PICO-20240602-v1.23.0.uf2",
    "1.25": "RPI_PICO-20250415-v1.25.0.uf2",
    "1.27": "RPI_PICO-20251209-v1.27.0.uf2",
}
EMULATED = [pytest.mark.slow, needs_emulator]


@pytest.fixture(params=["shim", *(pytest.param(version, marks=EMULATED) for version in IMAGES)])
def runtime(request, monkeypatch):
    if request.param == "shim":
        return "cpython"
    name = IMAGES[request.param]
    folders = (install.find_uf2().parent, install.cache_folder())
    found = [folder / name for folder in folders if (folder / name).is_file()]
    if not found:
        pytest.skip(f"the emulator needs the image {name} in {install.cache_folder()}")
    monkeypatch.setenv("MICROPYTHON_UF2", str(found[0]))
    return "rp2040"


def suffer(runtime, actions):
    source = patient.patient(patient.sinus(SECONDS))
    cues = [Cue(t, "usb", (action,)) for t, action in actions]
    outcome = play(source, runtime=runtime, fast=False, cues=cues, waveform=True)
    assert [t for t in outcome.times("pin", name="sync", level=1) if 1 < t < 6.5] == pytest.approx(
        PEAKS_S, abs=0.04
    )
    assert [t for t in outcome.times("pin", name="fault") if t > 0.5] == []
    assert (outcome.of("gap"), outcome.restarts) == ([], [])
    return outcome


def test_a_sleeping_host_costs_no_sync_pulse_and_hears_every_beat_when_it_wakes(runtime):
    outcome = suffer(runtime, [(0.5, "suspend"), (3, "resume"), (3.03, "suspend"), (5, "resume")])
    assert [t for t in outcome.times("beat") if 1 < t < 6.5] == pytest.approx(PEAKS_S, abs=0.02)
    assert outcome.of("shed")  # of waveform: the bus did stand still


def test_a_pulled_cable_costs_no_sync_pulse_and_the_link_comes_back(runtime):
    outcome = suffer(runtime, [(0.5, "suspend"), (4, "replug")])
    beats_s = [t for t in outcome.times("beat") if 2 < t < 6.5]
    assert beats_s == pytest.approx(PEAKS_S[1:], abs=0.02)


def test_a_bus_that_keeps_falling_asleep_never_fills_the_queue():
    rng = np.random.default_rng(0)
    times_s = 0.5 + np.cumsum(rng.uniform(0.001, 0.05, 200))
    outcome = suffer("cpython", zip(times_s.tolist(), ["suspend", "resume"] * 100, strict=True))
    assert outcome.blocked_s == 0
