"""A user adds a stage to a copy of the tree, as docs/extending.md says."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from beatkeeper import patient
from support import ROOT, needs_micropython

GUIDE = (ROOT / "docs/extending.md").read_text()
EXAMPLE = re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1]

# As the first release's guide had it: a method, a stage, and the names of that release.
EARLIER = {
    "firmware/detect/peak_meter.py": """
from firmware.history import CLEAN_LENGTH, ZERO16
from firmware.timebase import STEP_SAMPLES


class PeakMeter:
    def __init__(self, history):
        self._history = history

    def step(self):
        end = self._history.now_ms >> 2
        peak = 0
        for i in range(end - STEP_SAMPLES, end):
            peak = max(peak, self._history.clean[i % CLEAN_LENGTH] - ZERO16)
        return peak
""",
    "firmware/stages/tall.py": """
from firmware.detect.peak_meter import PeakMeter
from firmware.link.events import NUMBER, Event
from firmware.settings import Setting
from firmware.stages.stage import Stage

TALL = Event(0x50, "tall", ("uv", NUMBER))


class TallWaveStage(Stage):
    SETTINGS = (Setting("tall.limit_uv", 3000, low=500, high=9000),)
    EVENTS = (TALL,)

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self._meter = PeakMeter(self._history)

    def configure(self, settings: "Settings") -> None:
        self._limit_uv = settings["tall.limit_uv"]

    def step(self) -> None:
        peak_uv = self._meter.step()
        if peak_uv > self._limit_uv:
            self._outbox.emit(TALL, self._history.now_ms, peak_uv)
""",
}


@pytest.fixture
def with_stage(tmp_path):
    """Adds files, the last of which has the stage, and returns a way to run `beatkeeper` there."""
    for folder in ("firmware", "drivers", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "boards.toml", tmp_path)
    signal_uv = patient.patient(patient.sinus(5)).read(0, 5 * patient.RATE_HZ)[0]
    np.savetxt(tmp_path / "ecg.csv", signal_uv, header="II (uV)", comments="")

    def beatkeeper(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "tools")}
        command = [sys.executable, "-m", "beatkeeper", *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    def add(files):
        for path, text in files.items():
            (tmp_path / path).parent.mkdir(exist_ok=True)
            (tmp_path / path).write_text(text)
        pipeline = tmp_path / "firmware/pipeline.py"
        module = path.removesuffix(".py").replace("/", ".")
        line = f"from {module} import TallWaveStage\nSTAGES = (\n    TallWaveStage,"
        pipeline.write_text(pipeline.read_text().replace("STAGES = (", line, 1))
        return beatkeeper

    return add


def replay(beatkeeper, *more):
    limit = ["--set", "tall.limit_uv=600"]
    return beatkeeper(
        "replay", "ecg.csv", "--fs", str(patient.RATE_HZ), "--events", "-", *limit, *more
    )


@pytest.mark.parametrize(
    "files", [{"firmware/tall/stage.py": EXAMPLE}, EARLIER], ids=["now", "0.1"]
)
@pytest.mark.parametrize(
    "runtime", ["cpython", pytest.param("micropython", marks=needs_micropython)]
)
def test_the_guides_stage_runs(with_stage, files, runtime):
    done = replay(with_stage(files), "--runtime", runtime)
    assert done.returncode == 0, done.stderr
    tall = [event for event in map(json.loads, done.stdout.splitlines()) if event["type"] == "tall"]
    assert len(tall) >= 5 and all(600 < event["uv"] < 2000 for event in tall)


@pytest.mark.slow
@pytest.mark.parametrize(
    "files", [{"firmware/tall/stage.py": EXAMPLE}, EARLIER], ids=["now", "0.1"]
)
def test_the_guides_stage_is_flashed(with_stage, files, tmp_path):
    done = with_stage(files)("flash", "--to", "image", "--set", "tall.limit_uv=600")
    assert done.returncode == 0, done.stderr
    assert list(files)[-1] in (tmp_path / "image/firmware/origins.txt").read_text()


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("0x50", "0x20", r"event code 0x20 is taken twice: .*TallWaveStage \(firmware/tall/stage"),
        ("    EVENTS = (TALL,)\n", "", "must list the event tall in its EVENTS"),
        ("EVENTS = (TALL,)", "EVENTS = (TALL,); NAME = 'beats'", "NAME beats is taken twice"),
    ],
)
def test_a_wrong_declaration_is_named(with_stage, right, wrong, complaint):
    done = replay(with_stage({"firmware/tall/stage.py": EXAMPLE.replace(right, wrong)}))
    assert done.returncode == 2 and re.search(complaint, done.stderr), done.stderr


@pytest.mark.parametrize(
    "runtime", ["cpython", pytest.param("micropython", marks=needs_micropython)]
)
def test_an_error_in_a_stage_gives_its_file_and_line(with_stage, runtime):
    broken = EXAMPLE.replace("> self._limit_uv", "> self._limit")
    line = broken[: broken.index("> self._limit")].count("\n") + 1
    done = replay(with_stage({"firmware/tall/stage.py": broken}), "--runtime", runtime)
    assert done.returncode == 1
    assert f"firmware/tall/stage.py, line {line}" in done.stderr and "_limit" in done.stderr
