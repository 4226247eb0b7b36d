"""How long a sample takes from the chip's input to the screen.

    python benchmarks/monitor_latency.py [--board NAME] [--seconds 30]

A simulated board runs in real time behind a pseudo-terminal, `beatkeeper monitor --port` follows
it, and headless Chromium shows every lead. A sample counts as shown at the start of the frame
after the one that drew it. Needs playwright, and chromium on PATH.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

import numpy as np

from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.device.link import WAVE_HZ
from beatkeeper.evaluation.browser import chromium
from beatkeeper.monitor.built_in import NAME, BuiltInPatient
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.simulated_cable import SimulatedCable
from beatkeeper.simulation.terminal import served_terminal

_LEARNING_MS = 10_000
_NOTE_FRAMES = """async (seconds) => {
  const { Sweep } = await import("./page/sweep.js");
  const frame = Sweep.prototype.frame;
  const frames = [];
  Sweep.prototype.frame = function (nowMs) {
    frames.push([Date.now() / 1000, this.head]);
    frame.call(this, nowMs);
  };
  await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  return frames;
}"""


@contextlib.contextmanager
def on_terminal(cable: SimulatedCable) -> Iterator[str]:
    def relay(near: int, done: threading.Event) -> None:
        while not done.is_set():
            outgoing = b""
            with contextlib.suppress(BlockingIOError):
                outgoing = os.read(near, 4096)
            with contextlib.suppress(BlockingIOError):
                os.write(near, cable.exchange(outgoing))

    with contextlib.closing(cable), served_terminal(relay) as port:
        yield port


@contextlib.contextmanager
def monitor_of(port: str) -> Iterator[str]:
    """Run `beatkeeper monitor`, and give its address."""
    command = [sys.executable, "-m", "beatkeeper", "monitor", "--http", "127.0.0.1:0"]
    with subprocess.Popen([*command, "--port", port], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--board", default=DEFAULT_BOARD)
    parser.add_argument("--seconds", type=float, default=30)
    arguments = parser.parse_args()
    board = find_board(arguments.board)
    source = BuiltInPatient([lead.name for lead in board.leads])
    cable = SimulatedCable(Setup(source, board, fast=True), NAME)
    with (
        chromium() as browser,
        on_terminal(cable) as port,
        monitor_of(port) as url,
    ):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(url)
        page.wait_for_timeout(_LEARNING_MS)
        page.click("#open-display")
        page.click("#all-leads")
        page.keyboard.press("Escape")
        page.wait_for_timeout(2000)
        frame_s, heads = np.array(page.evaluate(_NOTE_FRAMES, arguments.seconds)).T

    assert cable.origin_s is not None
    samples = np.arange(heads[0], heads[-1])
    taken_s = time.time() - time.monotonic() + cable.origin_s + samples / WAVE_HZ
    shown_s = frame_s[np.searchsorted(np.maximum.accumulate(heads), samples, side="right")]
    median, most, worst = np.percentile(1000 * (shown_s - taken_s), [50, 99, 100])
    print(f"{board.name}: {len(samples)} samples, {len(heads) / arguments.seconds:.0f} frames/s")
    print(f"median {median:.0f} ms, 99th percentile {most:.0f} ms, worst {worst:.0f} ms")
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
