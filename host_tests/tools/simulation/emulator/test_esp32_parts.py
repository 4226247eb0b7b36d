"""What needs no QEMU: finding it, judging an image, and the meters' arithmetic."""

import platformdirs
import pytest

from beatkeeper.cli import main
from beatkeeper.simulation.emulator import install as rp2040_install
from beatkeeper.simulation.emulator.esp32 import install
from beatkeeper.simulation.emulator.esp32.meters import MemoryMeter, TimeMeter

QEMU = "qemu-system-xtensa"


@pytest.fixture
def cache(monkeypatch, tmp_path):
    """An empty cache folder, and nothing named in the environment."""
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    for name in ("BEATKEEPER_QEMU", "MICROPYTHON_BIN", "MICROPYTHON_UF2"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def program(path, script="echo 'esp32   Espressif ESP32 machine'"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


def stock_like(chip_id=0):
    header = b"\xe9".ljust(12, b"\0") + chip_id.to_bytes(2, "little")
    return header.ljust(0x7000, b"\xff") + b"\xaa\x50 MicroPython"


def complaint(capsys):
    assert main(["bench", "--runtime", "esp32"]) == 2
    return capsys.readouterr().err


def test_the_named_qemu_comes_before_the_cached_and_that_before_the_path(cache, monkeypatch):
    assert program(cache / "path" / QEMU) == install.find_qemu()
    assert program(cache / "qemu" / "bin" / QEMU) == install.find_qemu()
    monkeypatch.setenv("BEATKEEPER_QEMU", str(cache / "own" / "emulator"))
    assert program(cache / "own" / "emulator") == install.find_qemu()
    monkeypatch.setenv("BEATKEEPER_QEMU", str(cache / "own"))
    assert program(cache / "own" / QEMU) == install.find_qemu()


def test_an_image_is_the_named_the_usual_or_the_newest(cache, monkeypatch):
    names = ["RPI_PICO-20240602-v1.23.0.uf2", "RPI_PICO-20251209-v1.27.0.uf2"]
    for name in [*names, "RPI_PICO_W-20260101-v1.28.0.uf2"]:
        (cache / name).touch()
    assert rp2040_install.find_uf2().name == names[1]
    assert rp2040_install.find_uf2(radio=True).name.startswith("RPI_PICO_W-")
    (cache / rp2040_install.UF2_NAME).touch()
    assert rp2040_install.find_uf2().name == rp2040_install.UF2_NAME
    monkeypatch.setenv("MICROPYTHON_BIN", str(cache / names[0]))
    assert install.find_bin().name == names[0]


def test_a_missing_image_is_named_with_its_source(cache, capsys):
    assert "micropython.org/download/ESP32_GENERIC" in complaint(capsys)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "it is not here"),
        ("echo 'sim   sim machine'", "has no esp32 machine"),
        ("echo 'libslirp.so.0 is missing' >&2; exit 127", "libslirp"),
    ],
)
def test_an_unfit_qemu_is_named_with_the_source_of_a_fit_one(script, cause, cache, capsys):
    (cache / "ESP32_GENERIC-20240602-v1.23.0.bin").write_bytes(stock_like())
    if script:
        program(cache / "path" / QEMU, script)
    told = complaint(capsys)
    assert cause in told and "github.com/espressif/qemu/releases" in told


@pytest.mark.parametrize("contents", [b"", stock_like(chip_id=9), stock_like()[:0x7000]])
def test_a_file_that_is_no_esp32_image_is_refused(contents, cache, monkeypatch, capsys):
    program(cache / "path" / QEMU)
    (cache / "image").write_bytes(contents)
    monkeypatch.setenv("MICROPYTHON_BIN", str(cache / "image"))
    assert "is not MicroPython's .bin for the ESP32" in complaint(capsys)


def test_the_radio_is_refused(cache, capsys):
    assert main(["bench", "--runtime", "esp32", "--set", "ble.enabled=true"]) == 2
    assert "QEMU has no radio" in capsys.readouterr().err


def test_a_qemu_that_stops_is_quoted(cache, capsys):
    (cache / "ESP32_GENERIC-20240602-v1.23.0.bin").write_bytes(stock_like())
    script = """[ "$2" = help ] && echo esp32 && exit; echo 'no ROM' >&2; exit 1"""
    program(cache / "path" / QEMU, script)
    assert main(["bench", "--runtime", "esp32"]) != 0
    assert "QEMU stopped: no ROM" in capsys.readouterr().err


def test_free_heap_counts_one_more_area_and_gives_back_the_stand_ins():
    meter = MemoryMeter()
    meter.stand_in_bytes = 3000
    meter.system_blocks += [1500, 12_800, 6400]
    meter.take_totals(used_bytes=100_000, mem_free_bytes=5000 + 12_800)
    heap = meter.heap
    assert (heap.used_bytes, heap.further_areas_bytes) == (97_000, 6250)
    assert heap.free_bytes == 5000 + 3000 + 12_500


@pytest.mark.parametrize(("later_bytes", "rate"), [(1000, 0), (1640, 320), (900, None)])
def test_allocation_is_unknown_across_a_collection(later_bytes, rate):
    meter = MemoryMeter()
    meter.take_count(10**9, 1000)
    meter.take_count(3 * 10**9, later_bytes)
    assert meter.allocated_bytes_per_s() == rate


def test_a_sleep_ends_at_its_interrupt_or_at_an_earlier_request():
    meter = TimeMeter()
    meter.begin(1000)
    meter.sleep(1100, until_ns=1500)
    meter.wake(1600)
    meter.sleep(1700, until_ns=2500)
    meter.wake(2000)
    assert meter.busy_percent() == pytest.approx(30)
