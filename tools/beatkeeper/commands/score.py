"""Score the firmware against the reference labels of a folder of WFDB records."""

import argparse
import contextlib
import json
from pathlib import Path
from typing import Any

from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import Board, find_board
from beatkeeper.errors import InputError
from beatkeeper.evaluation.scoring import split

FORMAT_VERSION = 1
_PARTS = {"set-aside": split.SET_ASIDE, "fitted": split.FITTED}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder", metavar="FOLDER", type=Path, help="labelled WFDB records, or a PhysioNet database"
    )
    add("records", metavar="RECORD", nargs="*", help="score only these; default: all")
    add(
        "--part",
        choices=_PARTS,
        help=f"of {', '.join(split.DATABASES)}: score only these records; default: both, apart",
    )
    add("--json", action="store_true", help="print JSON instead of tables")
    add(
        "--from",
        dest="from_s",
        metavar="S",
        type=options.seconds,
        help="where beat scoring starts; default: 300, or 10 in records under ten minutes",
    )
    add(
        "--start",
        metavar="S",
        type=options.seconds,
        default=0.0,
        help="seconds to skip in each record",
    )
    add(
        "--duration", metavar="S", type=options.seconds, help="seconds to play; default: to the end"
    )
    add("--channel", metavar="NAME", action="append", default=[], help="play it; repeatable")
    add("--peers", action="store_true", help="also run wfdb's XQRS and sleepecg on the first lead")
    add("--jobs", metavar="N", type=int, help="records at a time; default: one for each core")
    options.add_board(parser)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from beatkeeper.evaluation.scoring import peers, runner
    from beatkeeper.inputs import physionet

    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {arguments.jobs}")
    board = find_board(arguments.board)
    changes = settings.parse_assignments(arguments.set)
    settings.resolve(board, changes)
    folder: Path = arguments.folder
    if not folder.is_dir() and physionet.may_name(folder):
        folder = physionet.fetch_database(folder, arguments.records)
    paths = runner.find_records(folder, arguments.records)
    if arguments.part:
        paths = [path for path in paths if split.part_of(path) == _PARTS[arguments.part]]
        if not paths:
            raise InputError(f"no record of {folder} that was asked for is {arguments.part}")
    changes = _usual_settings(paths[0], board, arguments.channel) | changes
    settings.resolve(board, changes)
    trial = runner.Trial(
        channels=arguments.channel,
        start_s=arguments.start,
        duration_s=arguments.duration,
        score_from_s=arguments.from_s,
        peers=peers.available(options.tell) if arguments.peers else (),
    )
    results = runner.score_records(paths, board, changes, trial, arguments.jobs)
    records: dict[str, runner.Scores] = {}
    skipped: dict[str, str] = {}
    progress = tqdm(results, total=len(paths), unit="record", disable=None, leave=False)
    for path, result in zip(paths, progress, strict=True):
        if isinstance(result, InputError) or not result:
            skipped[path.name] = str(result or "it has no reference labels")
        else:
            records[path.name] = result
    if not records:
        name, reason = next(iter(skipped.items()))
        raise InputError(f"nothing in {arguments.folder} can be scored ({name}: {reason})")
    for name, reason in skipped.items():
        options.tell(f"skipped {name}: {reason}")

    totals = runner.totals(list(records.values()))
    parts = {
        part: some
        for part in _PARTS.values()
        if (some := {n: s for n, s in records.items() if split.part_of(folder / n) == part})
    }
    part_totals = {part: runner.totals(list(some.values())) for part, some in parts.items()}
    if arguments.json:
        report = {"version": FORMAT_VERSION, "board": board.name, "settings": changes}
        report |= {"total": totals, "parts": part_totals, "records": records, "skipped": skipped}
        print(json.dumps(report))
        return
    blocks = [] if parts else list(runner.tables(records, totals))
    for part, some in parts.items():
        blocks.append([f"== {part.capitalize()}: {len(some)} records =="])
        blocks += runner.tables(some, part_totals[part])
    print("\n\n".join("\n".join(lines) for lines in blocks))


def _usual_settings(first: Path, board: Board, channels: list[str]) -> dict[str, Any]:
    """For records like the first. Arming the trigger changes nothing but its own events."""
    from beatkeeper.evaluation.scoring.reference import read_reference
    from beatkeeper.evaluation.scoring.sections import alarms
    from beatkeeper.simulation.board_choice import notes_on_room

    usual: dict[str, Any] = {"trigger.armed": True}
    with contextlib.suppress(InputError):  # the record is named when it is skipped
        reference = read_reference(first, channels)
        usual |= alarms.settings_for(reference)
        for note in notes_on_room(board, reference.source.names):
            options.tell(note)
    return usual
