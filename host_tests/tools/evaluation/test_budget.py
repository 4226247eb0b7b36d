"""Each board has its room to spare. The figures are an emulator's counts, not timings."""

import json

import pytest

from beatkeeper.cli import main
from beatkeeper.device.boards import find_board
from beatkeeper.evaluation import budget
from support.emulated import use_esp32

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
