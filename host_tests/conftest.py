import os

import pytest
from hypothesis import settings

os.environ["BEATKEEPER_PHYSIONET"] = "off"  # no test may download a record

pytest.register_assert_rewrite("support")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_terminal_summary(terminalreporter):
    """Add each skipped test, after its reason, to the list with which .ci/run ends."""
    if path := os.environ.get("BEATKEEPER_SKIP_LIST"):
        with open(path, "a", encoding="utf-8") as skips:
            for report in terminalreporter.stats.get("skipped", []):
                reason = " ".join(report.longrepr[2].removeprefix("Skipped:").split())
                print(reason, report.nodeid, sep="\t", file=skips)
