"""Measure the firmware's processor time, heap and lost frames.

On the emulated RP2040 the figures come from its cycles at 125 MHz, with each function's share.
On the emulated ESP32 the heap is measured, and the time is estimated by counting instructions.
On the other runtimes they describe this computer, and say little about a board.
"""

import argparse
import dataclasses
import json
from typing import TYPE_CHECKING, Any

from beatkeeper.commands import options
from beatkeeper.device.boards import DEFAULT_BOARD, Board, find_board
from beatkeeper.errors import InputError
from beatkeeper.simulation import runtimes
from beatkeeper.simulation.emulator import install
from beatkeeper.simulation.emulator.esp32 import install as esp32_install
from beatkeeper.simulation.setup import Setup

if TYPE_CHECKING:
    from beatkeeper.evaluation.cost import Measurement

_EMULATORS = ("rp2040", "esp32")
_ESP32_BOARD = "esp32-ads1292"
_WARM_UP_S = 10.0  # the longest that the detectors take to learn
_DURATION_S = 5.0
_LONGEST_S = 3600.0
_SHOWN_PERCENT = 0.05
_SHOWN_WORST_US = 500
_SHOWN_MODULE_BYTES = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", nargs="?", help="default: sinus rhythm on every lead")
    add("--runtime", choices=runtimes.RUNTIMES, help="default: the board's emulator, if at hand")
    add("--json", action="store_true", help="print one JSON object")
    add("--bytecode", action="store_true", help="run again without viper, and show both (slow)")
    add("--all", action="store_true", help="list even the cheapest functions and modules")
    add("--warm-up", metavar="S", type=float, default=_WARM_UP_S, help="seconds not measured")
    options.add_board(parser)
    parser.set_defaults(board=None)
    options.add_input(parser)
    parser.epilog = (
        f"--duration is the time measured after the warm-up; default: {_DURATION_S:g} s. "
        + f"The board is {DEFAULT_BOARD}, or with --runtime esp32 {_ESP32_BOARD}, unless named."
    )


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.evaluation import cost as benchmark

    if arguments.board is None:
        arguments.board = _ESP32_BOARD if arguments.runtime == "esp32" else DEFAULT_BOARD
    board = find_board(arguments.board)
    runtime = arguments.runtime or _default_runtime(board)
    if arguments.bytecode and runtime not in _EMULATORS:
        raise InputError("--bytecode needs --runtime rp2040 or esp32")
    duration_s = _DURATION_S if arguments.duration is None else arguments.duration
    if not 0 <= arguments.warm_up <= _LONGEST_S:
        raise InputError(f"the warm-up must be 0 to {_LONGEST_S:g} s, not {arguments.warm_up:g}")
    if not 0 < duration_s <= _LONGEST_S:
        raise InputError(f"the duration must be over 0 and up to {_LONGEST_S:g} s")
    if arguments.start and not arguments.input:
        raise InputError("--start needs an INPUT")
    arguments.duration = arguments.warm_up + duration_s
    source = None if arguments.input else benchmark.resting_patient(board, arguments.duration + 2)
    setup = options.setup_from(arguments, source, runtime=runtime, fast=runtime not in _EMULATORS)
    if runtime == board.mcu == "rp2040":
        _tell_of_another_image(board)

    result = benchmark.measure(setup, arguments.warm_up)
    plain = (
        benchmark.measure(setup, arguments.warm_up, bytecode=True) if arguments.bytecode else None
    )
    if arguments.json:
        print(json.dumps(_as_json(setup, result, plain)))
    else:
        lines = _totals(setup, result, plain) + _esp32(result, plain)
        lines += _functions(result, plain, arguments.all)
        print("\n".join(lines + _modules(result, arguments.all)))


def _default_runtime(board: Board) -> str:
    try:
        if board.mcu == "rp2040":
            install.find_uf2(board.radio)
            install.find_node()
        else:
            esp32_install.find_bin()
            esp32_install.find_qemu()
    except InputError as error:
        options.tell(f"measuring this computer instead of a board: {error}")
        return runtimes.quickest()
    return board.mcu


def _tell_of_another_image(board: Board) -> None:
    from beatkeeper.simulation.emulator.flash_memory import is_for_pico_w

    uf2 = install.find_uf2(board.radio)
    if is_for_pico_w(uf2) != board.radio:
        kind = "plain Pico, which has more" if board.radio else "Pico W, which has less"
        options.tell(f"{uf2.name} is for a {kind} heap than {board.name}")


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
    cpu = f"{result.cpu_percent:.2f} % {of_what}" if result.cpu_percent is not None else None
    if cpu and plain:
        cpu += f"; {plain.cpu_percent:.1f} % as plain bytecode"
    free, allocated = result.heap_free_bytes, result.allocated_bytes_per_s
    lost = f"{result.lost_frames} frames; {result.missed_deadlines} deadlines missed"
    unknown = "not measured on this runtime"
    return [
        f"Board      {setup.board.name} on {setup.chosen_runtime}, {len(setup.signal_names)} leads",
        "CPU        " + (cpu or unknown),
        "Heap free  " + (unknown if free is None else f"{free} bytes"),
        "Allocated  " + (unknown if allocated is None else f"{allocated:.0f} bytes/s"),
        "Lost       " + (unknown if result.lost_frames is None else lost),
    ]


def _esp32(result: "Measurement", plain: "Measurement | None") -> list[str]:
    lines = []
    if heap := result.split_heap:
        parts = {
            "In use": heap.used_bytes,
            "Free in the areas that Python has": heap.claimed_free_bytes,
            "Free in the next area that it would take": heap.next_area_bytes,
            "Left to the system, and not counted as free": heap.further_areas_bytes,
            "The emulator's stand-ins, counted as free": heap.stand_in_bytes,
        }
        lines += ["", f"{'The heap':<52}  bytes"]
        lines += [f"{name:<52} {size:6}" for name, size in parts.items()]
    for title, measured in (("Estimate", result), ("As plain bytecode", plain)):
        if measured and (guess := measured.estimate):
            lines += [
                "",
                f"{title}, at {guess.instruction_ns} ns an instruction, with no flash-cache miss",
                f"CPU        {guess.cpu_percent:.0f} %",
                f"DRDY       callback after {guess.drdy_delay_median_us:.0f} us (median), "
                + f"{guess.drdy_delay_99_us:.0f} us (99 %), {guess.drdy_delay_worst_us:.0f} us "
                + f"(worst); a frame lasts {guess.drdy_period_us:.0f} us",
                f"Lost       {guess.lost_frames} frames",
            ]
    return lines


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
