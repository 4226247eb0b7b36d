"""The account can fail: it finds the faults of the first release, played on that release's shim."""

import json
import os
import subprocess
import sys

import pytest

from support import ROOT

RELEASE = "7b6bca6"
SINUS = ("sinus", 15)
# For each fault: the rhythms, what is done to the board, and how a rule is broken.
FAULTS = {
    "a frame lost every 2 s": ([SINUS, ("vf", 30)], [("lose", 1, 1, 2, 45)], "rule 2: vf"),
    "a frame lost every 0.8 s": ([("sinus", 30)], [("lose", 1, 1, 0.8, 30)], "rule 1: neither"),
    "a lead off and frames lost": (
        [SINUS, ("asystole", 60)],
        [("detach", 5, "LA", 99), ("lose", 6, 2, 3, 70)],
        "rule 2: asystole",
    ),
    "the button held": ([SINUS, ("vf", 150)], [("press", 10, 200)], "button is stuck"),
    "a second electrode off": (
        [("sinus", 60)],
        [("detach", 8, "LA", 99), ("command", 10, "acknowledge"), ("detach", 15, "RA", 99)],
        "RA came off",
    ),
    "a restart with the chip gone": (
        [("sinus", 10), ("vf", 60)],
        [("unplug", 20, 99), ("restart", 35, 4)],
        "light out",
    ),
    "a setting in slow VT": ([SINUS, ("slow vt", 50)], [("restart", 25, 4)], "rule 2: slow vt"),
    "a reset in a cancel": (
        [("sinus", 10), ("vf", 50)],
        [("command", 12, "cancel"), ("reset", 15, "watchdog")],
        "past a cancel",
    ),
    "a long id": ([("sinus", 15)], [("pester", 5)], "monitoring stopped"),
}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", RELEASE]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"this checkout does not have the commit {RELEASE}")
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def broken_rules(release, chapters, story):
    return subprocess.check_output(
        [sys.executable, ROOT / "host_tests" / "support" / "first_release.py"],
        input=json.dumps([chapters, story]),
        env={**os.environ, "PYTHONPATH": str(release / "tools")},
        text=True,
    )


@pytest.mark.long
@pytest.mark.parametrize("fault", FAULTS)
def test_the_account_finds_a_fault_of_the_first_release(release, fault):
    chapters, story, how = FAULTS[fault]
    assert how in broken_rules(release, chapters, story)
    assert how not in broken_rules(release, chapters, [])
