"""Time and memory of `report` and `export` on a day's recording, and how fast the report opens.

    python benchmarks/long_recording.py DATA/mitdb/208 [--hours 24] [--export] [--keep FOLDER]

The input is replayed once. What the board sent is then recorded over and over, with its times
moved on, which is far quicker than simulating a day.
"""

import argparse
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from array import array
from pathlib import Path

from beatkeeper.device import firmware
from beatkeeper.evaluation.browser import browser_cpu_s, chromium, find_chromium
from beatkeeper.inputs import open_input
from beatkeeper.recording import layout
from beatkeeper.recording.recorder import Played, Recorder
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

_ZERO = firmware.history.ZERO
_TURNS = 20

# Milliseconds from a click until the page says that it has drawn the next.
_TURN = """() => new Promise((resolve) => {
  const started = performance.now();
  const shown = document.getElementById("shown");
  const drawn = () => resolve(performance.now() - started);
  new MutationObserver(drawn).observe(shown, { childList: true });
  document.getElementById("page-on").click();
})"""


def record(name: str, hours: float, path: Path) -> None:
    source = open_input(name)
    lap_ms = 1000 * math.floor(source.duration_s)
    setup = Setup(source, fast=True, waveform=True)
    sent = bytearray()
    replay(setup, on_wave=lambda _: None, on_observation=lambda seen: sent.extend(seen.sent))
    frames = layout.new_deframer().feed(bytes(sent))
    texts = [frame for frame in frames if frame[0] == layout.KIND_TEXT]
    timed = [
        (kind, time_ms, payload[len(_packed(time_ms)) :])
        for kind, _, payload in frames
        if kind != layout.KIND_TEXT
        for time_ms in layout.leading_numbers(payload, 1)
        if time_ms < lap_ms
    ]
    numbers = itertools.cycle(range(1 << 16))

    def seal(kind: int, payload: bytes) -> bytes:
        return layout.seal(kind, payload, next(numbers))

    with Recorder(path, Played(name, 0, 3600 * hours, setup.signal_names)) as recorder:
        recorder.feed(b"".join(seal(kind, payload) for kind, _, payload in texts))
        for start_ms in range(0, round(3_600_000 * hours), lap_ms):
            lap = (seal(kind, _packed(start_ms + at) + rest) for kind, at, rest in timed)
            recorder.feed(b"".join(lap))


def _packed(time_ms: int) -> bytes:
    out = bytearray(5)
    return bytes(
        out[: firmware.varints.pack(array("i", [(time_ms & layout.TIME_MASK) + _ZERO]), 1, out, 0)]
    )


def measure(title: str, *arguments: str | Path) -> None:
    started_s = time.monotonic()
    process = subprocess.Popen([sys.executable, "-m", "beatkeeper", *arguments])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    cpu_s, wall_s = usage.ru_utime + usage.ru_stime, time.monotonic() - started_s
    print(f"{title:12} {cpu_s:5.1f} s of CPU {wall_s:6.1f} s in all {peak_mb:5.0f} MB", flush=True)


def measure_opening(path: Path) -> None:
    """From asking for the file until the first page of full disclosure has been drawn."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        cpu_s, started_s = browser_cpu_s(browser), time.monotonic()
        page.goto(path.resolve().as_uri())
        page.locator("#shown:not(:empty)").wait_for()
        wall_s, cpu_s = time.monotonic() - started_s, browser_cpu_s(browser) - cpu_s
        print(f"{'opening':12} {cpu_s:5.1f} s of CPU {wall_s:6.1f} s in all", flush=True)
        pages = int(page.get_attribute("#page", "max") or 0)
        if turns_ms := [page.evaluate(_TURN) for _ in range(min(_TURNS, pages))]:
            usual_ms, worst_ms = statistics.median(turns_ms), max(turns_ms)
            print(f"{'page turn':12} {usual_ms:5.0f} ms usually, {worst_ms:.0f} ms at worst")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time and memory on a long recording.")
    parser.add_argument("input")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--keep", type=Path, help="a folder for the files; reuses its recording")
    parser.add_argument("--export", action="store_true", help="measure the exports too")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        folder.mkdir(exist_ok=True)
        day = folder / "day.bkr"
        if not day.exists():
            record(arguments.input, arguments.hours, day)
        print(f"recording    {day.stat().st_size / 1e6:.0f} MB", flush=True)
        measure("report", "report", day, "--out", folder / "day.html")
        print(f"page         {(folder / 'day.html').stat().st_size / 1e6:.1f} MB", flush=True)
        if find_chromium():
            measure_opening(folder / "day.html")
        else:
            print("opening      not measured: it needs chromium on PATH")
        for to in ("wfdb", "edf", "csv") if arguments.export else ():
            measure(f"export {to}", "export", day, "--to", to, "--out", folder / f"day-{to}")


if __name__ == "__main__":
    main()
