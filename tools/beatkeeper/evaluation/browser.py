"""A headless Chromium, for the tests and benchmarks of the pages. It needs playwright."""

import contextlib
import shutil
from collections.abc import Iterator
from typing import TYPE_CHECKING

from beatkeeper.report.pdf import QUIET_FLAGS

if TYPE_CHECKING:
    from playwright.sync_api import Browser


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextlib.contextmanager
def chromium() -> Iterator["Browser"]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def browser_cpu_s(browser: "Browser") -> float:
    """What its living processes have used so far."""
    session = browser.new_browser_cdp_session()
    processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
    session.detach()
    return sum(process["cpuTime"] for process in processes)
