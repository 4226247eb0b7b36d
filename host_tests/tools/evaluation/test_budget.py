"""Each board has its room to spare. The figures are an emulator's counts, not timings."""

import json

import pytest

from beatkeeper.cli import main
from beatkeeper.device.boards import find_board
from beatkeeper.evaluation import budget
from support import data_path
from support.emulated import needs_emulator, use_esp32, use_pico_w

pytestmark = pytest.mark.slow

BRIEF = ("--warm-up", "1", "--duration", "1")


def bench(capsys, name, *arguments):
    board = find_board(name)
    assert main(["bench", "--json", "--board", name, "--runtime", board.mcu, *arguments]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["heap_free_bytes"] >= budget.least_free_heap_bytes(board)
    assert result["allocated_bytes_per_s"] == 0
    assert (result["estimate"] or result)["lost_frames"] == 0
    return result


@needs_emulator
def test_the_pico_in_sinus_rhythm(capsys):
    assert bench(capsys, "pico-ads1292")["cpu_percent"] <= budget.SINUS_CPU_PERCENT


@needs_emulator
def test_the_pico_in_fibrillation(capsys):
    arrest = (str(data_path("cudb/cu01")), "--start", "210")
    assert bench(capsys, "pico-ads1292", *arrest)["cpu_percent"] <= budget.FIBRILLATION_CPU_PERCENT


@needs_emulator
def test_the_pico_with_eight_leads(capsys):
    bench(capsys, "pico-ads1298", *BRIEF)


@needs_emulator
def test_the_pico_w(monkeypatch, capsys):
    use_pico_w(monkeypatch)
    result = bench(capsys, "picow-ads1292")
    assert result["cpu_percent"] <= budget.SINUS_CPU_PERCENT
    assert result["heap_free_bytes"] + sum(result["heap_by_module"].values()) < 215_000


@pytest.mark.parametrize(
    ("board", "version"),
    [
        ("esp32-ads1292", "1.27"),
        ("esp32-ads1298", "1.23"),
        pytest.param("esp32-ads1292", "1.23", marks=pytest.mark.long),
        pytest.param("esp32-ads1298", "1.27", marks=pytest.mark.long),
        pytest.param("healthypi4", "1.23", marks=pytest.mark.long),
        pytest.param("healthypi4", "1.27", marks=pytest.mark.long),
    ],
)
def test_the_esp32(board, version, monkeypatch, capsys):
    use_esp32(monkeypatch, version)
    result = bench(capsys, board, *BRIEF)
    assert (result["cpu_percent"], result["lost_frames"]) == (None, None)
    assert 0 < result["estimate"]["cpu_percent"] < 100
