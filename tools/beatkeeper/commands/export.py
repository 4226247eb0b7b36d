"""Write a recording as WFDB, EDF+ or CSV."""

import argparse
import importlib
from pathlib import Path

from beatkeeper.commands import options
from beatkeeper.device.summary import clock_time
from beatkeeper.errors import InputError
from beatkeeper.recording.destination import refuse_to_clobber
from beatkeeper.recording.layout import is_recording

_WRITERS = {"wfdb": "wfdb_record", "edf": "edf_file", "csv": "csv_file"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="a file made with --record")
    add("--to", choices=_WRITERS, required=True, help="the format")
    add("--out", metavar="PATH", type=Path, required=True, help="for WFDB, without a suffix")
    options.add_excerpt(parser)


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.export.excerpt import Excerpt
    from beatkeeper.inputs.recording import RecordingSource
    from beatkeeper.recording import impedance

    writer = importlib.import_module(f"beatkeeper.export.{_WRITERS[arguments.to]}")
    if not is_recording(arguments.recording):
        _refuse(arguments.recording)
    leads = [name for name in arguments.channel if name.upper() != impedance.NAME]
    source = RecordingSource(arguments.recording, leads)
    asks_for_breathing = leads != arguments.channel
    breathing = (
        impedance.Impedance.of(source.recording) if asks_for_breathing or not leads else None
    )
    if asks_for_breathing and not breathing:
        raise InputError(
            f"{arguments.recording} has no {impedance.NAME}: breathing was not measured"
        )
    stretch = source.recording.stretch(arguments.start, arguments.duration)
    excerpt = Excerpt(source, *stretch, breathing)
    files = writer.files(arguments.out)
    for file in files:
        refuse_to_clobber(file, arguments.recording)
    compromises = writer.write(excerpt, arguments.out)
    for note in (*source.notes, *compromises):
        options.tell(note)
    length = clock_time(excerpt.length / source.rate_hz)
    options.tell(f"wrote {length} of {', '.join(excerpt.names)} to {', '.join(map(str, files))}")


def _refuse(name: str) -> None:
    """What cannot be opened at all is left for the reader to explain."""
    is_record = Path(f"{name.removesuffix('.hea').removesuffix('.dat')}.hea").is_file()
    if is_record or Path(name).is_file():
        raise InputError(
            f"{name} is {'a WFDB record, ' * is_record}not a recording; make one with"
            + f" 'beatkeeper replay {name} --fast --record FILE', and export that"
        )
