import json

import pytest

from beatkeeper import image
from beatkeeper.cli import main
from support import needs_micropython
from support.emulated import needs_emulator

BRIEF = ["--warm-up", "0.5", "--duration", "1"]


def bench(capsys, *arguments):
    assert main(["bench", "--json", *BRIEF, *arguments]) == 0
    return json.loads(capsys.readouterr().out)


def test_cpython_does_not_pretend_to_know_the_heap(capsys):
    result = bench(capsys, "--runtime", "cpython")
    assert (result["heap_free_bytes"], result["allocated_bytes_per_s"]) == (None, None)
    assert result["cpu_percent"] > 0 and result["lost_frames"] == 0


@needs_micropython
def test_the_unix_port_counts_allocations(capsys):
    assert bench(capsys, "--runtime", "micropython")["allocated_bytes_per_s"] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--runtime", "rp2040"], "micropython.org/download"),
        (["--runtime", "rp2040", "--board", "esp32-ads1292"], "cannot run esp32-ads1292"),
        (["--runtime", "cpython", "--bytecode"], "--bytecode"),
        (["--runtime", "cpython", "--duration", "0"], "duration"),
        (["--runtime", "cpython", "--warm-up", "nan"], "warm-up"),
    ],
)
def test_bad_input_is_named(arguments, cause, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("MICROPYTHON_UF2", str(tmp_path / "none.uf2"))
    assert main(["bench", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_a_file_that_is_no_pico_image_is_refused(monkeypatch, tmp_path, capsys):
    (tmp_path / "other.uf2").write_bytes(bytes(1024))
    monkeypatch.setenv("MICROPYTHON_UF2", str(tmp_path / "other.uf2"))
    assert main(["bench", "--runtime", "rp2040"]) == 2
    assert "is not MicroPython for" in capsys.readouterr().err


@pytest.mark.slow
@needs_emulator
def test_the_emulator_shows_each_task_beside_its_bytecode(capsys):
    result = bench(capsys, "--runtime", "rp2040", "--bytecode")
    in_tasks = sum(task["cpu_percent"] for task in result["tasks"].values())
    assert 0.7 * result["cpu_percent"] < in_tasks < result["cpu_percent"]
    assert result["bytecode"]["cpu_percent"] > 2 * result["cpu_percent"]
    assert (result["allocated_bytes_per_s"], result["lost_frames"]) == (0, 0)
    assert 0 < result["heap_free_bytes"] < 246_000 - result["heap_by_module"]["firmware.core"]


@pytest.mark.slow
@needs_emulator
def test_the_emulator_notices_an_allocation(monkeypatch, capsys):
    wasteful = """
_step = ShockStage.step
def _wasteful_step(self):
    micropython.heap_lock()
    locked = micropython.heap_unlock()
    if locked:
        micropython.heap_unlock()
    self.junk = [0, 0]  # two blocks
    if locked:
        micropython.heap_lock()
    _step(self)
ShockStage.step = _wasteful_step
import micropython
"""
    build = image.build

    def spoil(path, source):
        return source + wasteful if path == "firmware/shock/stage.py" else source

    monkeypatch.setattr(image, "build", lambda board, _: build(board, spoil))
    allocated = bench(capsys, "--runtime", "rp2040")["allocated_bytes_per_s"]
    assert allocated == pytest.approx(25 * 32, rel=0.1)
