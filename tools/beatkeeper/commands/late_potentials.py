"""Average beats from a file or a live board, and look for late potentials."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from beatkeeper.commands import options
from beatkeeper.device import firmware, settings
from beatkeeper.errors import InputError
from beatkeeper.inputs.signals import lead_name
from beatkeeper.simulation.setup import Setup

if TYPE_CHECKING:
    from beatkeeper.late.acquire import Progress
    from beatkeeper.late.measurement import Measurement

_ORTHOGONAL_NAMES = (("vx", "vy", "vz"), ("x", "y", "z"))
_STUDIED_NOISE_UV = {"patent": 1.0, "task_force": 0.7}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", nargs="?", help="with vx, vy and vz, three leads, or twelve")
    add("--port", metavar="PORT", help="a live board; without INPUT, the one that is plugged in")
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", metavar="FILE", type=Path, help="draw it, as .png, .svg or .pdf")
    options.add_board(parser, default="pico-ads1298")
    options.add_input(parser)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from beatkeeper.recording import destination

    if arguments.input and arguments.port:
        raise InputError("give either INPUT or --port, not both")
    if arguments.plot:
        from beatkeeper.late import plot

        plot.image_format(arguments.plot)
        destination.refuse_to_clobber(arguments.plot, arguments.input or "")
    with tqdm(unit=" beats", disable=None, leave=False) as bar:

        def progress(beats: int) -> None:
            bar.update(beats - bar.n)

        name, measurement = (_from_file if arguments.input else _from_board)(arguments, progress)
    result = measurement.result
    studied_uv = _STUDIED_NOISE_UV[result["criteria"]]
    if result["positive"] is not None and result["noise_uv"] > studied_uv:
        options.tell(f"the criteria were set with noise under {studied_uv} µV: read this with care")
    print(json.dumps(measurement.as_json()) if arguments.json else _summary(name, measurement))
    if arguments.plot:
        from beatkeeper.late import plot

        with destination.staged(arguments.plot) as path:
            plot.draw(measurement, Path(name).name, path)


def _from_file(arguments: argparse.Namespace, progress: "Progress") -> tuple[str, "Measurement"]:
    from beatkeeper.late import acquire

    source = options.open_source(arguments)
    if source.scale_is_guess:
        raise InputError("late potentials are judged in microvolts, and this scale is a guess")
    by_name = {lead_name(name).casefold(): name for name in source.names}
    for names in _ORTHOGONAL_NAMES:
        if all(name in by_name for name in names):
            channels = [by_name[name] for name in names]
            source = options.open_channels(arguments, channels)
            break
    setup = options.setup_from(arguments, source, fast=True)
    _check_leads(arguments.input, setup)
    if source.rate_hz < 1000:
        options.tell(f"the method asks for 1000 Hz or more; this input has {source.rate_hz:g}")
    return arguments.input, acquire.from_simulation(setup, progress)


def _check_leads(name: str, setup: Setup) -> None:
    if len(setup.board.leads) < 3:
        raise InputError(f"late potentials need three leads, which {setup.board.name} lacks")
    # An unnamed signal takes a free lead, which does not make it that lead.
    named = {
        lead
        for lead, signal in setup.signal_names.items()
        if lead.casefold() == lead_name(signal).casefold()
    }
    if len(setup.source.names) != 3 and not named >= set(firmware.xyz.KORS):
        raise InputError(
            "late potentials need vx, vy and vz, or I, II and V1 to V6, or three leads chosen with "
            + f"--channel; {name} gives {', '.join(setup.source.names)}"
        )


def _from_board(arguments: argparse.Namespace, progress: "Progress") -> tuple[str, "Measurement"]:
    from beatkeeper.device.serial_port import Connection
    from beatkeeper.late import acquire

    if arguments.start:
        raise InputError("--start needs an INPUT; a live board starts now")
    if arguments.duration is not None and arguments.duration <= 0:
        raise InputError(f"the duration must be more than 0 s, not {arguments.duration:g}")
    changes = settings.parse_assignments(arguments.set)
    with Connection(arguments.port) as board:
        found = acquire.from_board(board, changes, arguments.channel, arguments.duration, progress)
        return board.port, found


def _summary(name: str, measurement: "Measurement") -> str:
    leads = "from twelve leads by the Kors matrix" if measurement.kors else "from three leads"
    rows = [
        ("Input", f"{name}; X, Y and Z {leads}"),
        ("Method", f"{measurement.method}, analysed on the {measurement.analysed_on}"),
        *measurement.figures(),
        ("Late potentials", measurement.verdict),
    ]
    return "\n".join(f"{label:<17}{value}" for label, value in rows)
