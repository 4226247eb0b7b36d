"""Prints the tables of docs/performance.md.

    python benchmarks/performance.py [--mitdb DATA/mitdb] [--cudb DATA/cudb] [--only TABLE]

Exits with 1 if a configuration misses a target.
"""

import argparse
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beatkeeper.device.boards import find_board
from beatkeeper.evaluation import budget
from beatkeeper.evaluation import cost as benchmark
from beatkeeper.inputs import open_input
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup, command_at

_WARM_UP_S = 10
_MEASURED_S = 5
_SHOWN_PERCENT = 0.15
_BUS_REPLAY_S = 60
_ARREST_START_S = 210  # in cu01
_TABLES = ("boards", "esp32", "functions", "replay")


@dataclass(frozen=True)
class Case:
    board: str
    about: str = "sinus rhythm"
    most_cpu_percent: int = 100
    settings: dict[str, Any] = field(default_factory=dict)  # with any, the heap has no floor
    arrest: Path | None = None

    def setup(self, **more: Any) -> Setup:  # noqa: ANN401
        board = find_board(self.board)
        seconds = _WARM_UP_S + _MEASURED_S
        if self.arrest:
            source, start_s = open_input(self.arrest), _ARREST_START_S
        else:
            source, start_s = benchmark.resting_patient(board, seconds + 2), 0
        return Setup(source, board, self.settings, start_s, seconds, runtime=board.mcu, **more)

    def measure(self, bytecode: bool = False) -> benchmark.Measurement:
        return benchmark.measure(self.setup(), _WARM_UP_S, bytecode=bytecode)

    @property
    def title(self) -> str:
        return f"`{self.board}`, {self.about}"

    @property
    def floor_bytes(self) -> int:
        return 0 if self.settings else budget.least_free_heap_bytes(find_board(self.board))

    def heap_cells(self, result: benchmark.Measurement) -> tuple[str, ...]:
        floor = f"{self.floor_bytes // 1024} kB" if self.floor_bytes else ""
        allocated = result.allocated_bytes_per_s
        allocation = "filled the heap" if allocated is None else f"{allocated:.0f} B/s"
        return f"{(result.heap_free_bytes or 0) / 1024:.0f} kB", floor, allocation

    def heap_holds(self, result: benchmark.Measurement) -> bool:
        roomy = (result.heap_free_bytes or 0) >= self.floor_bytes
        return roomy and result.allocated_bytes_per_s == 0


def boards(arrest: Path | None) -> bool:
    pacing = {"pace.enabled": True, "sample_rate_hz": 8000}
    cases = [
        Case("pico-ads1292", most_cpu_percent=budget.SINUS_CPU_PERCENT),
        Case("picow-ads1292", most_cpu_percent=budget.SINUS_CPU_PERCENT),
        Case("pico-ads1298", most_cpu_percent=25),
        Case("pico-ads1298", "8 kHz, pace detection", 60, pacing),
    ]
    if arrest:
        limit = budget.FIBRILLATION_CPU_PERCENT
        cases.insert(1, Case("pico-ads1292", "fibrillation", limit, arrest=arrest))
    heading("Case", "CPU", "Limit", "Longest task", "Heap free", "Floor", "Allocated", "Lost")
    all_met = True
    for case in cases:
        result = case.measure()
        assert result.cpu_percent is not None
        row(
            case.title,
            f"{result.cpu_percent:.1f} %",
            f"{case.most_cpu_percent} %",
            f"{max(task.worst_us for task in result.tasks) / 1000:.1f} ms",
            *case.heap_cells(result),
            result.lost_frames,
        )
        all_met &= result.cpu_percent <= case.most_cpu_percent and not result.lost_frames
        all_met &= case.heap_holds(result)
    return all_met


def esp32(arrest: Path | None) -> bool:
    cases = [Case(name) for name in ("esp32-ads1292", "healthypi4", "esp32-ads1298")]
    if arrest:
        cases.insert(1, Case("esp32-ads1292", "fibrillation", arrest=arrest))
    heading("Case", "Heap free", "Floor", "Allocated", "CPU", "DRDY: median, 99 %, worst", "Lost")
    all_met = True
    for case in cases:
        result = case.measure()
        guess = result.estimate
        assert guess
        delays_us = guess.drdy_delay_median_us, guess.drdy_delay_99_us, guess.drdy_delay_worst_us
        delays = ", ".join(f"{delay_us:.0f}" for delay_us in delays_us) + " µs"
        load = f"{guess.cpu_percent:.0f} %"
        row(case.title, *case.heap_cells(result), load, delays, guess.lost_frames)
        all_met &= case.heap_holds(result) and not guess.lost_frames
    gaps = replay(cases[0].setup(cues=[command_at(_WARM_UP_S, "status")])).of("gap")
    print(f"\nThe command `status` costs {sum(gap['samples'] for gap in gaps)} frames.")
    return all_met


def functions() -> None:
    built, plain = (Case("pico-ads1292").measure(bytecode) for bytecode in (False, True))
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
    parser.add_argument("--cudb", type=Path, help="where cu01 is, for the cost of fibrillation")
    parser.add_argument("--only", choices=_TABLES)
    arguments = parser.parse_args()
    if arguments.only == "replay" and not arguments.mitdb:
        parser.error("--only replay needs --mitdb")
    arrest = arguments.cudb and arguments.cudb / "cu01"
    all_met = boards(arrest) if arguments.only in (None, "boards") else True
    if arguments.only in (None, "esp32"):
        all_met &= esp32(arrest)
    if arguments.only in (None, "functions"):
        functions()
    if arguments.only in (None, "replay") and arguments.mitdb:
        replays(arguments.mitdb)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
