"""Who gets what from the radio link."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device import firmware
from beatkeeper.device.link import encode_command
from beatkeeper.device.radio.listener import Refused
from beatkeeper.device.settings import SCHEMA
from beatkeeper.simulation.setup import Cue
from support.radio import KEY, Host, Stranger, greeted, radio_board

GREETING = b"\x01" + b"n" * 16
OTHER_KEY = bytes(32)
LIMIT = {"alarm.rate_high": 199}
ARREST = np.hstack([patient.sinus(14), patient.ventricular_fibrillation(14)])
OPEN = [name for name in SCHEMA if name.startswith(("alarm.", "st.", "link."))]


@pytest.fixture
def board():
    with radio_board() as board:
        yield board


def got_nothing(stranger):
    """But for the challenge, which fills two packets. Nor has it changed the limit."""
    board = stranger.board
    board.run(1)
    limit = board.usb.ask("hello")["settings"]["alarm.rate_high"]
    return sum(map(len, stranger.packets)) <= 40 and limit == 120


def test_a_listener_that_says_nothing_gets_the_heart_rate_alone(board):
    stranger = Stranger(board)
    board.run(12)
    assert (stranger.packets, board.radio.connected) == ([], True)
    assert len(board.heart_rates) >= 11


@pytest.mark.parametrize("greets", [False, True])
def test_a_command_with_no_key_gets_nothing(board, greets):
    stranger = Stranger(board)
    stranger.write(GREETING * greets)
    board.run(0.2)
    stranger.write(encode_command("set", values=LIMIT))
    assert got_nothing(stranger)
    assert not board.radio.connected


def test_a_challenge_that_is_left_unanswered_ends_the_connection(board):
    stranger = Stranger(board)
    stranger.write(GREETING)
    board.until(lambda: not board.radio.connected, patience_s=11)
    assert got_nothing(stranger)


def test_a_wrong_key_is_named_and_gets_nothing_if_it_goes_on(board, monkeypatch):
    with pytest.raises(Refused, match="another key"):
        Host(board, OTHER_KEY)
    monkeypatch.setattr("hmac.compare_digest", lambda *_: True)
    host = Host(board, OTHER_KEY)
    host.send(encode_command("set", values=LIMIT))
    assert got_nothing(host)
    assert not board.radio.connected


@pytest.mark.parametrize("key", [None, "", "1 abc", "1 " + "z" * 64, "2 " + KEY.hex()])
def test_a_board_with_no_sound_key_lets_nobody_in(key):
    with radio_board(key=key) as board, pytest.raises(Refused, match="has no key"):
        Host(board)


@pytest.mark.parametrize("reset", [False, True])
def test_a_recorded_exchange_does_not_work_again(reset):
    with radio_board(cues=[Cue(4, "reset", ("power",))] * reset) as board:
        host = greeted(board)
        assert "error" not in host.ask("set", values=LIMIT)
        board.usb.ask("set", values={"alarm.rate_high": 120})
        board.run_to(8)
        stranger = Stranger(board)
        for data in host.written:
            stranger.write(data)
            board.run(0.2)
        assert stranger.packets
        assert got_nothing(stranger)


@pytest.mark.parametrize("how", ["repeated", "altered", "unsigned"])
def test_a_connection_that_is_taken_over_takes_no_command(board, how):
    host = greeted(board)
    host.ask("set", values=LIMIT)
    board.usb.ask("set", values={"alarm.rate_high": 120})
    host.listener.send(encode_command("set", values={"alarm.rate_high": 198}))
    next_signed = host.listener.commands()
    host.write(
        {
            "repeated": host.written[-1],
            "altered": next_signed.replace(b"198", b"199"),
            "unsigned": encode_command("set", values=LIMIT),
        }[how]
    )
    board.until(lambda: not board.radio.connected, patience_s=1)
    assert board.usb.ask("hello")["settings"]["alarm.rate_high"] == 120


def test_receipts_alone_keep_the_stream_for_a_minute_and_the_key_for_good():
    with radio_board(patient.sinus(140), {"link.waveform": False}, exchange_ms=100) as board:
        host = greeted(board)
        board.run(62)
        assert board.radio.connected
        host.listener.commands = lambda: b""
        board.until(lambda: not board.radio.connected, patience_s=61)


def test_the_next_listener_gets_nothing_that_was_meant_for_the_last(board):
    greeted(board).packets_per_s = 0
    board.run(2)
    stranger = Stranger(board)
    stranger.write(GREETING)
    assert got_nothing(stranger)


def test_the_key_holder_can_change_no_setting_that_bears_on_the_trigger(board):
    host = greeted(board)
    before, stored = host.ask("hello")["settings"], dict(board.files)
    for name in SCHEMA.keys() - set(OPEN):
        value = not before[name] if isinstance(before[name], bool) else before[name]
        answer = host.ask("set", values={**LIMIT, name: value})
        assert answer["error"] == f"the radio cannot change {name}: use USB"
    for values in ([["trigger.armed", True]], "trigger.armed", None, {"alarm.x": 1}):
        assert "error" in host.ask("set", values=values)
    assert (board.usb.ask("hello")["settings"], board.files) == (before, stored)
    assert not any(SCHEMA[name].restart for name in OPEN)


def test_the_key_holder_has_only_these_commands(board):
    host = greeted(board)
    stages = firmware.pipeline.STAGES
    names = {"radio_key", "nonsense", *(name for stage in stages for name in stage.COMMANDS)}
    taken = {name for name in names if "use USB" not in host.ask(name).get("error", "")}
    assert taken - {"strip"} == {"acknowledge", "pause_audio", "cancel"}
    assert board.files["radio.key"].endswith(KEY.hex().encode())


@pytest.mark.parametrize("end", ["low", "high"])
def test_what_the_radio_can_set_does_not_move_the_trigger(end):
    def trigger_events(changes):
        with radio_board(ARREST, {"trigger.armed": True}) as board:
            host = greeted(board)
            answers = [host.ask("set", values={n: value}, store=False) for n, value in changes]
            assert sum("error" in answer for answer in answers) <= len(answers) // 4
            board.run_to(27)
            assert "while a shock is advised" in host.ask("set", values=LIMIT)["error"]
        return board.usb.events("trigger", "shock")

    def extreme(setting):
        if isinstance(setting.default, bool):
            return not setting.default
        if setting.choices:
            return setting.choices[0 if end == "low" else -1]
        return getattr(setting, end) if isinstance(setting.default, int) else setting.default

    plain = trigger_events([])
    assert any(event.get("state") == "firing" for event in plain)
    assert trigger_events([(name, extreme(SCHEMA[name])) for name in OPEN]) == plain


def test_a_new_key_shuts_out_the_old_one_and_is_never_shown(board):
    host = greeted(board)
    new_key = bytes(range(200, 232))
    assert "error" in board.usb.ask("radio_key", key=new_key.hex()[2:])
    assert "error" in board.usb.ask("radio_key")
    assert board.usb.ask("radio_key", key=new_key.hex())["name"] == "Beatkeeper BEA7"
    board.until(lambda: not board.radio.connected, patience_s=1)
    with pytest.raises(Refused, match="another key"):
        Host(board)
    new_host = greeted(board, key=new_key)
    for each, name in (
        (each, name) for each in (new_host, board.usb) for name in ("hello", "status")
    ):
        each.ask(name)
    shown = b"".join([board.usb.data, host.data, new_host.data, *new_host.written])
    for key in (KEY, new_key):
        assert key[8:16] not in shown
        assert key[8:16].hex().encode() not in shown + board.files["settings.json"]

    board.usb.ask("radio_key", key=None)
    with pytest.raises(Refused, match="has no key"):
        Host(board, new_key)
    assert "radio.key" not in board.files
