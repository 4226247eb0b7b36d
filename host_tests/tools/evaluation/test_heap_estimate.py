import pytest

from beatkeeper.cli import main
from beatkeeper.device import payload
from beatkeeper.device.boards import find_board
from beatkeeper.errors import InputError
from beatkeeper.evaluation import budget
from beatkeeper.evaluation.heap_estimate import WORKING_ROOM_BYTES, check_room, estimate

TOLERANCE_BYTES = 3000  # of the estimate; the emulators hold the floors exactly


@pytest.mark.slow
@pytest.mark.parametrize("name", ["esp32-ads1292", "esp32-ads1298", "pico-ads1298"])
def test_an_image_leaves_its_board_room(name):
    board = find_board(name)
    least_bytes = max(budget.least_free_heap_bytes(board) - TOLERANCE_BYTES, WORKING_ROOM_BYTES)
    assert estimate(board).free_bytes >= least_bytes


def test_a_board_pays_only_for_what_is_on():
    board = find_board("pico-ads1292")
    without, with_pace = estimate(board), estimate(board, {"pace.enabled": True})
    assert with_pace.used_bytes["machine code"] > without.used_bytes["machine code"] + 2000


@pytest.mark.slow
@pytest.mark.parametrize(
    "growth",
    [
        "BUFFER = bytearray(150_000)\n",
        f"TABLE = {bytes(150_000)!r}\n",
    ],
    ids=["buffer", "constant"],
)
def test_a_firmware_that_outgrows_its_board_is_refused(growth, monkeypatch):
    read = payload.read
    grown = payload.ROOT / "firmware/main.py"
    monkeypatch.setattr(payload, "read", lambda path: read(path) + growth * (path == grown))
    with pytest.raises(InputError, match="memory of esp32-ads1292 cannot hold the firmware"):
        check_room(find_board("esp32-ads1292"), {})


@pytest.mark.slow
def test_a_pico_w_has_room_for_its_radio_and_the_roomiest_esp32_has_not():
    check_room(find_board("picow-ads1292"), {"ble.enabled": True})
    with pytest.raises(InputError, match="cannot hold ble"):
        check_room(find_board("healthypi4"), {"ble.enabled": True})


def test_flash_names_the_setting_that_has_no_room_and_writes_nothing(tmp_path, capsys):
    arguments = ["--board", "esp32-ads1298", "--set", "ble.enabled=true", "--set", "gain=4"]
    assert main(["flash", "--to", str(tmp_path), *arguments]) == 2
    assert "cannot hold ble.enabled=true: it is about" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
