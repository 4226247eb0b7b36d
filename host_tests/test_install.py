"""The product as a user installs it, outside the checkout."""

import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from support import ROOT, data_path

pytestmark = pytest.mark.slow


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env={"PATH": ""})
    assert done.returncode == 0, done.stderr
    return done.stdout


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
    where = run(python, "-c", "from beatkeeper import payload; print(payload.ROOT)", folder=folder)
    assert where.startswith(str(site.resolve()))
    return lambda *arguments: run(python.with_name("beatkeeper"), *arguments, folder=folder)


def test_demo_runs(installed):
    assert "pin defib_trigger high" in installed("demo")


def test_fast_replay_runs(installed):
    assert "bpm" in installed("replay", data_path("mitdb/100"), "--fast", "--duration", "30")
