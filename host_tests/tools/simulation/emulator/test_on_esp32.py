"""The files that `flash` writes, on the stock image, with a real soft interrupt for each frame."""

import re

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board, load_boards
from beatkeeper.errors import DeviceError
from beatkeeper.simulation.emulator.esp32.board import EmulatedEsp32
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.setup import Cue, Setup, command_at
from support import play, record, without_pins
from support.emulated import use_esp32

pytestmark = pytest.mark.slow

CU01_ONSET_S = 214.2
ARMED = {"trigger.armed": True}
PULSE_S = 0.1
IN_CI = {("esp32-ads1292", "1.23"), ("esp32-ads1298", "1.27"), ("healthypi4", "1.27")}
EVERY_BOARD_AND_RELEASE = [
    pytest.param(name, version, marks=() if (name, version) in IN_CI else pytest.mark.long)
    for name, board in load_boards().items()
    if board.mcu == "esp32"
    for version in ("1.23", "1.27")
]


def emulate(source, settings=None, board="esp32-ads1292", **options):
    return play(source, settings, board=board, runtime="esp32", fast=False, **options)


def samples(outcome):
    return np.concatenate([wave.samples_uv for wave in outcome.waves], axis=1)


def run_program(main, before_each_exchange=lambda board, printed: None):
    """The board, and what it printed, once `main` has ended."""
    printed = bytearray()

    def observer(observation):
        printed.extend(observation.sent)
        before_each_exchange(board, printed)
        return b""

    setup = Setup(patient.patient(patient.sinus(5)), find_board("esp32-ads1292"))
    board = EmulatedEsp32(setup.plan(), Rig(setup, observer), {"boot.py": b"", "main.py": main})
    board.run()
    return board, printed.decode(errors="replace")


@pytest.mark.parametrize(("board", "version"), EVERY_BOARD_AND_RELEASE)
def test_a_cardiac_arrest_gives_the_shims_events_and_edges(board, version, monkeypatch):
    use_esp32(monkeypatch, version)
    options = {"board": board, "start_s": 200, "duration_s": 30, "waveform": True}
    emulated = emulate(record("cudb/cu01"), ARMED, **options)
    shim = play(record("cudb/cu01"), ARMED, **options)
    assert emulated.of("gap") == []
    assert without_pins(emulated) == without_pins(shim)
    assert np.array_equal(samples(emulated), samples(shim))
    assert emulated.violations == []
    alarms_s = emulated.times("pin", name="rate_alarm", level=1)
    assert any(CU01_ONSET_S < t < CU01_ONSET_S + 12 for t in alarms_s)
    rise_s, fall_s = emulated.times("pin", name="defib_trigger")[:2]
    assert rise_s == pytest.approx(shim.times("pin", name="defib_trigger")[0], abs=0.25)
    assert fall_s - rise_s == pytest.approx(PULSE_S, abs=0.0005)


@pytest.mark.long
def test_a_stall_is_a_gap_of_its_own_length_and_a_setting_is_stored(monkeypatch):
    use_esp32(monkeypatch)
    cues = [Cue(1, "stall", (50,)), command_at(2, "set", values={"alarm.rate_high": 133})]
    outcome = emulate(patient.patient(patient.sinus(6)), cues=cues, duration_s=4)
    stall, *writing = outcome.of("gap")
    assert stall["t"] == pytest.approx(1, abs=0.01) and 24 <= stall["samples"] <= 26
    assert writing and all(gap["t"] >= 2 for gap in writing)
    (answer,) = [answer for answer in outcome.answers if answer.get("answers") == "set"]
    assert "error" not in answer


@pytest.mark.long
@pytest.mark.parametrize("version", ["1.23", "1.27"])
def test_the_heap_that_is_called_free_can_be_had(version, monkeypatch):
    use_esp32(monkeypatch, version)
    main = b"""
import gc, time
held = [bytearray(1000) for _ in range(70)]
print("ready")
time.sleep_ms(1000)
before = gc.mem_alloc()
after = chain = None
try:
    while True:
        chain = (chain, 0)
except MemoryError:
    after = gc.mem_alloc()
    held.clear()
print("took", after - before)
"""

    def measure_once(board, printed):
        if b"ready" in printed and not board.requests.memory.heap:
            board.requests.memory.end()

    board, printed = run_program(main, measure_once)
    heap = board.requests.memory.heap
    taken = int(re.search(r"took (\d+)", printed)[1]) + heap.stand_in_bytes
    assert heap.free_bytes <= taken + 1024
    assert heap.free_bytes + heap.further_areas_bytes == pytest.approx(taken, abs=4096)
    assert 70_000 < heap.used_bytes < 76_000


@pytest.mark.long
@pytest.mark.parametrize(
    ("main", "cause"),
    [
        (b"bytearray(200_000)", "(?s)crashed on the emulated ESP32.*MemoryError"),
        (b"import machine; machine.Pin(34, machine.Pin.OUT)", "can only be input"),
        (b"import machine; machine.WDT(timeout=1000)\nwhile True: pass", "reset itself.*watchdog"),
    ],
)
def test_a_failure_is_named(main, cause, monkeypatch):
    use_esp32(monkeypatch)
    with pytest.raises(DeviceError, match=cause):
        run_program(main)
