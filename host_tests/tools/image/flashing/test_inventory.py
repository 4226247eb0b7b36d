import dataclasses
from pathlib import PurePosixPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatkeeper.device.boards import find_board
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.image.flashing.inventory import Changes, Inventory, sha256

IMAGE = dict.fromkeys(
    ["main.py", "boot.py", "firmware/a.mpy", "firmware/dsp/b.mpy", "board_config.mpy"], b"new"
)
PICO = Inventory([1, 25, 0], "Raspberry Pi Pico with RP2040", "rp2", 4870, None, [], {}, [])


def holding(files):
    return dataclasses.replace(
        PICO,
        names=sorted({path.partition("/")[0] for path in files}),
        files={path: sha256(contents) for path, contents in files.items()},
        folders=sorted({str(p) for path in files for p in PurePosixPath(path).parents[:-1]}),
    )


def test_a_board_that_is_up_to_date_is_left_alone():
    assert Changes.between(holding(IMAGE), IMAGE) == Changes({}, [], [], [], [])


@given(
    st.dictionaries(st.sampled_from([*IMAGE, "firmware/a.py", "drivers/x/old.mpy"]), st.booleans())
)
def test_any_earlier_state_becomes_the_image_and_main_comes_last(fresh):
    files = {"board_config.mpy": b"new"} | {p: b"new" if f else b"old" for p, f in fresh.items()}
    changes = Changes.between(holding(files), IMAGE)
    kept = {path: data for path, data in files.items() if path not in changes.stale_files}
    assert kept | {path: IMAGE[path] for path in changes.copies} == IMAGE
    assert files == IMAGE or changes.copies[-1] == "main.py"
    assert changes.stale_folders == (
        ["drivers/x", "drivers"] if "drivers/x/old.mpy" in files else []
    )


def test_another_projects_files_are_renamed_and_not_removed():
    found = holding({"main.py": b"theirs", "drivers/oled.py": b"theirs"})
    found.names.append("main.py.bak")
    changes = Changes.between(found, IMAGE)
    assert changes.renames == {"drivers": "drivers.bak", "main.py": "main.py.bak1"}
    assert changes.stale_files == []
    assert changes.copies[0] == "board_config.mpy"


@pytest.mark.parametrize(
    ("board", "differences", "cause"),
    [
        ("pico-ads1292", {"version": [1, 22, 2], "mpy": 4614}, "1.22.2"),
        ("pico-ads1292", {"version": [2, 0, 0], "mpy": 4103}, "2.0.0"),
        ("pico-ads1292", {"machine": "Raspberry Pi Pico2 with RP2350", "mpy": 7942}, "RP2350"),
        ("esp32-ads1292", {}, "--board"),
        ("esp32-ads1292", {"platform": "esp32", "machine": "ESP32C3", "mpy": 12038}, "ESP32C3"),
    ],
)
def test_an_unfit_micropython_is_refused(board, differences, cause):
    PICO.check(find_board("pico-ads1292"))
    with pytest.raises(InputError, match=cause):
        dataclasses.replace(PICO, **differences).check(find_board(board))


def machine_of(name):
    if "ESP32" not in name:
        return dataclasses.replace(PICO, machine=name)
    return dataclasses.replace(PICO, machine=name, platform="esp32", mpy=11014)


@pytest.mark.parametrize(
    ("board", "machine", "cause"),
    [
        ("esp32-ads1292", "Generic ESP32S3 module with ESP32S3", "ESP32-S3.*no --board fits"),
        ("healthypi4", "LOLIN_S2_MINI with ESP32-S2FN4R2", "processor ESP32-S2,"),
        ("esp32-ads1298", "ESP32C3 module with ESP32C3", "processor ESP32-C3,"),
        ("esp32-ads1292r", "ESP32C6 module with ESP32C6", "processor ESP32-C6,"),
        ("picow-ads1292", "Raspberry Pi Pico 2 W with RP2350", "processor RP2350,"),
        ("picow-ads1292r", "Raspberry Pi Pico with RP2040", "no radio.*among pico-ads1292,"),
        ("pico-ads1292", "Generic ESP32 module with ESP32", "processor ESP32,.*among esp32-"),
        ("healthypi4", "Generic ESP32 module with SPIRAM with ESP32", "pin 17 for its external"),
    ],
)
def test_hardware_that_the_pins_do_not_fit_is_refused_by_name(board, machine, cause):
    with pytest.raises(InputError, match=cause):
        machine_of(machine).check(find_board(board))


@pytest.mark.parametrize(
    ("board", "machine"),
    [
        ("healthypi4", "Generic ESP32 module with ESP32"),
        ("esp32-ads1298", "Generic ESP32 module with SPIRAM with ESP32"),
        ("esp32-ads1292", "TinyPICO with ESP32-PICO-D4"),
        ("picow-ads1292", "Raspberry Pi Pico W with RP2040"),
        ("pico-ads1292", "Raspberry Pi Pico W with RP2040"),
    ],
)
def test_hardware_that_they_fit_is_taken(board, machine):
    assert machine_of(machine).check(find_board(board)) is None


@pytest.mark.parametrize("printed", [[], ['inventory ["name", "a"]'], ['inventory ["por']])
def test_a_list_cut_short_is_not_trusted(printed):
    with pytest.raises(DeviceError, match="garbled"):
        Inventory.parse(printed)
