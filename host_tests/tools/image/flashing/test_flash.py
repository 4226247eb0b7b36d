"""`flash`, with the real mpremote, on the stock MicroPython image."""

import json
import os
import time

import pytest

from beatkeeper import image
from beatkeeper.cli import main
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.device.serial_port import Connection
from beatkeeper.download import records
from beatkeeper.download.fetch import fetch
from beatkeeper.image.flashing import flash, remote
from beatkeeper.simulation.emulator.board import EmulatedBoard
from support.emulated import mpremote, needs_emulator, pico_with

PATIENCE_S = 300


@pytest.fixture
def patient_host(monkeypatch):
    """On a loaded machine an emulator is far slower than a board."""
    monkeypatch.setattr(remote, "PROMPT_WAIT_S", PATIENCE_S)
    monkeypatch.setattr(flash, "_START_S", PATIENCE_S)


def hello(port):
    with Connection(port, PATIENCE_S) as connection:
        return connection.ask("hello")


def set_and_reflash(port, capsys):
    """A setting and a stored event survive a flash of the running board, and its reset."""
    with Connection(port, PATIENCE_S) as connection:
        first = connection.ask("hello")
        connection.ask("set", values={"alarm.rate_high": 133})
        connection.ask("strip")
    assert main(["flash", "--port", port]) == 0
    assert "is running" in capsys.readouterr().out
    second = hello(port)
    assert second["boot"] != first["boot"]
    assert second["settings"]["alarm.rate_high"] == 133
    with Connection(port, PATIENCE_S) as connection:
        boots = records.parse(fetch(connection).files).boots
    assert any(event.kind == 0x58 for boot in boots for event in boot.events)  # the mark
    return second


def test_a_board_that_never_answers_gives_a_timely_error(monkeypatch, capsys):
    monkeypatch.setattr(remote, "PROMPT_WAIT_S", 0.3)
    near, far = os.openpty()
    try:
        assert main(["flash", "--port", os.ttyname(far)]) == 1
    finally:
        os.close(near)
        os.close(far)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "no MicroPython prompt" in printed.err and "plug the board in again" in printed.err


def test_a_missing_port_is_named(tmp_path, capsys):
    assert main(["flash", "--port", str(tmp_path / "ttyACM9")]) == 2
    assert "ttyACM9: there is no such port" in capsys.readouterr().err


@pytest.mark.slow
@needs_emulator
def test_an_interrupted_flash_is_finished_and_a_setting_survives_the_next(
    patient_host, monkeypatch, capsys
):
    run = remote.Remote.run

    def interrupted(self, *commands, on_line=None, **options):
        def stop_halfway(line):
            if line.startswith("cp firmware/link"):
                raise KeyboardInterrupt

        return run(self, *commands, on_line=stop_halfway, **options)

    with pico_with({"main.py": b"print('mine')"}) as port:
        with monkeypatch.context() as patch:
            patch.setattr(remote.Remote, "run", interrupted)
            assert main(["flash", "--port", port]) == 130
        assert "main.py as main.py.bak" in capsys.readouterr().err
        assert main(["flash", "--port", port]) == 0
        assert set_and_reflash(port, capsys)["monitoring"]


@pytest.mark.slow
@needs_emulator
def test_an_old_board_that_streams_and_ignores_input_is_updated(patient_host, monkeypatch, capsys):
    files = image.build(find_board(DEFAULT_BOARD))
    old = {**files, "firmware/gone/old.mpy": b"old", "board_config.py": b"", "notes.txt": b"mine"}
    old["board_config.py"] = f"BOARD = {find_board(DEFAULT_BOARD).device_config()}".encode()
    old["firmware/core.mpy"] = image.build(
        find_board(DEFAULT_BOARD), lambda _, source: source + "\nOLD = 1\n"
    )["firmware/core.mpy"]
    deliver = EmulatedBoard.deliver
    ignored = []

    def deaf_for_two_seconds(board, data):
        if data and (not ignored or time.monotonic() < ignored[0] + 2):
            ignored.append(time.monotonic())
        else:
            deliver(board, data)

    with pico_with(old) as port:
        assert hello(port)["monitoring"]
        monkeypatch.setattr(EmulatedBoard, "deliver", deaf_for_two_seconds)
        assert main(["flash", "--port", port]) == 0
        assert ignored
        assert "copying 2 files" in capsys.readouterr().err
        program = "import json, os; print(json.dumps(os.listdir() + os.listdir('firmware')))"
        names = json.loads(mpremote(port, "exec", program))
    assert "notes.txt" in names
    assert not {"gone", "board_config.py"} & set(names)


@pytest.mark.long
@needs_emulator
def test_a_refused_board_is_left_monitoring_as_it_was(patient_host, capsys):
    with pico_with(image.build(find_board(DEFAULT_BOARD))) as port:
        assert main(["flash", "--port", port, "--board", "picow-ads1292"]) == 2
        assert "has no radio" in capsys.readouterr().err
        assert hello(port)["board"] == DEFAULT_BOARD
