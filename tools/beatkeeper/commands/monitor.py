"""Show a board, a file or the built-in patient on a bedside monitor in the browser.

With neither INPUT nor --port it follows the board that is plugged in, or if there is none, the
built-in patient.
"""

import argparse
import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from beatkeeper.commands import options, pages
from beatkeeper.device import settings
from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.errors import InputError

if TYPE_CHECKING:
    from beatkeeper.device.cable import Cable
    from beatkeeper.recording.recorder import Played

_FOR_FILES = ("start", "duration", "channel", "fs", "units", "uv_per_count")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group().add_argument
    source("input", metavar="INPUT", nargs="?", help="a file to play in real time")
    source("--port", help="a board's serial port, or ble:NAME")
    source("--demo", action="store_true", help="the built-in patient, even with a board plugged in")
    add = parser.add_argument
    pages.add_serving(parser, 8750)
    add("--record", metavar="FILE", help="record to a new file")
    about = "where the page's Record button writes; default: beside --record, or here"
    add("--record-folder", metavar="FOLDER", type=Path, help=about)
    add("--publish", metavar="URL", help=f"feed a ward through this broker: {pages.BROKER_HELP}")
    add("--bed", metavar="NAME", help="this bed's name on the ward")
    pages.add_ca_file(parser)
    options.add_board(parser, default=None)
    options.add_input(parser)


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.monitor.serving import Site, serve_until_stopped
    from beatkeeper.monitor.station import Station
    from beatkeeper.recording.recorder import Recorder
    from beatkeeper.ward.publisher import Publisher, publishing

    changes = settings.parse_assignments(arguments.set)
    if changes.get("link.waveform") is False:
        raise InputError("the monitor needs the waveform, so link.waveform must stay true")
    if (arguments.publish is None) != (arguments.bed is None):
        raise InputError("--publish and --bed go together: a broker, and this bed's name on it")
    broker = pages.broker_from(arguments.publish, arguments.ca_file)
    publisher = broker and Publisher(broker, arguments.bed)
    if arguments.record_folder and not arguments.record_folder.is_dir():
        raise InputError(f"there is no folder {arguments.record_folder} to record in")
    with ExitStack() as stack:
        site = Site(arguments.http, os.environ.get("BEATKEEPER_TOKEN"))
        stack.enter_context(site.socket)
        cable, played = _open_cable(arguments)
        stack.callback(cable.close)
        recorder = (
            stack.enter_context(Recorder(arguments.record, played)) if arguments.record else None
        )
        station = Station(
            cable,
            recorder=recorder,
            settings=None if played else changes,
            tell=options.tell,
            record_folder=arguments.record_folder or Path(arguments.record or "").parent,
        )
        if publisher:
            stack.enter_context(publishing(station, publisher, options.tell))
        note = f"{cable.name}: open that address in a browser. Ctrl-C stops the monitor."
        serve_until_stopped(station, site, lambda: pages.announce(site.url, note, arguments))


def _open_cable(arguments: argparse.Namespace) -> tuple["Cable", "Played | None"]:
    from beatkeeper.device import serial_port
    from beatkeeper.device.ports import open_cable
    from beatkeeper.monitor import built_in
    from beatkeeper.recording.recorder import Played
    from beatkeeper.simulation.simulated_cable import SimulatedCable

    if arguments.input is not None:
        name, source = Path(arguments.input).name.removesuffix(".hea"), None
    elif arguments.port is not None or (not arguments.demo and serial_port.likely_ports()):
        for option in _FOR_FILES:
            if getattr(arguments, option):
                flag = option.replace("_", "-")
                raise InputError(f"--{flag} is for a file, not for a board on a serial port")
        if arguments.port is None:
            options.tell("Following what is plugged in; --demo shows the built-in patient instead.")
        return open_cable(arguments.port), None
    else:
        leads = [lead.name for lead in find_board(arguments.board or DEFAULT_BOARD).leads]
        name, source = built_in.NAME, built_in.BuiltInPatient(arguments.channel or leads)
    setup = options.setup_from(arguments, source, fast=True, waveform=True)
    return SimulatedCable(setup, name), Played.of(name, setup)
