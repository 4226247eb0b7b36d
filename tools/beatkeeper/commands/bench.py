"""Measure the firmware's processor time, heap and lost frames.

On the emulated RP2040 the figures come from its cycles at 125 MHz, with each function's share.
On the other runtimes they describe this computer, and say little about a board.
"""

import argparse
import dataclasses
import json
from typing import TYPE_CHECKING, Any

from beatkeeper.commands import options
from beatkeeper.device.boards import find_board
from beatkeeper.errors import InputError
from beatkeeper.simulation import runtimes
from beatkeeper.simulation.emulator import install
from beatkeeper.simulation.setup import Setup

if TYPE_CHECKING:
    from beatkeeper.evaluation.cost import Measurement

_WARM_UP_S = 10.0  # the longest that the detectors take to learn
_DURATION_S = 5.0
_LONGEST_S = 3600.0
_SHOWN_PERCENT = 0.05
_SHOWN_WORST_US = 500
_SHOWN_MODULE_BYTES = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", nargs="?", help="default: sinus rhythm on every lead")
    add("--runtime", choices=runtimes.RUNTIMES, help="default: rp2040 if it is at hand")
    add("--json", action="store_true", help="print one JSON object")
    add("--bytecode", action="store_true", help="run again without viper, and show both (slow)")
    add("--all", action="store_true", help="list even the cheapest functions and modules")
    add("--warm-up", metavar="S", type=float, default=_WARM_UP_S, help="seconds not measured")
    options.add_board(parser)
    options.add_input(parser)
    parser.epilog = (
        f"--duration is the time measured after the warm-up; default: {_DURATION_S:g} s."
    )


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.evaluation import cost as benchmark

    board = find_board(arguments.board)
    runtime = arguments.runtime or _default_runtime(board.mcu)
    if arguments.bytecode and runtime != "rp2040":
        raise InputError("--bytecode needs --runtime rp2040")
    duration_s = _DURATION_S if arguments.duration is None else arguments.duration
    if not 0 <= arguments.warm_up <= _LONGEST_S:
        raise InputError(f"the warm-up must be 0 to {_LONGEST_S:g} s, not {arguments.warm_up:g}")
    if not 0 < duration_s <= _LONGEST_S:
        raise InputError(f"the duration must be over 0 and up to {_LONGEST_S:g} s")
    if arguments.start and not arguments.input:
        raise InputError("--start needs an INPUT")
    arguments.duration = arguments.warm_up + duration_s
    source = None if arguments.input else benchmark.resting_patient(board, arguments.duration + 2)
    setup = options.setup_from(arguments, source, runtime=runtime, fast=runtime != "rp2040")

    result = benchmark.measure(setup, arguments.warm_up)
    plain = (
        benchmark.measure(setup, arguments.warm_up, bytecode=True) if arguments.bytecode else None
    )
    if arguments.json:
        print(json.dumps(_as_json(setup, result, plain)))
    else:
        lines = _totals(setup, result, plain) + _functions(result, plain, arguments.all)
        print("\n".join(lines + _modules(result, arguments.all)))


def _default_runtime(mcu: str) -> str:
    try:
        if mcu == "rp2040":
            install.find_uf2()
            install.find_node()
            return "rp2040"
    except InputError as error:
        options.tell(f"measuring this computer instead of a board: {error}")
    return runtimes.quickest()


def _as_json(setup: Setup, result: "Measurement", plain: "Measurement | None") -> dict[str, Any]:
    fields: dict[str, Any] = {"board": setup.board.name, "runtime": setup.chosen_runtime}
    fields |= dataclasses.asdict(result)
    fields["tasks"] = {
        task.name: {"cpu_percent": task.cpu_percent, "worst_us": task.worst_us}
        for task in result.tasks
    }
    if plain:
        fields["bytecode"] = _as_json(setup, plain, None)
    return json.loads(json.dumps(fields), parse_float=lambda text: round(float(text), 3))


def _totals(setup: Setup, result: "Measurement", plain: "Measurement | None") -> list[str]:
    emulated = setup.chosen_runtime == "rp2040"
    of_what = (
        "at 125 MHz, emulated" if emulated else "of a core of this computer, with the simulation"
    )
    as_bytecode = f"; {plain.cpu_percent:.1f} % as plain bytecode" if plain else ""
    free, allocated = result.heap_free_bytes, result.allocated_bytes_per_s
    unknown = "not measured on this runtime"
    return [
        f"Board      {setup.board.name} on {setup.chosen_runtime}, {len(setup.signal_names)} leads",
        f"CPU        {result.cpu_percent:.2f} % {of_what}{as_bytecode}",
        "Heap free  " + (unknown if free is None else f"{free} bytes"),
        "Allocated  " + (unknown if allocated is None else f"{allocated:.0f} bytes/s"),
        f"Lost       {result.lost_frames} frames; {result.missed_deadlines} deadlines missed",
    ]


def _functions(result: "Measurement", plain: "Measurement | None", everything: bool) -> list[str]:
    if not result.costs:
        return []
    plain_costs = dict(plain.costs.walk()) if plain and plain.costs else {}
    heading = f"{'Function':<52}  CPU %  own %  calls/s  worst us"
    lines = ["", heading + ("  bytecode %" if plain else "")]
    for path, cost in result.costs.walk():
        allocates = any(below.allocated_bytes for _, below in cost.walk())
        notable = cost.cpu_percent >= _SHOWN_PERCENT or cost.worst_us >= _SHOWN_WORST_US
        if everything or notable or allocates:
            line = f"{' ' * (len(path) - 1) + cost.name:<52} {cost.cpu_percent:6.2f}"
            line += f" {cost.own_percent:6.2f} {cost.calls_per_s:8.1f} {cost.worst_us:9.0f}"
            if path in plain_costs:
                line += f" {plain_costs[path].cpu_percent:11.2f}"
            if cost.allocated_bytes:
                line += f"  allocated {cost.allocated_bytes} bytes"
            elif cost.borrowed_bytes:
                line += "  borrows heap"
            lines.append(line)
    return lines


def _modules(result: "Measurement", everything: bool) -> list[str]:
    lines = [
        f"{module:<52} {size:6}"
        for module, size in result.heap_by_module.items()
        if everything or size >= _SHOWN_MODULE_BYTES
    ]
    return (
        ["", f"{'Heap by module: code, and what it allocated':<52}  bytes", *lines] if lines else []
    )
