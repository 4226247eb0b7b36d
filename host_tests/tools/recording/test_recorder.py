import errno
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from beatkeeper import patient
from beatkeeper.errors import InputError
from beatkeeper.inputs.recording import RecordingSource
from beatkeeper.recording.reader import Recording
from beatkeeper.recording.recorder import Recorder, RecordingError
from support import ROOT, play
from support.recordings import (
    NIGHT_S,
    TIME_WRAP_MS,
    LiveSession,
    ScriptedBoard,
    ramps,
    run,
    scripted,
    simulated,
    whole,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night"


@pytest.fixture
def session(path):
    return LiveSession(path)


def test_a_recording_holds_what_the_replay_saw_and_ends_with_the_input(path):
    source, _ = patient.cardiac_arrest()
    outcome = simulated(path, source, {"trigger.armed": True}, start_s=5, duration_s=40.31)
    recording = Recording(path)

    assert (recording.leads, recording.length, recording.notes) == (["II", "I"], 20155, [])
    assert recording.header["input"]["start_s"] == 5
    assert recording.header["settings"]["trigger.armed"] is True
    sent_uv = np.hstack([wave.samples_uv for wave in outcome.waves])
    assert_array_equal(whole(recording), sent_uv[:, :20155])

    def outline(events, start_s):
        return sorted(
            (round(e["t"] - start_s, 3), e["type"]) for e in events if e["type"] != "text"
        )

    assert outcome.of("pin", name="defib_trigger")
    assert outline(recording.events(), 0) == outline(outcome.events, 5)


def test_replaying_a_recording_gives_the_same_beats(path):
    first = simulated(path, patient.patient(patient.ectopic(30) + 20_000)).of("beat")
    again = play(RecordingSource(path)).of("beat")
    assert len(first) > 25
    assert [beat["label"] for beat in again] == [beat["label"] for beat in first]
    assert [beat["t"] for beat in again] == pytest.approx([b["t"] for b in first], abs=0.0041)


def test_an_existing_file_is_refused_and_left_alone(path):
    path.write_text("precious")
    with pytest.raises(InputError, match="never overwrites"):
        Recorder(path)
    assert path.read_text() == "precious"


def test_a_board_that_never_answers_leaves_no_file(path):
    with Recorder(path) as recorder:
        recorder.feed(b"MicroPython v1.29\r\n>>> ")
    assert not path.exists()


def test_how_the_bytes_are_batched_does_not_matter(session):
    board = ScriptedBoard()
    stream = b"boot noise" + board.hello() + b"".join(board.waves(ramps(12)))
    session.hear(*(stream[at : at + 37] for at in range(0, len(stream), 37)))
    assert_array_equal(whole(session.end()), ramps(12))


def test_signal_time_may_wrap_during_a_recording(session):
    board = ScriptedBoard(time_ms=TIME_WRAP_MS - 12_000)
    session.hear(board.hello())
    session.stream(board, ramps(25))
    session.hear(board.event(24, "beat"))
    recording = session.end()
    assert_array_equal(whole(recording), ramps(25))
    assert [e["t"] for e in recording.events() if e["type"] == "beat"] == [24]
    assert recording.restarts_s == []


@pytest.mark.parametrize("frames", [1, 256, 259])
def test_frames_lost_on_the_link_are_a_gap_and_later_samples_keep_their_times(session, frames):
    board = ScriptedBoard()
    session.hear(board.hello())
    waves = board.waves(ramps(20))
    session.hear(*waves[:100], *waves[100 + frames :], each_s=0.04)
    expected = ramps(20)
    expected[:, 2000 : 2000 + 20 * frames] = np.nan
    assert_array_equal(whole(session.end()), expected)


@pytest.mark.parametrize("hello_first", [True, False])
def test_a_restart_keeps_earlier_data_and_the_time_away_is_a_gap(session, hello_first):
    board = ScriptedBoard()
    session.hear(board.hello())
    session.stream(board, ramps(12))
    session.hear(board.waves(ramps(0.04))[0][:15])  # unplugged in mid-frame
    session.now_s += 30 - 0.04 * (not hello_first)
    board = ScriptedBoard(boot=2)
    session.hear(board.hello() if hello_first else b"")
    session.stream(board, ramps(3))
    session.hear(board.hello())

    recording = session.end()
    assert recording.restarts_s == [42]
    assert_array_equal(whole(recording), np.hstack([ramps(12), ramps(30) * np.nan, ramps(3)]))
    assert recording.notes == []


def test_a_restart_may_bring_other_leads(session):
    for board in (ScriptedBoard(["II"]), ScriptedBoard(["I", "II"], boot=2)):
        session.hear(board.hello())
        session.stream(board, ramps(2, len(board.leads)))
        session.now_s += 1
    recording = session.end()
    assert recording.leads == ["II", "I"]
    assert_array_equal(recording.read(0, 1000), ramps(2) * [[1], [np.nan]])
    assert_array_equal(recording.read(1500, 2500), ramps(2)[::-1])


def test_frames_queued_hours_before_the_host_came_do_not_open_a_vast_gap(session):
    board = ScriptedBoard()
    session.hear(board.hello(), *board.waves(ramps(1)))
    board.time_ms += 5 * 3_600_000
    session.stream(board, ramps(2))
    assert session.end().duration_s < 4


def test_the_time_of_day_follows_the_host_when_the_chip_runs_fast(session):
    board = ScriptedBoard(["II"])
    session.hear(board.hello())
    session.stream(board, ramps(120, 1), step_s=0.04 / 1.01)
    recording = session.end()
    assert recording.measured_rate_hz == pytest.approx(505, abs=0.3)
    assert recording.clock_at(120).timestamp() == pytest.approx(NIGHT_S + 120 / 1.01, abs=0.1)


class SmallDisk:
    def __init__(self, file, room):
        self._file, self._room = file, room

    def write(self, data):
        if not self._room:
            raise OSError(errno.ENOSPC, "No space left on device")
        written = self._file.write(data[: self._room])
        self._room -= written
        return written

    def __getattr__(self, name):
        return getattr(self._file, name)


def test_a_full_disk_is_reported_once_and_loses_only_the_frame_in_hand(session):
    session.recorder._file = SmallDisk(session.recorder._file, 20_000)
    board = ScriptedBoard()
    session.hear(board.hello())
    with pytest.raises(RecordingError, match=r"disk is full. Its first 1\d.\d s are kept"):
        session.stream(board, ramps(30))
    heard_s = session.now_s - NIGHT_S
    session.stream(board, ramps(1))

    recording = session.end()
    assert heard_s - recording.duration_s < 0.05
    assert_array_equal(whole(recording), ramps(recording.duration_s))
    assert "not closed" in recording.notes[-1]


def test_each_frame_is_in_the_file_as_soon_as_it_is_heard(session, path):
    board = ScriptedBoard()
    session.hear(board.hello())
    for step in range(1, 30):
        session.stream(board, ramps(0.04))
        assert Recording(path).length == 20 * step
    session.end()


def test_a_killed_replay_leaves_a_sound_recording_that_says_so(path, tmp_path):
    source = scripted(tmp_path / "input", np.rint(patient.sinus(120)))
    command = [sys.executable, "-m", "beatkeeper", "replay", source, "--record", path]
    with subprocess.Popen(command, cwd=ROOT / "tools") as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 12_000):
            time.sleep(0.005)
        process.kill()
    recording = Recording(path)
    assert 2 < recording.duration_s < 120
    assert np.abs(whole(recording) - patient.sinus(120)[:, : recording.length]).max() < 15
    assert "not closed" in recording.notes[-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--record", "old"], "never overwrites"),
        (["--record", "new", "--events", "input"], "part of the input"),
        (["--record", "new", "--events", "old"], "is a recording"),
        (["--record", "new", "--events", "./new"], "both name"),
        (["--record", "new", "--set", "link.waveform=false"], "needs the waveform"),
        (["--record", "nowhere/new"], "cannot record"),
    ],
)
def test_replay_refuses_to_spoil_a_file(tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    files = [scripted(tmp_path / name, ramps(1)) for name in ("input", "old")]
    before = {file: file.read_bytes() for file in files}
    assert run("replay", "input", *options) == 2
    assert cause in capsys.readouterr().err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
