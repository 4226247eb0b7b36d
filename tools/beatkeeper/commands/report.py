"""Review a recording, or any input, as one printable HTML page."""

import argparse
import tempfile
from pathlib import Path

from beatkeeper.commands import options
from beatkeeper.device.boards import DEFAULT_BOARD
from beatkeeper.recording.destination import refuse_to_clobber, staged
from beatkeeper.recording.layout import is_recording
from beatkeeper.recording.recorder import Played, Recorder
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.rig import Observation
from beatkeeper.simulation.setup import Setup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a recording, or anything else that replay takes")
    add("--out", metavar="FILE.html", type=Path, required=True, help="the page to write")
    options.add_board(parser, default=None)
    options.add_input(parser)


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.inputs.recording import RecordingSource
    from beatkeeper.recording.reader import Recording
    from beatkeeper.report.page import Page
    from beatkeeper.report.review import Review

    refuse_to_clobber(arguments.out, arguments.input)
    name = Path(arguments.input).name
    recorded = is_recording(arguments.input)
    with staged(arguments.out) as out, tempfile.TemporaryDirectory() as folder:
        if recorded and not arguments.set and arguments.board in (None, DEFAULT_BOARD):
            source = RecordingSource(arguments.input, arguments.channel)
            first, end = source.recording.stretch(arguments.start, arguments.duration)
            review = Review(source.recording, first / source.rate_hz, end / source.rate_hz)
            page = Page(review, name, leads=source.names, notes=source.notes)
            told = 0
        else:
            if recorded:
                options.tell("playing the recording again, because of --set or --board")
            setup = options.setup_from(arguments, fast=True, waveform=True)
            recording = Recording(_record(setup, arguments.input, Path(folder) / "replay"))
            review = Review(recording, 0, recording.duration_s)
            page = Page(review, name, notes=setup.source.notes, offset_s=setup.start_s)
            told = len(setup.source.notes)
        for note in page.notes[told:]:
            options.tell(note)
        with open(out, "w", encoding="utf-8", errors="replace") as file:
            page.write(file)
    options.tell(f"wrote {arguments.out}; strips: {len(page.strips)}")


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
