"""The product as a user installs it, outside the checkout."""

import re
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from beatkeeper import patient
from support import ROOT, data_path
from support.monitoring import Client

pytestmark = pytest.mark.slow


class Program:
    """Runs in a folder outside the checkout, with nothing of our environment."""

    def __init__(self, path, folder):
        self._path = path
        self._options = {"cwd": folder, "env": {"PATH": ""}, "text": True}

    def __call__(self, *arguments):
        done = subprocess.run([self._path, *arguments], capture_output=True, **self._options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self, *arguments):
        return subprocess.Popen([self._path, *arguments], stdout=subprocess.PIPE, **self._options)


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    """Runs `beatkeeper` from a new environment, which borrows only our dependencies."""
    folder = tmp_path_factory.mktemp("install")
    if request.param == "wheel":
        build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
        subprocess.run(build, check=True, capture_output=True)
        (target,) = folder.glob("*.whl")
        top_level = {name.partition("/")[0] for name in zipfile.ZipFile(target).namelist()}
        assert {name for name in top_level if not name.endswith("-info")} == {"beatkeeper"}
    elif (ROOT / ".git").exists():
        target = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    venv.create(folder / "env")
    python = folder / "env" / "bin" / "python"
    (site,) = (folder / "env").glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = [
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
    ]
    subprocess.run([*pip, target], check=True, capture_output=True)
    where = Program(python, folder)(
        "-c", "from beatkeeper.device import payload; print(payload.ROOT)"
    )
    assert where.startswith(str(site.resolve()))
    return Program(python.with_name("beatkeeper"), folder)


def test_demo_runs(installed):
    assert "pin defib_trigger high" in installed("demo")


def test_fast_replay_runs(installed):
    assert "bpm" in installed("replay", data_path("mitdb/100"), "--fast", "--duration", "30")


def test_flash_writes_an_image(installed, tmp_path):
    installed("flash", "--to", tmp_path)
    for name in ("main.py", "board_config.mpy", "firmware/main.mpy", "firmware/beats.mpy"):
        assert (tmp_path / name).stat().st_size


@pytest.mark.parametrize("command", ["monitor --demo", "ward --demo 1 --broker-port 0"])
def test_a_page_is_served_with_what_it_loads(installed, command):
    with installed.start(*command.split(), "--http", "127.0.0.1:0") as process:
        try:
            client = Client(process.stdout.readline().strip())
            status, page = client.request("")
            assert status == 200
            loaded = re.findall(r'(?:src|href)="(page/[^"]+)"', page)
            assert any(path.endswith(".js") for path in loaded)
            assert {client.request(path)[0] for path in loaded} == {200}
            client.state_when(lambda state: any(bed["live"] for bed in state.get("beds", [state])))
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def recording(installed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    table, path = folder / "sinus.csv", folder / "sinus.bkr"
    table.write_text("\n".join(map(str, patient.sinus(15, bpm=80)[0])))
    installed("replay", table, "--fs", "500", "--units", "uV", "--fast", "--record", path)
    return path


def test_the_report_has_its_style_and_strips(installed, recording, tmp_path):
    installed("report", recording, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ".trace {" in page
    assert 'id="strip-1"' in page


@pytest.mark.parametrize("to", ["wfdb", "edf", "csv"])
def test_an_export_plays_back(installed, recording, tmp_path, to):
    installed("export", recording, "--to", to, "--out", tmp_path / "exported")
    assert "80 bpm on average" in installed("replay", tmp_path / "exported", "--fast")
