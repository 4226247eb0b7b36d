"""What tests in several folders share."""

import os
from pathlib import Path

import pytest

from beatkeeper.device.sandbox import Sandbox
from beatkeeper.evaluation.signals.playing import play as play
from beatkeeper.inputs import open_input
from beatkeeper.simulation import runtimes

ROOT = Path(__file__).resolve().parents[2]
_USUAL_DATA = ROOT / "data" if (ROOT / "data").is_dir() else ROOT.parent / "shared" / "data"
DATA = Path(os.environ.get("BEATKEEPER_DATA") or _USUAL_DATA)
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
        pytest.skip(f"needs PhysioNet's {name}; run `make data`, or set BEATKEEPER_DATA")
    return path


def field_case(name):
    path = DATA.parent / "field-cases" / name
    if not path.is_file():
        pytest.skip(f"needs field-cases/{name}, beside the folder that BEATKEEPER_DATA names")
    return path


def record(name):
    return open_input(data_path(name))


def without_pins(outcome):
    return [event for event in outcome.events if event["type"] != "pin"]
