"""The monitor's memory over a simulated day.

    python benchmarks/monitor_memory.py [--hours 24]

The built-in patient, who arrests every few minutes, is played through the firmware as fast as it
will go, and recorded. One client reads every update and reconnects each hour; another never asks
for its next. The server's clock is the signal's. Linux only, as it reads /proc.
"""

import argparse
import asyncio
import math
import os
import tempfile
from pathlib import Path

import aiohttp

from beatkeeper.monitor.built_in import NAME, BuiltInPatient
from beatkeeper.monitor.serving import Site, serve
from beatkeeper.monitor.station import Station
from beatkeeper.recording.recorder import Played, Recorder
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.simulated_cable import SimulatedCable


def resident_mb() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


async def watch(station: Station, url: str, hours: int) -> None:
    print("hour  resident MB  events")
    async with aiohttp.ClientSession() as session:
        for hour in range(1, hours + 1):
            updates = url + "api/updates"
            async with session.ws_connect(updates) as quick, session.ws_connect(updates):
                while (station.follower.t or 0) < 3600 * hour:
                    await quick.receive_json()
                    await quick.send_str("next")
            for path in ("trends?span_s=86400", f"strips/{station.bedside.log.count}"):
                async with session.get(f"{url}api/{path}", raise_for_status=True) as response:
                    await response.read()
            print(f"{hour:4d}  {resident_mb():11.1f}  {station.bedside.log.count:6d}", flush=True)


async def measure(hours: int, folder: Path) -> None:
    source = BuiltInPatient(["II", "I"])
    setup = Setup(source, settings={"trigger.armed": True}, fast=True, exchange_ms=1000)
    station: Station | None = None
    station = Station(
        SimulatedCable(setup, NAME, speed=math.inf),
        recorder=Recorder(folder / "day", Played.of(NAME, setup)),
        now=lambda: (station and station.follower.t) or 0.0,
    )
    site = Site("127.0.0.1:0")
    async with asyncio.TaskGroup() as tasks:
        server = tasks.create_task(serve(station, site))
        await watch(station, site.url, hours)
        server.cancel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(measure(parser.parse_args().hours, Path(folder)))


if __name__ == "__main__":
    main()
