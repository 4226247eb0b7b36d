"""A full ward: how soon an alarm is on screen, and whether memory stays flat.

    python benchmarks/ward_load.py [--beds 64] [--seconds 120] [--mosquitto]

Each bed plays traffic that was recorded from the firmware and the monitor, over a connection of
its own, to `beatkeeper ward`, whose page is open in headless Chromium. An alarm counts from when
its bed hands it over until the frame that shows it is painted. At the end every bed dies.
Exits with 1 if an alarm is missed, false or late. Needs playwright, and chromium on PATH.
"""

import argparse
import asyncio
import contextlib
import json
import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import psutil

from beatkeeper.evaluation.browser import chromium
from beatkeeper.evaluation.mosquitto import Mosquitto
from beatkeeper.ward.broker import Broker
from beatkeeper.ward.demo import play_beds
from beatkeeper.ward.messages import STATE, Fields
from beatkeeper.ward.publisher import Publisher

if TYPE_CHECKING:
    from playwright.sync_api import Page

_ALARM_S, _DEAD_BED_S = 1.0, 5.0  # the aims
_SETTLE_S = 20  # until the ward's buffers are full
_SAMPLES = 6
_NOTE_ALARMS = """() => {
  window.shown = [];
  const last = new Map();
  new MutationObserver((changes) => {
    for (const tile of new Set(changes.map(({ target }) => target.closest(".bed")))) {
      if (!tile) continue;
      const { bed, live } = tile.dataset;
      const name = live === "true" ? tile.querySelector(".alarm")?.dataset.name : "lost";
      if (name === last.get(bed)) continue;
      last.set(bed, name);
      requestAnimationFrame(() => setTimeout(() => shown.push([bed, name, Date.now() / 1000])));
    }
  }).observe(document.getElementById("beds"), { childList: true, subtree: true });
}"""

_onsets: list[tuple[str, str, float]] = []  # the bed, its most urgent alarm, and when that began
_last_state_s: dict[str, float] = {}


class _WatchedBed(Publisher):
    _first: str | None = None

    def offer(self, kind: str, fields: Fields) -> None:
        if kind == STATE:
            _last_state_s[self.bed] = time.time()
            first = fields["alarms"][0]["name"] if fields["alarms"] else None
            if first and first != self._first:
                _onsets.append((self.bed, first, time.time()))
            self._first = first
        super().offer(kind, fields)


@contextlib.contextmanager
def ward_on(broker: list[str]) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "beatkeeper", "ward", "--http", "127.0.0.1:0", *broker]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip(), psutil.Process(process.pid)
        finally:
            process.terminate()


@contextlib.contextmanager
def beds_playing(broker: Broker, count: int) -> Iterator[None]:
    loop = asyncio.new_event_loop()
    task = loop.create_task(play_beds(broker, count, _WatchedBed))
    thread = threading.Thread(target=loop.run_until_complete, args=(asyncio.wait([task]),))
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()


def watch_memory(page: "Page", ward: psutil.Process, seconds: float) -> None:
    tools = page.context.new_cdp_session(page)
    print("seconds  ward MB  ward CPU %  page heap MB  page nodes")
    ward.cpu_percent()
    for sample in range(1, _SAMPLES + 1):
        page.wait_for_timeout(1000 * seconds / _SAMPLES)
        tools.send("HeapProfiler.collectGarbage")
        heap_mb = tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
        nodes = tools.send("Memory.getDOMCounters")["nodes"]
        print(
            f"{sample * seconds / _SAMPLES:7.0f}  {ward.memory_info().rss / 1e6:7.1f}  "
            + f"{ward.cpu_percent():10.0f}  {heap_mb:12.1f}  {nodes:10d}",
            flush=True,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--mosquitto", action="store_true", help="instead of the embedded broker")
    parser.add_argument("--picture", metavar="FILE.png", help="keep one of the full ward")
    arguments = parser.parse_args()
    with contextlib.ExitStack() as stack:
        mosquitto = arguments.mosquitto and stack.enter_context(Mosquitto())
        broker = ["--broker", mosquitto.url] if mosquitto else ["--broker-port", "0"]
        url, ward = stack.enter_context(ward_on(broker))
        page = stack.enter_context(chromium()).new_page(viewport={"width": 1920, "height": 1080})
        state = json.loads(page.request.get(url + "api/state").text())
        page.goto(url)
        with beds_playing(Broker.parse(state["broker"]), arguments.beds):
            page.locator(".bed[data-live=true]").nth(arguments.beds - 1).wait_for(timeout=0)
            page.wait_for_timeout(1000 * _SETTLE_S)
            page.evaluate(_NOTE_ALARMS)
            start_s = time.time()
            watch_memory(page, ward, arguments.seconds)
            end_s = time.time()
            if arguments.picture:
                page.screenshot(path=arguments.picture)
        page.wait_for_timeout(2000 * _DEAD_BED_S)
        shown = page.evaluate("shown")

    def delay_s(bed: str, name: str, at_s: float) -> float:
        times_s = (t for *what, t in shown if what == [bed, name] and t >= at_s)
        return min(times_s, default=math.inf) - at_s

    delays_s = [delay_s(*onset) for onset in _onsets if start_s <= onset[2] < end_s]
    dead_s = max(delay_s(bed, "lost", at_s) for bed, at_s in _last_state_s.items())
    false = sum(name == "lost" and t < end_s for _, name, t in shown)
    median, most, worst = np.percentile(delays_s, [50, 99, 100], method="higher")
    print(f"{arguments.beds} beds, {len(delays_s)} alarms, {delays_s.count(math.inf)} never shown")
    print(f"on screen in: median {median:.2f} s, 99th percentile {most:.2f} s, worst {worst:.2f} s")
    print(f"a dead bed alarms within {dead_s:.1f} s; {false} live ones were taken for lost")
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    return int(worst > _ALARM_S or dead_s > _DEAD_BED_S or false > 0)


if __name__ == "__main__":
    sys.exit(main())
