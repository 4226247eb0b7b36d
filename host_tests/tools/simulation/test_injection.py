import json

import numpy as np
import pytest

import beatkeeper
from beatkeeper import patient
from beatkeeper.cli import main
from beatkeeper.errors import InputError
from beatkeeper.recording.reader import Recording

SINUS = patient.patient(patient.sinus(40, 60))


@pytest.mark.parametrize("board", ["pico-ads1292", "esp32-ads1292"])
def test_the_input_and_the_times_run_on_through_a_reset(board):
    result = beatkeeper.replay(SINUS, board=board, start=10, inject=["0:20:reset"])
    assert result.times("restart") == [pytest.approx(20, abs=0.1)]
    assert result.times("beat")[-15:] == pytest.approx(np.arange(25.5, 40), abs=0.012)
    assert (result.rate_at(21), result.rate_at(30)) == (None, 60)
    assert list(result.alarms) == ["device_fault"]


def test_each_injection_has_its_effect_at_its_time():
    inject = [
        "12:attach=la",
        "6:detach=LA",
        "7:press",
        "7.5:release",
        '15:command={"command": "pause_audio", "seconds": 3}',
        "20:lose=40",
        "25:unplug_chip",
        '27:command={"command": "set", "values": {"gain": 4}}',
        "30:plug_chip",
    ]
    result = beatkeeper.replay(SINUS, inject=inject)
    assert result.times("alarm", name="lead_off") == pytest.approx([6, 7, 12], abs=0.2)
    assert result.times("audio") == pytest.approx([15, 18], abs=0.1)
    assert result.of("gap")[0] == {"type": "gap", "t": 20, "samples": 40}
    assert result.times("alarm", name="device_fault") == pytest.approx([25, 32], abs=1.5)
    assert "no ADS1292 answers" in result.of("failure")[0]["cause"]
    assert result.times("beat")[-3:] == pytest.approx([37.5, 38.5, 39.5], abs=0.012)


def test_the_command_records_what_it_reports(tmp_path, capsys):
    np.savetxt(tmp_path / "in.csv", patient.sinus(16, 60)[0], header="II", comments="")
    options = ["--fs", "500", "--units", "uV", "--fast", "--events", "-"]
    inject = ["--inject", "6:reset", "--inject", '3:command={"command": "dance"}']
    recording = tmp_path / "out.bkr"
    assert (
        main(["replay", str(tmp_path / "in.csv"), *options, *inject, "--record", str(recording)])
        == 0
    )
    printed = capsys.readouterr()
    assert "the board refused dance" in printed.err

    def times(events):
        return sorted(event["t"] for event in events if event["type"] in ("beat", "alarm"))

    told = times(map(json.loads, printed.out.splitlines()))
    assert times(Recording(recording).events()) == pytest.approx(told, abs=0.003)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("reset", "write T:WHAT"),
        ("-1:reset", "write T:WHAT"),
        ("99:reset", "runs from 0 s to 40 s"),
        ("1:explode", "none of detach"),
        ("1:press=2", "write T:press"),
        ("1:detach", "write T:detach=ELECTRODE"),
        ("1:detach=V9", "electrodes LA, LL, RA"),
        ("1:lose=0", "from 1 up"),
        ("1:lose=many", "from 1 up"),
        ("1:command={", "not JSON"),
        ("1:command=[]", "is an object"),
    ],
)
def test_a_bad_injection_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        beatkeeper.replay(SINUS, inject=[text])
