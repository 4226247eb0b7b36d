"""What tests in several folders share."""

import os
from pathlib import Path

import pytest

from beatkeeper.boards import DEFAULT_BOARD, find_board
from beatkeeper.inputs import open_input
from beatkeeper.sandbox import Sandbox
from beatkeeper.simulation import runtimes
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("BEATKEEPER_DATA") or ROOT.parent / "shared" / "data")
BOARDS = ("pico-ads1292", "pico-ads1298", "esp32-ads1292", "esp32-ads1298")

load = Sandbox(strict=True).load
"""Import a firmware module that needs no hardware, with the chip's limits enforced."""

needs_micropython = pytest.mark.skipif(
    not runtimes.micropython_available(), reason="MicroPython's unix port is not installed"
)


def data_path(name):
    """A record or folder of the ECG data. Without it, the test is skipped."""
    path = DATA / name
    if not (path.is_dir() or path.with_name(path.name + ".hea").is_file()):
        pytest.skip(f"needs PhysioNet's {name}; put it in the folder that BEATKEEPER_DATA names")
    return path


def record(name):
    return open_input(data_path(name))


def play(source, settings=None, *, board=DEFAULT_BOARD, fast=True, **options):
    """Replay a source, and insist that the driver kept the chip's rules."""
    outcome = replay(Setup(source, find_board(board), settings or {}, fast=fast, **options))
    assert outcome.violations == []
    return outcome


def without_pins(outcome):
    return [event for event in outcome.events if event["type"] != "pin"]
