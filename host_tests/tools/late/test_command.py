import json

import pytest

from beatkeeper.cli import main
from beatkeeper.device.boards import find_board
from beatkeeper.device.serial_port import Connection
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.terminal import board_on_terminal
from support import data_path
from support.late_signals import beat, rhythm

CONTRACT = {"fqrs_ms", "rms40_uv", "las40_ms", "noise_uv", "beats", "positive"}


def run(capsys, *arguments):
    status = main(["late-potentials", *map(str, arguments)])
    return status, *capsys.readouterr()


def test_a_file_gives_json_and_a_plot(capsys, tmp_path):
    plot = tmp_path / "late.svg"
    status, out, _ = run(capsys, data_path("ptbdb/s0312lre"), "--json", "--plot", plot)
    result = json.loads(out)
    assert status == 0
    assert set(result) >= CONTRACT
    assert (result["positive"], result["kors"]) == (False, False)
    assert f"{result['fqrs_ms']} ms" in plot.read_text()


@pytest.mark.parametrize("duration_s", [0.3, 10])
def test_a_short_excerpt_is_inconclusive(capsys, tmp_path, duration_s):
    plot = tmp_path / "late.png"
    path = data_path("ptbdb/s0312lre")
    status, out, _ = run(capsys, path, "--start", 20, "--duration", duration_s, "--plot", plot)
    assert status == 0
    assert "inconclusive (too few beats" in out
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [
        ("mitdb/100", [], "gives MLII, V5"),
        ("ptbdb/s0312lre", ["--board", "pico-ads1292"], "pico-ads1292 lacks"),
        ("ptbdb/s0312lre", ["--set", "sample_rate_hz=500"], "1000 or more"),
        ("ptbdb/s0312lre", ["--plot", "late.txt"], ".png"),
        ("ptbdb/s0312lre", ["--port", "any"], "not both"),
    ],
)
def test_bad_input_names_its_cause(capsys, name, more, cause):
    status, out, error = run(capsys, data_path(name), *more)
    assert (status, out) == (2, "")
    assert cause in error


@pytest.mark.slow
def test_a_live_board_is_measured_and_left_as_it_was(capsys):
    setup = Setup(rhythm([beat(90, 40)] * 1500), find_board("pico-ads1298"), fast=True)
    with board_on_terminal(setup, speed=10) as port:
        status, out, _ = run(capsys, "--port", port, "--set", "late.beats=40", "--json")
        with Connection(port) as board:
            settings = board.ask("hello")["settings"]
    result = json.loads(out)
    assert (status, result["beats"], result["positive"]) == (0, 40, True)
    assert (settings["sample_rate_hz"], settings["late.beats"]) == (500, 250)
