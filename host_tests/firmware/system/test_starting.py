"""A board that cannot start says so and tries again, and no stored setting keeps it from it."""

import pytest

from beatkeeper import patient
from beatkeeper.device import firmware
from beatkeeper.device.boards import find_board
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.simulation import runtimes
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Cue, Setup, command_at
from beatkeeper.simulation.shim.board import SimulatedBoard
from support import needs_micropython

PORTS = ("pico-ads1292", "esp32-ads1292")
RADIOS = ("picow-ads1292", "esp32-ads1292")
DEVICE = ("firmware.system.device", "Device", "__init__")
PIPELINE = ("firmware.pipeline", "Pipeline", "__init__")
OUTAGE = ("firmware.system.outage", "Outage", "__init__")
RESET = Cue(2, "reset", ("watchdog",))


def start(board, cues=(), settings=None, seconds=20, **options):
    source = patient.patient(patient.sinus(seconds))
    setup = Setup(source, find_board(board), settings or {}, cues=cues, fast=True, **options)
    return replay(setup, through_failures=True)


def hellos(outcome):
    return [answer for answer in outcome.answers if answer.get("answers") == "hello"]


def fault(outcome):
    return [(pin["t"], pin["level"]) for pin in outcome.of("pin", name="fault")]


@pytest.mark.parametrize("board", [*PORTS, "healthypi4"])
def test_fault_is_active_from_the_boot_until_monitoring_runs(board):
    *first_boot, (raised_s, _), (cleared_s, level) = fault(start(board, [RESET], seconds=6))
    assert first_boot[-2:] == [(0, 1), (0, 0)]
    assert (raised_s, level) == (pytest.approx(2, abs=0.05), 0)
    assert 3.5 < cleared_s < 5


@pytest.mark.parametrize("board", PORTS)
def test_a_board_that_is_stopped_shows_the_fault_through_a_soft_reset(board):
    cues = [Cue(1, "send", ("03",)), Cue(2, "reset", ("soft",))]
    assert [level for _, level in fault(start(board, cues, seconds=9))] == [1, 0, 1]


@pytest.mark.parametrize(
    "runtime", ["cpython", pytest.param("micropython", marks=needs_micropython)]
)
@pytest.mark.parametrize("board", PORTS)
def test_a_device_that_cannot_be_built_says_why_sounds_and_is_tried_again(board, runtime):
    cues = [
        Cue(1, "run_out_of_memory", (*DEVICE, 3)),
        RESET,
        command_at(3, "hello", id="~}"),
        command_at(5, "set", values={"gain": 4}, id=2),
    ]
    outcome = start(board, cues, seconds=16, runtime=runtime)
    _, told, hello, refusal, *_ = outcome.answers
    assert "MemoryError" in told["failure"]
    assert (hello["id"], hello["monitoring"]) == ("~}", False)
    assert hello["last_failure"] == told["failure"]
    assert refusal["error"] == f"the board is not monitoring: {told['failure']}"
    assert sum(2 < t < 8 for t in outcome.times("pin", name="buzzer", level=1)) == 9
    assert 8 < fault(outcome)[-1][0] < 12
    assert hellos(outcome)[-1]["monitoring"]


@pytest.mark.parametrize("board", PORTS)
def test_a_device_that_was_half_built_leaves_the_pulses_to_the_next(board):
    cues = [Cue(1, "run_out_of_memory", ("firmware.system.commands", "Commands", "__init__", 1))]
    outcome = start(board, [*cues, RESET], seconds=12)
    assert outcome.times("pin", name="sync", level=1)[-1] > 10


def test_an_import_that_fails_is_reported_and_tried_again(monkeypatch):
    class ShortOfMemory(Sandbox):
        tries = 0

        def _load(self, name):
            if name == "firmware.link.frames" and self.tries < 2:
                self.tries += 1
                raise MemoryError("memory allocation failed")
            return super()._load(name)

    def run(plan, host):
        board = SimulatedBoard(plan, host)
        board.run(ShortOfMemory(board.modules()).load)

    monkeypatch.setitem(runtimes.RUNTIMES, "cpython", run)
    outcome = start(PORTS[0], seconds=5, runtime="cpython")
    assert "did not load: MemoryError" in outcome.answers[0]["failure"]
    assert fault(outcome) == [(0, 1), (0, 0)]
    assert outcome.of("rate")[-1]["bpm"] == 72


