"""Play a recording through the firmware on a simulated board."""

import argparse
import dataclasses
import itertools
import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from beatkeeper.commands import options
from beatkeeper.commands.download import save
from beatkeeper.device import settings
from beatkeeper.device.link import Event
from beatkeeper.device.summary import Summary, clock_time
from beatkeeper.download.assemble import refuse_existing
from beatkeeper.errors import InputError, writing
from beatkeeper.recording.destination import refuse_to_clobber
from beatkeeper.recording.recorder import Played, Recorder
from beatkeeper.simulation.downloading import EXCHANGE_MS, Download
from beatkeeper.simulation.injection import FORMS, injected
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.rig import Observation
from beatkeeper.simulation.runtimes import RUNTIMES
from beatkeeper.simulation.setup import Setup

_RECORDING_EXCHANGE_MS = 500  # of signal, at most, is on its way to the file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        help="a WFDB record, a table, an EDF, DICOM or other ECG file, a recording, "
        + "or a PhysioNet name such as mitdb/100",
    )
    add("--events", metavar="FILE", help="write events as JSON Lines; - for standard output")
    add("--record", metavar="FILE", help="keep the signal and the events in a new recording")
    add("--download", metavar="RECORDING", type=Path, help="end by downloading what was stored")
    add("--fast", action="store_true", help="fill the ring in blocks, without the simulated bus")
    add("--runtime", choices=RUNTIMES, help="default: cpython, or with --fast the quickest")
    add(
        "--inject",
        metavar="T:WHAT",
        action="append",
        default=[],
        help=f"do something to the board at T, in the events' seconds: {', '.join(FORMS)}",
    )
    options.add_board(parser)
    options.add_input(parser)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    setup = _setup(arguments)
    summary = Summary()
    download = Download() if arguments.download else None
    with ExitStack() as stack:
        recorder = None
        if arguments.record:
            played = Played.of(arguments.input, setup)
            recorder = stack.enter_context(Recorder(arguments.record, played))
        events: TextIO | None = sys.stdout if arguments.events == "-" else None
        if arguments.events and not events:
            refuse_to_clobber(Path(arguments.events), arguments.input)
            events = stack.enter_context(_events_file(arguments.events))
        seconds = round(setup.end_s - setup.start_s)
        progress = stack.enter_context(tqdm(total=seconds, unit="s", disable=None, leave=False))

        def on_event(event: Event) -> None:
            summary.add(event)
            if events:
                with writing("the events" if events is sys.stdout else arguments.events):
                    events.write(json.dumps(event) + "\n")

        def on_observation(observation: Observation) -> None:
            if recorder:
                recorder.feed(observation.sent, observation.pins, observation.woke_s)
            if observation.t is not None:
                progress.update(min(round(observation.t - setup.start_s), seconds) - progress.n)

        outcome = replay(
            setup,
            on_event=on_event,
            on_wave=lambda _: None,
            on_observation=on_observation,
            through_failures=bool(arguments.inject),
            must_start=True,
            afterwards=download,
        )
    for answer in outcome.answers:
        if "error" in answer:
            options.tell(f"the board refused {answer['answers']}: {answer['error']}")
    for violation in dict.fromkeys(outcome.violations):
        options.tell(f"the simulated chip saw {violation}")
    lines = [*_heading(arguments.input, setup), *summary.lines()]
    if download and download.stored:
        lines += ["", *save(download.stored, arguments.download, Played.of(arguments.input, setup))]
    print("\n".join(lines), file=sys.stderr if arguments.events == "-" else sys.stdout)


@contextmanager
def _events_file(name: str) -> Iterator[TextIO]:
    with writing(name):
        file = open(name, "w", encoding="utf-8")  # noqa: SIM115
    try:
        yield file
    finally:
        with writing(name):
            file.close()


def _setup(arguments: argparse.Namespace) -> Setup:
    recording = {"waveform": True, "exchange_ms": _RECORDING_EXCHANGE_MS}
    setup = options.setup_from(
        arguments,
        fast=arguments.fast,
        runtime=arguments.runtime,
        **(recording if arguments.record else {}),
    )
    if arguments.record and not setup.settings.get("link.waveform", True):
        raise InputError("--record needs the waveform, which link.waveform=false switches off")
    files = [(flag, getattr(arguments, flag)) for flag in ("events", "record", "download")]
    for (first, one), (second, other) in itertools.combinations(files, 2):
        if one and other and Path(one).resolve() == Path(other).resolve():
            raise InputError(f"--{first} and --{second} both name {other}")
    if arguments.download:
        setup = _with_recorder(setup, arguments.download)
    return injected(setup, arguments.inject)


def _with_recorder(setup: Setup, out: Path) -> Setup:
    refuse_existing(out)
    if setup.settings.get("recorder.mode") == "off":
        raise InputError("--download needs the recorder, which recorder.mode=off switches off")
    changed = {**setup.settings, "recorder.mode": "on"}
    return dataclasses.replace(setup, settings=changed, exchange_ms=EXCHANGE_MS)


def _heading(name: str, setup: Setup) -> list[str]:
    leads = ", ".join(f"{signal} on {lead}" for lead, signal in setup.signal_names.items())
    armed = settings.resolve(setup.board, setup.settings)["trigger.armed"]
    return [
        f"Input    {name}, {clock_time(setup.start_s)} to {clock_time(setup.end_s)}; {leads}",
        f"Board    {setup.board.name}, simulated on {setup.chosen_runtime}; "
        + f"trigger {'armed' if armed else 'disarmed'}",
        *["Scale    a guess: heights are not true, and ST is not measured"] * setup.scale_is_guess,
    ]
