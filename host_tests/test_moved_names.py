"""The public names of the first release are still found under those names.

The list lacks only the constants that laid out its networks' weights, which are in another format.
"""

import functools
import importlib
import re
from array import array
from pathlib import Path
from types import SimpleNamespace

import numpy
import pytest
import scipy

from beatkeeper import moved, patient
from beatkeeper.device.boards import find_board
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.shim.board import SimulatedBoard

_LISTED = Path(__file__).with_name("released_names.txt").read_text()
RELEASED = {module: names.split() for module, names in re.findall(r"(\S+):(.*(?:\n .*)*)", _LISTED)}


@functools.cache
def on_a_board(name):
    setup = Setup(patient.patient(patient.sinus(1)), find_board(name))
    hardware = SimulatedBoard(setup.plan(), Rig(setup, lambda _: b"")).modules()
    return Sandbox({**hardware, "ulab": SimpleNamespace(numpy=numpy, scipy=scipy)}).load


def load(module):
    if module.startswith("beatkeeper"):
        return importlib.import_module(module)
    return on_a_board("esp32-ads1292" if ".esp32" in module else "picow-ads1292")(module)


def has(holder, dotted):
    first, _, rest = dotted.partition(".")
    if not rest:  # a method may have become a field
        return hasattr(holder, first) or first in getattr(holder, "__annotations__", ())
    return hasattr(holder, first) and has(getattr(holder, first), rest)


# These were folders of device files, and a user's own may still lie there.
@pytest.mark.parametrize("module", sorted(RELEASED.keys() - {"firmware.detect", "firmware.stages"}))
def test_a_module_has_all_that_it_had(module):
    found = load(module)
    assert [name for name in RELEASED[module] if not has(found, name)] == []


def test_an_old_name_is_the_same_module_and_no_copy():
    for old in RELEASED:
        if old.startswith("beatkeeper"):
            assert load(old) is importlib.import_module(moved.current_name(old))


def test_a_moved_module_is_still_imported_from_its_old_package():
    from beatkeeper.emulator import bytecode
    from beatkeeper.live import simulated_cable

    from beatkeeper import boards

    assert boards.find_board is find_board
    assert bytecode.as_bytecode and simulated_cable.SimulatedCable


def test_a_file_of_the_shim_can_be_made_from_bytes():
    from beatkeeper.shim.filesystem import File

    closed = []
    with File(b"a", closed.append) as file:
        file.write(b"b")
    assert closed == [file.read()] == [b"ab"]


def test_weigh_gives_the_scores_of_the_network():
    old = load("firmware.detect.rhythm_network")
    features, work = bytearray(range(20, 80)), array("i", bytes(4 * 84))
    old.weigh(features, load("firmware.detect.rhythm_weights").WEIGHTS, work)
    network = old.RhythmNetwork()
    network.weigh(features)
    assert numpy.diff(work[:4]).tolist() == numpy.diff(network.scores).tolist() != [0, 0, 0]
    with pytest.raises(ValueError, match="own WEIGHTS"):
        old.weigh(features, b"others", work)


def test_a_session_that_is_given_a_time_sets_the_chip_up():
    load = on_a_board.__wrapped__("pico-ads1292")
    device = load("firmware.main")._build(find_board("pico-ads1292").device_config(), None, 0)
    session = load("firmware.session").Session(device, 4000)
    assert len(device.chip.leads) == session.pipeline.history.lead_count == 2
    assert session.pipeline.history.now_ms == 4000
