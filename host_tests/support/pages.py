"""Pages in headless Chromium. Set BEATKEEPER_SCREENSHOTS to a folder to keep pictures."""

import contextlib
import os
from pathlib import Path

import numpy as np
import pytest

from beatkeeper.evaluation.browser import find_chromium
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.simulated_cable import SimulatedCable
from support.monitoring import PATIENCE_S, eventually, serving

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=1000 * PATIENCE_S)

IN_A_BROWSER = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_chromium(), reason="needs chromium on PATH"),
]

PX_PER_MM = 96 / 25.4

# Some states pass quickly, so the page notes each that it has shown, and each tone it has begun.
WITNESS = """
window.shown = [];
window.tones = [];
new MutationObserver(() => {
  const text = (id) => document.getElementById(id)?.textContent;
  const now = ["rate", "banner", "trigger"].map(text).join("|");
  if (shown.at(-1) !== now) shown.push(now);
}).observe(document, { childList: true, subtree: true });
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function () {
  tones.push(this.frequency.value);
  start.call(this);
};
"""

# For each column of pixels, the first and last row that is of this colour.
INK = """([selector, colour]) => {
  const canvas = document.querySelector(selector);
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  return Array.from({ length: width }, (_, x) => {
    const rows = [];
    for (let y = 0; y < height; y++) {
      const [r, g] = [data[4 * (y * width + x)], data[4 * (y * width + x) + 1]];
      const is = { green: g > 120 && r < 80, grey: r > 76, white: r > 200 && g > 200 };
      if (is[colour]) rows.push(y);
    }
    return rows.length ? [rows[0], rows.at(-1)] : [NaN, NaN];
  });
}"""


@contextlib.contextmanager
def new_page(browser, name, **options):
    errors = []
    with browser.new_context(**{"viewport": {"width": 1280, "height": 720}, **options}) as context:
        page = context.new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.add_init_script(WITNESS)
        page.on("pageerror", errors.append)
        yield page
        if folder := os.environ.get("BEATKEEPER_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}.png")
    assert errors == []


def playing(source, settings=None, *, name="test", speed=1.0, **options):
    setup = Setup(source, settings=settings or {}, fast=True, **options)
    return serving(SimulatedCable(setup, name, speed))


def picture(page):
    return page.evaluate("document.getElementById('sweep').toDataURL()")


def ink(page, colour, canvas="#sweep"):
    return np.array(page.evaluate(INK, [canvas, colour]), float).T


def press_until(page, button, done):
    """A device that is starved of CPU may not answer in time."""
    eventually(lambda: done() or page.click(button) or page.wait_for_timeout(1000))


def sounds_again_after(page, button):
    """For a page that has lost its server. Its minutes of silence pass in a second."""
    page.evaluate("""() => {
      const later = setTimeout;
      window.setTimeout = (action, ms) => later(action, ms > 60_000 ? 1000 : ms);
    }""")
    page.click(button)
    page.evaluate("tones.length = 0")
    eventually(lambda: page.evaluate("tones.length"))
