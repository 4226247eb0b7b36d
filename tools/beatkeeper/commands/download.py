"""Copy what a board's event recorder has stored into a recording. Nothing is erased."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from beatkeeper.commands import options

if TYPE_CHECKING:
    from beatkeeper.download.fetch import Stored
    from beatkeeper.recording.recorder import Played


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", metavar="PORT", help="default: the one board that is plugged in")
    add("--out", metavar="RECORDING", type=Path, required=True, help="a new file")


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from beatkeeper.device.serial_port import Connection
    from beatkeeper.download.assemble import refuse_existing
    from beatkeeper.download.fetch import fetch

    refuse_existing(arguments.out)
    with (
        Connection(arguments.port) as connection,
        tqdm(unit="file", disable=None, leave=False) as bar,
    ):

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        stored = fetch(connection, progress)
        for warning in connection.warnings():
            options.tell(warning)
    print("\n".join(save(stored, arguments.out)))


def save(stored: "Stored", path: Path, played: "Played | None" = None) -> list[str]:
    """Write the recording, tell what is amiss with it, and return its summary."""
    from beatkeeper.download import assemble, summary
    from beatkeeper.recording.reader import Recording

    assemble.write(stored, path, played)
    recording = Recording(path)
    for note in recording.notes:
        options.tell(note)
    return summary.lines(recording)
