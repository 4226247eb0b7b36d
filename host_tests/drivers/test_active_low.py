"""An output that is low when active does all that the others do, and nothing else."""

from dataclasses import replace

import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Cue, Setup
from support.emulated import needs_emulator

OUTPUTS = ("rate_alarm", "defib_trigger", "sync", "fault", "buzzer", "alarm_led")
HASTY = {"trigger.armed": True, "trigger.mode": "rate", "trigger.confirm_ms": 500}


def pulses(board, runtime, **options):
    source = patient.patient(patient.ventricular_tachycardia(14, bpm=220))
    outcome = replay(Setup(source, board, HASTY, runtime=runtime, **options))
    return {name: outcome.of("pin", name=name) for name in ("defib_trigger", "sync", "rate_alarm")}


@pytest.mark.parametrize(
    ("name", "runtime"),
    [
        ("pico-ads1292", "cpython"),
        ("esp32-ads1292", "cpython"),
        pytest.param("pico-ads1292", "rp2040", marks=[pytest.mark.slow, needs_emulator]),
    ],
)
def test_inverted_outputs_give_the_same_pin_events_through_a_start_and_a_reset(name, runtime):
    board = find_board(name)
    cues = [Cue(11, "reset", ("watchdog",))]
    plain = pulses(board, "cpython", cues=cues)
    inverted = pulses(replace(board, active_low=OUTPUTS, pulled_up=OUTPUTS), runtime, cues=cues)
    assert plain["defib_trigger"]
    for pin, edges in plain.items():
        before_reset = [edge for edge in edges if edge["t"] < 10.9]
        assert [(edge["level"], edge["t"]) for edge in inverted[pin] if edge["t"] < 10.9] == [
            (edge["level"], pytest.approx(edge["t"], abs=0.03)) for edge in before_reset
        ]
    assert len(inverted["defib_trigger"]) == len(plain["defib_trigger"])
