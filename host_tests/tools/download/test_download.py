"""From the board's files to a recording, and the commands."""

import base64
import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from beatkeeper import cli, patient
from beatkeeper.device.serial_port import Connection
from beatkeeper.download import fetch
from beatkeeper.download.fetch import Stored
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.evaluation.wear import Wearer
from beatkeeper.recording.reader import Recording
from beatkeeper.report.timeline import Timeline
from beatkeeper.simulation.setup import Setup, command_at
from beatkeeper.simulation.terminal import board_on_terminal
from support import data_path, play
from support.downloads import blank_flash, events, strips, times, written

NOON = datetime(2030, 5, 1, 12, tzinfo=UTC).timestamp()


def version_1():
    kept = json.loads(Path(__file__).with_name("version-1.json").read_text(encoding="utf-8"))
    files = {name: base64.b64decode(text) for name, text in kept["files"].items()}
    return Stored(kept["hello"], kept["listing"], files)


def tell_time(wearer, utc_s):
    wearer.scribe.set_clock(1000 * wearer.seconds, *divmod(round(1000 * utc_s), 86_400_000))


def test_replay_downloads_an_arrest_that_report_and_export_take(tmp_path, capsys):
    out, page = tmp_path / "cu01.bkr", tmp_path / "cu01.html"
    cu01 = str(data_path("cudb/cu01"))
    arguments = ["--fast", "--start", "180", "--duration", "70", "--download", str(out)]
    assert cli.main(["replay", cu01, *arguments]) == 0
    assert "1 strip" in capsys.readouterr().out
    assert Recording(out).duration_s == 70
    assert cli.main(["report", str(out), "--out", str(page)]) == 0
    assert "Ventricular fibrillation" in capsys.readouterr().err
    assert cli.main(["export", str(out), "--to", "wfdb", "--out", str(tmp_path / "strip")]) == 0
    exported = wfdb.rdrecord(str(tmp_path / "strip")).p_signal[2 * 7500 : 2 * 12500 : 2, 0]
    played = wfdb.rdrecord(cu01).p_signal[210 * 250 : 230 * 250, 0]
    assert np.corrcoef(exported, played)[0, 1] > 0.99
    assert cli.main(["replay", cu01, *arguments]) == 2
    assert "never overwrites" in capsys.readouterr().err


def test_download_gives_the_time_of_day_erases_nothing_and_stops_nothing(tmp_path):
    setup = Setup(patient.patient(patient.sinus(600)), fast=True, runtime="cpython")
    with board_on_terminal(setup, speed=5) as port:
        with Connection(port) as connection:
            while not connection.ask("hello")["monitoring"]:
                pass
            asked = datetime.now().astimezone()
            connection.ask("strip")
            while connection.ask("hello")["time_ms"] < 4000:
                pass
        for name in ("first", "second"):
            assert cli.main(["download", "--port", port, "--out", str(tmp_path / name)]) == 0
        with Connection(port) as connection:
            assert connection.ask("status")["lost_frames"] == 0
    first, second = Recording(tmp_path / "first"), Recording(tmp_path / "second")
    assert times(first, "mark") == times(second, "mark") != []
    assert strips(first)[0][1] <= strips(second)[0][1] and not second.restarts_s
    assert second.is_live and abs((second.clock_at(0) - asked).total_seconds()) < 600


@pytest.mark.parametrize(
    "arguments", [{"file": "../settings.json"}, {"file": 3}, {"file": "log-1", "offset": -1}]
)
def test_the_board_reads_out_only_the_recorders_files(arguments):
    cues = [command_at(1, "download", **arguments)]
    assert "error" in play(patient.patient(patient.sinus(2)), cues=cues).answers[-1]


def test_the_board_reads_nothing_just_before_a_pulse():
    source = patient.patient(patient.sinus(10), patient.ventricular_fibrillation(10))
    armed = {"trigger.armed": True}
    (pulse_s,) = play(source, armed).times("trigger", state="firing")
    cues = [command_at(pulse_s + after_s, "download", anyway=True) for after_s in (-0.3, 1)]
    before, after = play(source, armed, cues=cues).answers[-2:]
    assert before["busy"] and after["files"]


