"""For tests on the emulated RP2040 and ESP32."""

import contextlib
import subprocess
import sys
from unittest import mock

import pytest

from beatkeeper import patient
from beatkeeper.errors import InputError
from beatkeeper.simulation.emulator import install
from beatkeeper.simulation.emulator.board import EmulatedBoard
from beatkeeper.simulation.emulator.esp32 import install as esp32_install
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.runtimes import RUNTIMES
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.terminal import board_on_terminal


def _what_is_missing():
    try:
        install.find_uf2()
        install.find_node()
    except InputError as error:
        return str(error)
    return ""


needs_emulator = pytest.mark.skipif(bool(_what_is_missing()), reason=_what_is_missing())


def use_esp32(monkeypatch, version=None):
    """Have the ESP32 run this release of MicroPython, or any. Without it, the test is skipped."""
    try:
        esp32_install.find_qemu()
        usual = esp32_install.find_bin()
    except InputError as error:
        pytest.skip(str(error))
    if version:
        at_hand = [usual, *install.cache_folder().glob("ESP32_GENERIC-2*.bin")]
        fitting = [path for path in at_hand if f"v{version}.".encode() in path.read_bytes()]
        if not fitting:
            pytest.skip(f"needs MicroPython {version}'s ESP32_GENERIC in {install.cache_folder()}")
        monkeypatch.setenv("MICROPYTHON_BIN", str(fitting[0]))


def use_pico_w(monkeypatch):
    monkeypatch.delenv("MICROPYTHON_UF2", raising=False)
    try:
        install.find_uf2(radio=True)
    except InputError as error:
        pytest.skip(str(error))


@contextlib.contextmanager
def pico_with(files, speed=10, **options):
    """The port of an emulated Pico that holds just these files, with a patient connected."""

    def run(plan, host):
        EmulatedBoard({**plan, "files": {}}, host, files).run()

    setup = Setup(patient.patient(patient.sinus(600)), runtime="rp2040", **options)
    with mock.patch.dict(RUNTIMES, rp2040=run), board_on_terminal(setup, speed) as port:
        yield port


def observe(seconds, files=None, plain_core=False):
    """All that the board does until `seconds` into its input, or with `files`, into its run."""
    seen = []

    def observer(observation):
        seen.append(observation)
        elapsed_s = observation.uptime_s if files else observation.t or 0
        return b"" if elapsed_s < seconds and observation.uptime_s < 30 else None

    setup = Setup(patient.patient(patient.sinus(10)), runtime="rp2040", waveform=True)
    board = EmulatedBoard(setup.plan(), Rig(setup, observer), files)
    board.plain_core = plain_core
    board.run()
    return seen


def mpremote(port, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", port, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout
