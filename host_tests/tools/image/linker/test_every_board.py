"""The sources from which each board's image is compiled behave as those that were written."""

from unittest import mock

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board, load_boards
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.image.builder import link_for
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.runtimes import RUNTIMES
from beatkeeper.simulation.setup import Cue, Setup, command_at
from beatkeeper.simulation.shim.board import SimulatedBoard
from support import play


def linked_for(board):
    def run_linked(plan, host):
        simulated = SimulatedBoard(plan, host)
        simulated.run(Sandbox(simulated.modules(), sources=link_for(board).sources).load)

    return mock.patch.dict(RUNTIMES, cpython=run_linked)


def both_ways(name, signal, **options):
    board = find_board(name)
    angles = np.linspace(0, 1.4, len(board.leads))
    leads = np.column_stack([np.cos(angles), np.sin(angles)]) @ signal
    source = ArraySource(leads, patient.RATE_HZ, [lead.name for lead in board.leads])

    options = {"board": name, "fast": False, "runtime": "cpython", **options}
    written = play(source, **options)
    with linked_for(board):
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


@pytest.mark.slow
@pytest.mark.parametrize("name", ["picow-ads1292r", "esp32-ads1292r"])
def test_faults_resets_and_commands_give_the_same_events_and_answers(name):
    """Much of what these run is on flash until then, and the timer and the button go on."""
    commands = ("hello", "acknowledge", "pause_audio", "cancel", "relearn", "strip", "download")
    cues = [
        *(command_at(t + n / 5, each) for t in (9, 25) for n, each in enumerate(commands)),
        command_at(11, "set", values={"alarm.off": "pause", "ectopy.mode": "width"}),
        command_at(11.5, "set", values={"alarm.rate_low": 200}),
        command_at(12, "pause_audio", seconds=0),
        Cue(14, "reset_chip"),
        command_at(18, "set", values={"respiration.enabled": True, "recorder.mode": "on"}),
        Cue(18.5, "drive", ("cancel", 0)),
        Cue(22, "plug_chip", (False,)),
        command_at(24, "set", values={"gain": 4, "ble.enabled": True}),
        Cue(26, "drive", ("cancel", 1)),
        Cue(27, "plug_chip", (True,)),
        *(Cue(t, "reset", ("watchdog",)) for t in (32, 36, 40)),
        Cue(44, "reset", ("power",)),
        command_at(48, "set", values={"trigger.armed": False}),
        command_at(48.5, "set", values={"trigger.armed": True}),
        Cue(60, "send", ("03",)),
    ]
    source = patient.patient(patient.sinus(8), patient.ventricular_fibrillation(53))
    settings = {"trigger.armed": True, "trigger.cancel_s": 5, "trigger.holdoff_s": 5}
    options = {"cues": cues, "detached": [Detached("LA", 6, 7)], "runtime": "cpython", "fast": True}
    setup = Setup(source, find_board(name), settings, **options)
    written = replay(setup, through_failures=True)
    with linked_for(setup.board):
        linked = replay(setup, through_failures=True)
    assert "firmware error" not in str(written.answers)
    assert "set aside" in str(written.answers)
    assert written.of("pin", name="defib_trigger")
    assert (linked.events, linked.answers) == (written.events, written.answers)
