import ast
import json
from functools import cache

import pytest

from beatkeeper import image
from beatkeeper.cli import main
from beatkeeper.device import payload
from beatkeeper.device.boards import find_board
from beatkeeper.errors import InputError
from beatkeeper.image.builder import link_for
from beatkeeper.image.bytecode import ESP32_MACHINE_CODE
from beatkeeper.image.linker.origins import functions_of
from support import ROOT


@cache
def image_of(name):
    return image.build(find_board(name))


@pytest.mark.parametrize("name", ["pico-ads1292", "esp32-ads1298"])
def test_a_board_gets_machine_code_for_its_processor(name):
    code = {"rp2040": 0x13, "esp32": 0x2B}[find_board(name).mcu]
    assert image_of(name)["firmware/dsp.mpy"][:3] == bytes([0x4D, 6, code])
    assert name.encode() in image_of(name)[image.CONFIG_FILE]


def test_the_other_port_and_chip_are_left_out():
    paths = " ".join(image_of("pico-ads1292"))
    assert "drivers_rp2040" in paths and "ads1292.mpy" in paths
    assert "esp32" not in paths and "ads1298" not in paths


def test_a_compile_error_names_its_file_and_line():
    def spoil(path, source):
        bad = "\n@micropython.viper\ndef bad(a: int) -> int:\n    return a / 2\nbad(1)\n"
        return source + bad if path == "firmware/core/history.py" else source

    line = (ROOT / "firmware/core/history.py").read_text().count("\n") + 3
    with pytest.raises(
        InputError, match=rf"firmware/core/history\.py does not compile.* line {line}:"
    ):
        image.build(find_board("pico-ads1292"), spoil)


def test_to_replaces_an_earlier_image_and_keeps_the_rest(tmp_path):
    assert main(["flash", "--to", str(tmp_path), "--set", "mains_hz=60"]) == 0
    (tmp_path / "firmware" / "ring.py").write_text("stale")
    (tmp_path / "notes.txt").write_text("mine")
    assert (
        main(["flash", "--to", str(tmp_path), "--board", "esp32-ads1298", "--set", "gain=4"]) == 0
    )
    found = {p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*") if p.is_file()}
    assert found == {*image_of("esp32-ads1298"), "notes.txt", "settings.json"}
    stored = json.loads((tmp_path / "settings.json").read_text())
    assert stored["values"] == {"mains_hz": 60, "gain": 4}


def test_to_will_not_overwrite_sources(tmp_path, capsys):
    (tmp_path / "firmware").mkdir()
    (tmp_path / "firmware" / "main.py").write_text("mine")
    assert main(["flash", "--to", str(tmp_path)]) == 2
    assert "choose another folder" in capsys.readouterr().err
    assert (tmp_path / "firmware" / "main.py").read_text() == "mine"


def test_plain_leaves_the_machine_code_as_it_was_compiled(tmp_path):
    assert main(["flash", "--to", str(tmp_path), "--plain"]) == 0
    source = link_for(find_board("pico-ads1292")).sources["firmware/dsp.py"]
    plain = (tmp_path / "firmware/dsp.mpy").read_bytes()
    assert plain == image.compile_module("firmware/dsp.py", source, "armv6m")
    assert len(plain) > len(image_of("pico-ads1292")["firmware/dsp.mpy"])


def test_each_kernel_that_the_esp32_keeps_as_machine_code_is_one_kernel():
    trees = [ast.parse(path.read_text()) for path in payload.device_sources()]
    kernels = [name for tree in trees for node, name in functions_of(tree) if node.decorator_list]
    assert {name: kernels.count(name) for name in ESP32_MACHINE_CODE} == dict.fromkeys(
        ESP32_MACHINE_CODE, 1
    )
