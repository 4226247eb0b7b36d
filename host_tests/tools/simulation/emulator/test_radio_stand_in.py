"""The radio link on stock MicroPython, on the emulated Pico W, with a stand-in for its stack."""

import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board
from beatkeeper.evaluation import cost
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup, command_at
from support.emulated import needs_emulator, use_pico_w

pytestmark = [pytest.mark.slow, needs_emulator]


def with_radio(seconds, **options):
    source, board = patient.patient(patient.sinus(seconds)), find_board("picow-ads1292")
    return Setup(source, board, {"ble.enabled": True}, runtime="rp2040", **options)


def test_a_running_board_has_room_to_start_afresh_beside_its_radio(monkeypatch):
    use_pico_w(monkeypatch)
    cues = [command_at(1, "set", values={"gain": 4}), command_at(6, "hello")]
    outcome = replay(with_radio(7, waveform=True, cues=[*cues, command_at(6.5, "status")]))
    assert [answer for answer in outcome.answers if "error" in answer] == []
    latest = {answer.get("answers"): answer for answer in outcome.answers}
    hello, status = latest["hello"], latest["status"]
    assert (hello["settings"]["gain"], hello["last_failure"]) == (4, "")
    link = status["radio"]["link"]
    assert (link["proved"], link["hang_ups"]) == (True, 0)


def test_streaming_allocates_nothing_loses_nothing_and_leaves_20_kb(monkeypatch):
    use_pico_w(monkeypatch)
    result = cost.measure(with_radio(5), 3)
    assert (result.allocated_bytes_per_s, result.lost_frames) == (0, 0)
    assert result.heap_free_bytes >= 20 * 1024
