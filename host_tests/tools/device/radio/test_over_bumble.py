"""The commands with --port ble:NAME, through bleak and bumble to the whole firmware."""

import json
import sys

import pytest

import beatkeeper
from beatkeeper import patient
from beatkeeper.cli import main
from beatkeeper.device.link import Wave
from beatkeeper.device.radio import cable
from beatkeeper.recording.reader import Recording
from support.air import on_air
from support.monitoring import PATIENCE_S, eventually
from support.radio import KEY, radio_board

PORT = ["--port", "ble:BEA7"]


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr(cable, "FIND_S", PATIENCE_S)


@pytest.fixture
def air():
    with radio_board(patient.sinus(600)) as board, on_air(board) as air:
        yield air


def test_a_key_is_made_on_usb_and_settings_then_work_by_radio(key_file, capsys):
    key_file.unlink()
    with radio_board(patient.sinus(600), key=None) as board, on_air(board) as air:
        assert main(["settings", "--port", air.usb, "--radio-key", "new"]) == 0
        digits = key_file.read_text().split()[1]
        assert sys.platform == "win32" or key_file.stat().st_mode & 0o077 == 0
        said = "".join(capsys.readouterr())
        assert "ble:BEA7" in said
        assert digits not in said

        assert main(["settings", *PORT, "alarm.rate_high=141", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["alarm.rate_high"] == 141
        assert main(["settings", *PORT, "trigger.armed=true"]) == 2
        assert "the radio cannot change trigger.armed" in capsys.readouterr().err
        overheard = b"".join(air.link.overheard)
        assert b"alarm.rate_high" in overheard
        assert bytes.fromhex(digits)[:8] not in overheard
        assert digits[:16].encode() not in overheard

        assert main(["settings", "--port", air.usb, "--radio-key", "none"]) == 0
        assert not key_file.exists()
        assert "radio.key" not in board.files


def test_follow_goes_on_after_a_dropped_connection(air):
    with beatkeeper.follow("ble:Beatkeeper bea7", timeout=PATIENCE_S) as board:
        assert next(e for e in board.events("rate") if e["bpm"])["bpm"] == 72
        air.time_out()
        eventually(lambda: air.connections == 2)
        dropped_s = air.board.t
        wave = next(w for w in board.stream() if isinstance(w, Wave) and w.t > dropped_s)
        assert wave.samples_uv.shape == (2, 20)
        assert board.command("status")["radio"]["link"]["proved"]
    eventually(lambda: not air.board.radio.connected)


def test_download_gives_a_recording(air, tmp_path):
    eventually(lambda: air.board.t > 5)
    with beatkeeper.follow("ble:BEA7", timeout=PATIENCE_S) as board:
        board.command("strip")
    eventually(lambda: air.board.t > 8)
    assert main(["download", *PORT, "--out", str(tmp_path / "worn")]) == 0
    assert [e for e in Recording(tmp_path / "worn").events() if e["type"] == "mark"]
    assert KEY.hex().encode() not in (tmp_path / "worn").read_bytes()


def test_a_wrong_key_and_an_absent_board_are_named(air, key_file, capsys, monkeypatch):
    key_file.write_text("1 " + "00" * 32)
    assert main(["settings", *PORT]) == 2
    assert "Beatkeeper BEA7 has another key" in capsys.readouterr().err
    air.link.in_range = False
    monkeypatch.setattr(cable, "FIND_S", 0.3)
    assert main(["settings", *PORT]) != 0
    assert "cannot reach Beatkeeper BEA7: it must be in range" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["settings", *PORT], "Bluetooth is not available: there is no adapter"),
        (["monitor", "--http", "127.0.0.1:0", *PORT], "Bluetooth is not available"),
        (["settings", "--port", "ble:0001"], "no key for ble:0001"),
        (["settings", "--port", "ble:../x"], "This computer has keys for ble:BEA7"),
        (["settings", *PORT, "--radio-key", "new"], "over USB"),
        (["flash", *PORT], "over USB"),
    ],
)
def test_bad_input_is_named(capsys, arguments, cause):
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err


def test_a_damaged_key_file_is_named(key_file, capsys):
    key_file.write_bytes(b"\xff")
    assert main(["settings", *PORT]) == 2
    assert "is not a key" in capsys.readouterr().err