def test_times_of_day_are_given_where_they_can_be_known(tmp_path):
    flash = blank_flash()
    told = Wearer(flash)
    tell_time(told, NOON)
    told.live(3600)
    told.emit("mark", 0)
    told.live(3600)
    tell_time(told, NOON + 1.01 * 7200)  # the chip's clock is slow
    told.stored()
    untold = Wearer(flash)
    untold.live(100)
    untold.emit("mark", 0)
    untold.live(80)
    untold.stored()
    last = Wearer(flash)
    last.live(30)
    last.emit("mark", 0)
    tell_time(last, NOON + 50_000)
    recording = written(tmp_path, last.stored())
    marks_s = times(recording, "mark")
    first, second, third = map(recording.clock_at, marks_s)
    assert first.timestamp() == pytest.approx(NOON + 3636, abs=1)
    assert second is None
    assert third.timestamp() == pytest.approx(NOON + 50_000, abs=1)
    assert len(recording.restarts_s) == 2
    assert any("time of day" in note for note in recording.notes)
    labels = [Timeline(recording).label(t) for t in marks_s]
    assert labels[0] == f"{first:%H:%M:%S}" and labels[1].endswith("elapsed")


def test_an_alarm_ends_with_the_boot_that_raised_it(tmp_path):
    flash = blank_flash()
    wearer = Wearer(flash)
    wearer.live(20)
    wearer.alarm("asystole", True)
    wearer.live(110)
    wearer = Wearer(flash)
    wearer.live(70)
    recording = written(tmp_path, wearer.stored())
    assert [(e["t"], e["on"]) for e in events(recording, "alarm")] == [(20, True), (120, False)]


class Board:
    """Answers as a board does, from files that can change between requests."""

    def __init__(self, files, between):
        self.files, self.between, self.requests = dict(files), between, 0

    def ask(self, name, **arguments):
        self.requests += 1
        self.between(self)
        if "file" not in arguments:
            return {"files": sorted(self.files)}
        if arguments["file"] not in self.files:
            return {"gone": True}
        piece = self.files[arguments["file"]][arguments["offset"] :][:4]
        return {"data": base64.b64encode(piece).decode(), "end": len(piece) < 4}


@pytest.mark.parametrize("moment", range(1, 12))
def test_a_file_that_is_put_away_during_a_download_is_not_missed(moment):
    def put_away(board):
        if board.requests == moment:
            board.files["strip5-000001"] = board.files.pop("open-000001-000001")

    board = Board({"open-000001-000001": b"an arrest", "log-000001": b"events"}, put_away)
    assert sorted(fetch.fetch(board).files.values()) == [b"an arrest", b"events"]


def test_a_board_that_stays_busy_is_given_up():
    talk = fetch.conversation()
    next(talk)
    with pytest.raises(DeviceError, match="download later"):
        while True:
            talk.send({"busy": True})


def test_a_board_with_nothing_stored_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="stored nothing; its recorder is off"):
        written(tmp_path, Stored({}, {"files": [], "recording": False}, {}))
    assert not list(tmp_path.iterdir())


def test_what_format_1_stored_opens_whole(tmp_path):
    recording = written(tmp_path, version_1())
    assert strips(recording) == [[10.0, 72.0]]
    assert np.isfinite(recording.read(10 * 500, 72 * 500)).all()
    assert len(events(recording, "alarm", name="vf", on=True)) == 1
    assert len(events(recording, "trigger", state="firing")) == 1
    assert [event["seconds"] for event in events(recording, "trend")] == [60, 11]
    assert recording.header["download"]["damaged_bytes"] == 0


def test_a_later_format_is_refused(tmp_path):
    stored = version_1()
    stored.files["log-000009"] = bytes((6, 0, 2, 1, 0, 0, 0, 0))
    with pytest.raises(InputError, match=r"format 2.*update"):
        written(tmp_path, stored)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), max_size=6), st.integers(0))
def test_damaged_files_give_a_recording_or_a_clear_error(tmp_path_factory, changes, cut):
    stored = version_1()
    for name, data in stored.files.items():
        damaged = bytearray(data[: len(data) - cut % 50])
        for at, byte in changes if damaged else ():
            damaged[at % len(damaged)] = byte
        stored.files[name] = bytes(damaged)
    try:
        recording = written(tmp_path_factory.mktemp("damaged"), stored)
    except InputError:
        return
    assert all(0 <= event["t"] <= recording.duration_s for event in recording.events())
