"""The sources from which each board's image is compiled behave as those that were written."""

from unittest import mock

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board, load_boards
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.image.builder import link_for
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.runtimes import RUNTIMES
from beatkeeper.simulation.setup import command_at
from beatkeeper.simulation.shim.board import SimulatedBoard
from support import play


def both_ways(name, signal, **options):
    board = find_board(name)
    angles = np.linspace(0, 1.4, len(board.leads))
    leads = np.column_stack([np.cos(angles), np.sin(angles)]) @ signal
    source = ArraySource(leads, patient.RATE_HZ, [lead.name for lead in board.leads])

    def run_linked(plan, host):
        simulated = SimulatedBoard(plan, host)
        simulated.run(Sandbox(simulated.modules(), sources=link_for(board).sources).load)

    options = {"board": name, "fast": False, "runtime": "cpython", **options}
    written = play(source, **options)
    with mock.patch.dict(RUNTIMES, cpython=run_linked):
        return written.events, play(source, **options).events


@pytest.mark.parametrize(
    "name",
    [n if n == "esp32-ads1292" else pytest.param(n, marks=pytest.mark.slow) for n in load_boards()],
)
def test_an_arrest_gives_the_same_events(name):
    signal = np.hstack([patient.sinus(12), patient.ventricular_fibrillation(13)])
    written, linked = both_ways(name, signal, settings={"trigger.armed": True})
    assert any(event.get("name") == "defib_trigger" for event in written)
    assert linked == written


@pytest.mark.slow
def test_the_parts_that_load_later_give_the_same_events():
    settings = {"pace.enabled": True, "ble.enabled": True}
    written, linked = both_ways("picow-ads1292", patient.sinus(5), settings=settings)
    assert linked == written
    cues = [command_at(1, "late_start"), command_at(9, "late_status")]
    options = {"settings": {"sample_rate_hz": 1000}, "cues": cues}
    written, linked = both_ways("pico-ads1298", patient.sinus(10), **options)
    assert linked == written
