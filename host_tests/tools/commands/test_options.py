"""What the commands share: times, and errors that say what went wrong."""

import errno
import multiprocessing
import subprocess
import sys
from pathlib import Path

import pytest

from beatkeeper import image
from beatkeeper.cli import build_parser, main
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.evaluation.scoring import runner
from support import data_path
from support.files import table


@pytest.fixture
def ecg(tmp_path):
    (tmp_path / "ecg.csv").write_text(table())
    return str(tmp_path / "ecg.csv")


@pytest.mark.parametrize("command", ["replay", "score"])
@pytest.mark.parametrize(
    ("text", "seconds"), [("200", 200), ("3:20", 200), ("90:00.5", 5400.5), ("1:03:20.0", 3800)]
)
def test_a_time_is_taken_as_it_is_printed(command, text, seconds):
    arguments = build_parser().parse_args([command, "x", "--start", text, "--duration", text])
    assert arguments.start == arguments.duration == seconds


@pytest.mark.parametrize("text", ["3:75", "1:2:3:4", "3:", "nan"])
def test_what_is_no_time_is_refused(ecg, text, capsys):
    assert main(["replay", ecg, "--start", text]) == 2
    assert repr(text) in capsys.readouterr().err


def test_nothing_plays_for_no_time(ecg, capsys):
    assert main(["replay", ecg, "--start", "5.99"]) == 2
    Path(ecg).write_text("0.1\n0.5\n")
    assert main(["replay", ecg, "--fs", "250"]) == 2
    assert "too short to play: 2 samples" in capsys.readouterr().err


def test_export_tells_how_to_make_a_recording_of_a_record(tmp_path, capsys):
    (tmp_path / "r.hea").write_text("r 1 250\n")
    assert main(["export", str(tmp_path / "r"), "--to", "csv", "--out", str(tmp_path / "o")]) == 2
    assert "is a WFDB record, not a recording" in capsys.readouterr().err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_named_with_the_file(ecg, capsys):
    assert main(["replay", ecg, "--fast", "--events", "/dev/full"]) == 2
    assert "cannot write /dev/full: the disk is full" in capsys.readouterr().err


def test_a_full_disk_is_named_with_the_image_s_folder(tmp_path, monkeypatch, capsys):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(image, "build", lambda *_, **__: {"boot.py": b""})
    monkeypatch.setattr(Path, "write_bytes", fail)
    assert main(["flash", "--to", str(tmp_path)]) == 2
    assert f"cannot write {tmp_path}: the disk is full" in capsys.readouterr().err


def test_an_interrupted_score_does_not_wait_for_its_workers():
    paths = [data_path("aami-ec13/aami3a"), *[data_path("mitdb/100")] * 3]
    before = set(multiprocessing.active_children())
    results = runner.score_records(paths, find_board(DEFAULT_BOARD), {}, jobs=1)
    next(results)
    (worker,) = set(multiprocessing.active_children()) - before
    with pytest.raises(KeyboardInterrupt):
        results.throw(KeyboardInterrupt)
    assert worker.exitcode != 0


def test_no_reader_s_library_is_loaded_for_another_format(ecg):
    libraries = {"bioread", "defusedxml", "h5py", "openpyxl", "pydicom", "scipy.io", "xlrd"}
    script = (
        "import sys; from beatkeeper import cli, inputs; cli.build_parser();"
        + f"inputs.open_input({ecg!r}); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "beatkeeper.cli" in loaded.split()
    assert not libraries & set(loaded.split())
