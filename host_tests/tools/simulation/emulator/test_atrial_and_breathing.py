"""The chips' own machine code gives the shim's events of the atria and of breathing."""

import pytest

from beatkeeper import patient
from support import play, without_pins
from support.emulated import needs_emulator, use_esp32

pytestmark = pytest.mark.slow

CASES = {
    "af": (patient.atrial_fibrillation(9, 130), {}),
    "sv_run": (patient.supraventricular(9, 90, "NNNNNNNNSSSNNN"), {"respiration.enabled": True}),
}


@pytest.mark.parametrize("event", CASES)
@pytest.mark.parametrize(
    ("runtime", "board"),
    [
        pytest.param("rp2040", "pico-ads1292", marks=needs_emulator),
        pytest.param("esp32", "esp32-ads1292", marks=pytest.mark.long),
    ],
)
def test_the_events_are_the_shims(runtime, board, event, monkeypatch):
    if runtime == "esp32":
        use_esp32(monkeypatch)
    rhythm, settings = CASES[event]
    source = patient.patient(rhythm, chest=[patient.breathing(9, 30)])
    emulated = play(source, settings, board=board, runtime=runtime, fast=False)
    assert emulated.of(event)
    assert bool(emulated.of("breath")) == bool(settings)
    assert without_pins(emulated) == without_pins(play(source, settings, board=board))
