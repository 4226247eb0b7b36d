import os
import subprocess
import sys

import numpy as np
import pytest

import beatkeeper
from beatkeeper import patient
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.terminal import board_on_terminal
from support import ROOT, data_path
from support.monitoring import PATIENCE_S, faulty_cable


def python(*arguments, folder):
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tools")}
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_record_is_replayed():
    result = beatkeeper.replay(
        data_path("cudb/cu01"), start=200, duration=35, settings={"trigger.armed": True}
    )
    assert 214 < result.alarms["vf"] < result.times("pin", name="defib_trigger", level=1)[0]
    assert result.rate_at(100) is None
    assert 50 < result.rate_at(210) < 90
    assert "alarm vf on" in str(result)


@pytest.mark.parametrize("turned", [False, True], ids=["rows", "columns"])
def test_an_array_is_replayed_at_its_scale(turned):
    samples_mv = patient.sinus(12, bpm=80) / 1000
    result = beatkeeper.replay(
        samples_mv.T if turned else samples_mv,
        fs=500,
        units="mV",
        channels=["top", "bottom"],
        waveform=True,
    )
    assert (result.leads, result.rate_at(12), result.alarms) == (["top", "bottom"], 80, {})
    assert result.waveform_uv.shape == samples_mv.shape
    assert np.abs(result.waveform_uv - 1000 * samples_mv).mean() < 10


@pytest.mark.parametrize(
    ("signal", "options", "cause"),
    [
        ([0.0] * 500, {}, "sample rate and unit"),
        ([0.0] * 500, {"fs": 0, "units": "mV"}, "more than 0"),
        ([0.0] * 500, {"fs": 500, "units": "mv"}, "units must be one of"),
        ([], {"fs": 500, "units": "mV"}, "one lead or a table"),
        (["a"], {"fs": 500, "units": "mV"}, "not an array of numbers"),
        ([0.0] * 500, {"fs": 500, "units": "mV", "channels": ["I", "II"]}, "2 names"),
        ([0.0] * 500, {"fs": 500, "units": "mV", "settings": {"x": 1}}, "no setting"),
        ("no/such/file", {}, "no/such/file"),
    ],
)
def test_bad_input_is_named(signal, options, cause):
    with pytest.raises(beatkeeper.InputError, match=cause):
        beatkeeper.replay(signal, **options)


def test_a_board_is_followed_and_set():
    setup = Setup(patient.patient(patient.sinus(600)), fast=True, waveform=True)
    with (
        board_on_terminal(setup, speed=4) as port,
        faulty_cable(port) as (far, dead),
        beatkeeper.follow(far, timeout=PATIENCE_S) as board,
    ):
        assert board.leads == ["II", "I"]
        board.set({"alarm.rate_high": 60})
        assert board.settings["alarm.rate_high"] == 60
        assert next(board.events("alarm", seconds=PATIENCE_S))["name"] == "rate_high"
        assert any(isinstance(each, beatkeeper.Wave) for each in board.stream(PATIENCE_S))
        with pytest.raises(beatkeeper.InputError, match="must be below"):
            board.set({"alarm.rate_low": 90})

        dead.set()
        assert any(not event["live"] for event in board.events("link", seconds=PATIENCE_S))
        dead.clear()
        assert any(event["live"] for event in board.events("link", seconds=PATIENCE_S))


def test_following_a_port_with_no_board_fails_in_time():
    near, far = os.openpty()
    with pytest.raises(beatkeeper.DeviceError, match="no Beatkeeper answers"):
        beatkeeper.follow(os.ttyname(far), timeout=0.2)
    os.close(near)
    os.close(far)


def test_the_package_and_the_plugin_import_nothing_slow(tmp_path):
    program = "import sys, beatkeeper.pytest_plugin; print('numpy' in sys.modules)"
    assert python("-c", program, folder=tmp_path).stdout == "False\n"
    assert all(getattr(beatkeeper, name) for name in beatkeeper.__all__)


def test_the_fixture_finds_a_users_file_and_explains_a_failure(tmp_path):
    import wfdb

    folder = tmp_path / "tests"
    folder.mkdir()
    samples_mv = patient.sinus(12)[:1].T / 1000
    wfdb.wrsamp("mine", 500, ["mV"], ["II"], samples_mv, fmt=["16"], write_dir=str(folder))
    (folder / "test_mine.py").write_text(
        "def test_right(replay_ecg):\n    assert replay_ecg('mine').rate_at(11) == 72\n"
        "def test_wrong(replay_ecg):\n    assert 'vf' in replay_ecg('mine').alarms\n"
    )
    done = python("-m", "pytest", "-p", "beatkeeper.pytest_plugin", folder=tmp_path)
    assert "1 failed, 1 passed" in done.stdout
    assert "72 bpm on average" in done.stdout
