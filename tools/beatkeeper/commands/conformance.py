"""Play the test signals of EC13 and IEC 60601-2-27, and print the disclosure table.

It exits with 1 if a test fails. It certifies nothing.
"""

import argparse
import dataclasses
import json
from pathlib import Path

from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import find_board
from beatkeeper.errors import InputError

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="FOLDER",
        type=Path,
        nargs="?",
        help="PhysioNet's aami-ec13 records; without them only generated signals are played",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    options.add_board(parser)


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from beatkeeper.evaluation.conformance import checks, report, trials

    folder: Path | None = arguments.folder
    if folder and not any(folder.glob("aami*.hea")):
        raise InputError(f"{folder} holds none of the aami-ec13 records, such as aami3a.hea")
    device = trials.Device(find_board(arguments.board), settings.parse_assignments(arguments.set))
    settings.resolve(device.board, device.settings)
    running = report.run_all(device, folder)
    rows = list(tqdm(running, total=len(checks.CHECKS), unit="test", disable=None, leave=False))
    if arguments.json:
        tests = [dataclasses.asdict(row) for row in rows]
        print(json.dumps({"version": FORMAT_VERSION, "board": device.board.name, "tests": tests}))
    else:
        print("\n".join(report.table(rows)))
    return int(any(row.passed is False for row in rows))
