"""Score the firmware against the reference labels of a folder of WFDB records."""

import argparse
import json
from pathlib import Path

from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import find_board
from beatkeeper.errors import InputError

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder", metavar="FOLDER", type=Path, help="labelled WFDB records, or a PhysioNet database"
    )
    add("records", metavar="RECORD", nargs="*", help="score only these; default: all")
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
    if arguments.json:
        report = {"version": FORMAT_VERSION, "board": board.name, "settings": changes}
        print(json.dumps({**report, "total": totals, "records": records, "skipped": skipped}))
    else:
        print("\n\n".join("\n".join(lines) for lines in runner.tables(records, totals)))