@pytest.mark.parametrize("board", PORTS)
def test_errors_that_go_on_end_in_a_reset(board):
    cues = [Cue(1, "run_out_of_memory", (*PIPELINE, 5)), command_at(2, "set", values={"gain": 4})]
    outcome = start(board, cues, seconds=26)
    assert len(outcome.restarts) == 1
    assert outcome.of("alarm", name="device_fault", on=True)[0]["t"] < 4
    assert outcome.of("rate")[-1]["bpm"] == 72


@pytest.mark.parametrize("board", PORTS)
def test_a_failure_that_cannot_be_handled_sounds_and_ends_in_a_reset(board):
    """At a first start, so that no watchdog runs yet."""
    cues = [
        Cue(1, "run_out_of_memory", (*DEVICE[:2], "_switch_recorder", 1)),
        Cue(1, "run_out_of_memory", (*OUTAGE, 2)),
        Cue(2, "reset", ("power",)),
    ]
    outcome = start(board, cues, seconds=15)
    assert sum(2 < t < 6 for t in outcome.times("pin", name="buzzer", level=1)) >= 6
    assert outcome.of("alarm", name="device_fault", on=True)
    assert outcome.of("rate")[-1]["bpm"] == 72


def test_a_setting_that_the_board_cannot_start_with_is_set_aside_but_stays_stored():
    values = {"sample_rate_hz": 1000, "alarm.rate_high": 150}
    cues = [
        Cue(1, "run_out_of_memory", (*PIPELINE, 3)),
        command_at(2, "set", values=values),
        Cue(15, "reset", ("power",)),
    ]
    *_, reduced, afresh = (hello for hello in hellos(start(PORTS[0], cues)) if hello["monitoring"])
    assert (reduced["rate_hz"], reduced["settings"]["alarm.rate_high"]) == (500, 150)
    assert "sample_rate_hz set aside" in reduced["settings_problem"]
    assert "MemoryError" in reduced["settings_problem"]
    assert (afresh["rate_hz"], afresh["settings_problem"]) == (1000, "")


@pytest.mark.parametrize("kind", ["panic", "watchdog", "power"])
@pytest.mark.parametrize("board", RADIOS)
def test_a_radio_that_crashes_the_board_does_so_once(board, kind):
    cues = [Cue(1, "spoil_radio", (kind,)), command_at(2, "set", values={"ble.enabled": True})]
    outcome = start(board, cues, seconds=12)
    hello = hellos(outcome)[-1]
    assert len(outcome.restarts) == 1
    assert (hello["monitoring"], hello["settings"]["ble.enabled"]) == (True, False)
    assert "ble.enabled set aside" in hello["settings_problem"]
    assert outcome.of("rate")[-1]["bpm"] == 72


@pytest.mark.parametrize("board", RADIOS)
def test_a_board_that_keeps_crashing_with_its_radio_on_comes_up_without(board):
    cues = [RESET, Cue(8, "reset", ("panic",))]
    monitoring = [
        hello["settings"]["ble.enabled"]
        for hello in hellos(start(board, cues, {"ble.enabled": True}, seconds=12))
        if hello["monitoring"]
    ]
    assert monitoring == [True, True, False]


@pytest.mark.parametrize("values", [{"leads": 5}, {"alarm.off": "vf"}, {"gain": [1]}])
def test_no_settings_file_keeps_the_board_from_monitoring(values):
    files = {"settings.json": firmware.settings_file.encode(values).decode()}
    (hello,) = hellos(start(PORTS[0], seconds=1, files=files))
    assert hello["monitoring"]
    assert "was not used" in hello["settings_problem"]
