"""Prints the tables of docs/performance.md.

    python benchmarks/performance.py [--mitdb DATA/mitdb] [--only boards|functions|replay]

Exits with 1 if a configuration misses a target.
"""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from beatkeeper.device.boards import find_board
from beatkeeper.evaluation import cost as benchmark
from beatkeeper.inputs import open_input
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

_WARM_UP_S = 10
_MEASURED_S = 5
_LEAST_HEAP_BYTES = 64 * 1024
_SHOWN_PERCENT = 0.15
_BUS_REPLAY_S = 60
_CONFIGURATIONS: tuple[tuple[str, str, dict[str, Any], int], ...] = (
    ("pico-ads1292", "500 Hz", {}, 10),
    ("pico-ads1298", "500 Hz", {}, 25),
    ("pico-ads1298", "8 kHz, pace detection", {"pace.enabled": True, "sample_rate_hz": 8000}, 60),
)


def measure(name: str, settings: dict[str, Any], bytecode: bool = False) -> benchmark.Measurement:
    board = find_board(name)
    seconds = _WARM_UP_S + _MEASURED_S
    source = benchmark.resting_patient(board, seconds + 2)
    setup = Setup(source, board, settings, duration_s=seconds, runtime="rp2040")
    return benchmark.measure(setup, _WARM_UP_S, bytecode=bytecode)


def boards() -> bool:
    heading("Configuration", "CPU", "Target", "Longest task", "Heap free", "Allocated", "Lost")
    all_met = True
    for name, about, settings, limit_percent in _CONFIGURATIONS:
        result = measure(name, settings)
        free_bytes = result.heap_free_bytes or 0
        row(
            f"`{name}`, {about}",
            f"{result.cpu_percent:.1f} %",
            f"{limit_percent} %",
            f"{max(task.worst_us for task in result.tasks) / 1000:.1f} ms",
            f"{free_bytes / 1024:.0f} kB",
            f"{result.allocated_bytes_per_s:.0f} B/s",
            result.lost_frames,
        )
        all_met &= result.cpu_percent <= limit_percent and free_bytes >= _LEAST_HEAP_BYTES
        all_met &= not (result.lost_frames or result.allocated_bytes_per_s)
    return all_met


def functions() -> None:
    built, plain = (measure("pico-ads1292", {}, bytecode) for bytecode in (False, True))
    assert built.costs and plain.costs
    plain_costs = dict(plain.costs.walk())
    heading("Function", "CPU", "Longest call", "As plain bytecode")
    for path, cost in built.costs.walk():
        is_kernel = not cost.callees and cost.cpu_percent >= _SHOWN_PERCENT
        is_stage = cost.name.endswith("Stage.step") and cost.cpu_percent >= _SHOWN_PERCENT
        if cost in built.tasks or is_stage or is_kernel:
            indent = "" if cost in built.tasks else "&emsp;" * (2 - is_stage)
            as_plain = f"{plain_costs[path].cpu_percent:.2f} %" if path in plain_costs else ""
            name = f"{indent}`{cost.name}`"
            row(name, f"{cost.cpu_percent:.2f} %", f"{cost.worst_us:.0f} µs", as_plain)
    row("All, with the scheduler", f"{built.cpu_percent:.1f} %", "", f"{plain.cpu_percent:.0f} %")


def replays(mitdb: Path) -> None:
    records = [header.with_suffix("") for header in sorted(mitdb.glob("*.hea"))]
    if not records:
        sys.exit(f"{mitdb} holds no WFDB record")
    heading("Replay", "Signal", "CPU time", "Times real time")
    everything = (Setup(open_input(record), fast=True) for record in records)
    time_replays(f"`--fast`, {len(records)} records", everything)
    for runtime in ("micropython", "cpython", "rp2040"):
        setup = Setup(open_input(records[0]), duration_s=_BUS_REPLAY_S, runtime=runtime)
        time_replays(f"With the bus, `--runtime {runtime}`", [setup])


def time_replays(title: str, setups: Iterable[Setup]) -> None:
    signal_s, started_s = 0.0, sum(os.times()[:4])
    for setup in setups:
        replay(setup, on_event=lambda _: None)
        signal_s += setup.end_s
    cpu_s = sum(os.times()[:4]) - started_s
    row(title, f"{signal_s / 60:.0f} min", f"{cpu_s:.1f} s", f"{signal_s / cpu_s:.3g}")


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--mitdb", type=Path, help="the records whose replay is timed")
    parser.add_argument("--only", choices=("boards", "functions", "replay"))
    arguments = parser.parse_args()
    if arguments.only == "replay" and not arguments.mitdb:
        parser.error("--only replay needs --mitdb")
    all_met = boards() if arguments.only in (None, "boards") else True
    if arguments.only in (None, "functions"):
        functions()
    if arguments.only in (None, "replay") and arguments.mitdb:
        replays(arguments.mitdb)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
