import pytest

from beatkeeper import patient
from beatkeeper.simulation.setup import Cue, command_at
from support import play


@pytest.mark.parametrize(
    ("commands", "stalled_s"),
    [([command_at(5.01, "acknowledge")], 5), ([command_at(t, "status") for t in (2, 3, 4)], 8)],
    ids=["at once", "after reading slowly"],
)
def test_a_host_that_asks_and_then_stalls_still_hears_of_an_alarm(commands, stalled_s):
    reading = [(1, 1000), (stalled_s, 0), (stalled_s + 12, None)]  # from when, in bytes a second
    cues = [Cue(t, "host", (True, rate)) for t, rate in reading] + commands
    source = patient.patient(patient.sinus(stalled_s + 5), patient.asystole(8))
    outcome = play(source, cues=sorted(cues, key=lambda cue: cue.t), fast=False, waveform=True)
    assert outcome.of("alarm", name="asystole", on=True)
    assert [shed["events"] for shed in outcome.of("shed")] == [0]
