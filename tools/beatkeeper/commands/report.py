"""Review a recording, or any input: its findings, strips and full disclosure, in one file."""

import argparse
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from beatkeeper.commands import options
from beatkeeper.device.boards import DEFAULT_BOARD
from beatkeeper.recording.destination import refuse_to_clobber, staged
from beatkeeper.recording.layout import is_recording
from beatkeeper.recording.recorder import Played, Recorder
from beatkeeper.report import pdf
from beatkeeper.simulation.board_choice import notes_on_room
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.rig import Observation
from beatkeeper.simulation.setup import Setup

if TYPE_CHECKING:
    from beatkeeper.report.page import Page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a recording, or anything else that replay takes")
    add("--out", metavar="FILE.html", type=Path, required=True, help="the page; or FILE.pdf")
    add("--patient", metavar="TEXT", default="", help="fills in the patient's name or number")
    add("--reviewer", metavar="TEXT", default="", help="fills in the reviewer's name")
    options.add_board(parser, default=None)
    options.add_input(parser)


def run(arguments: argparse.Namespace) -> None:
    refuse_to_clobber(arguments.out, arguments.input)
    printer = pdf.find_printer() if arguments.out.suffix.lower() == ".pdf" else None
    with staged(arguments.out) as out, tempfile.TemporaryDirectory() as folder:
        page = _page(arguments, Path(folder), for_paper=bool(printer))
        html = Path(folder) / "page.html" if printer else out
        with open(html, "w", encoding="utf-8", errors="replace") as file:
            page.write(file)
        if printer:
            pdf.print_page(printer, html, out)
    found = ", ".join(headline.title for headline in page.headlines) or "none"
    options.tell(f"wrote {arguments.out}; strips: {len(page.strips)}; findings: {found}")


def _page(arguments: argparse.Namespace, folder: Path, *, for_paper: bool) -> "Page":
    from beatkeeper.inputs.recording import RecordingSource
    from beatkeeper.recording.reader import Recording
    from beatkeeper.report.page import Page
    from beatkeeper.report.review import Review

    recorded = is_recording(arguments.input)
    if recorded and not arguments.set and arguments.board in (None, DEFAULT_BOARD):
        source = RecordingSource(arguments.input, arguments.channel)
        first, end = source.recording.stretch(arguments.start, arguments.duration)
        review = Review(source.recording, first / source.rate_hz, end / source.rate_hz)
        leads, notes, offset_s, told = source.names, source.notes, 0.0, 0
    else:
        if recorded:
            options.tell("playing the recording again, because of --set or --board")
        setup = options.setup_from(arguments, fast=True, waveform=True)
        recording = Recording(_record(setup, arguments.input, folder / "replay"))
        review = Review(recording, 0, recording.duration_s)
        notes = [*setup.source.notes, *notes_on_room(setup.board, setup.source.names)]
        leads, offset_s, told = (), setup.start_s, len(notes)
    page = Page(
        review,
        Path(arguments.input).name,
        leads=leads,
        notes=notes,
        offset_s=offset_s,
        patient=arguments.patient,
        reviewer=arguments.reviewer,
        for_paper=for_paper,
    )
    for note in page.notes[told:]:
        options.tell(note)
    return page


def _record(setup: Setup, name: str, path: Path) -> Path:
    from tqdm import tqdm

    seconds = round(setup.end_s - setup.start_s)
    with (
        Recorder(path, Played.of(name, setup)) as recorder,
        tqdm(total=seconds, unit="s", disable=None, leave=False) as progress,
    ):

        def on_observation(observation: Observation) -> None:
            recorder.feed(observation.sent)
            progress.update(round(recorder.duration_s) - progress.n)

        replay(
            setup, on_event=lambda _: None, on_wave=lambda _: None, on_observation=on_observation
        )
    return path
