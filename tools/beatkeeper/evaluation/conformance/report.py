"""Runs every check, and writes the disclosure table."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from beatkeeper.evaluation.conformance.checks import CHECKS, Check
from beatkeeper.evaluation.conformance.trials import Device


@dataclass(frozen=True)
class Row:
    test: str
    signal: str
    pass_mark: str
    result: str
    passed: bool | None  # None if it was not run


def run_check(check: Check, device: Device, records: Path | None) -> Row:
    row = partial(Row, check.name, check.signal, check.pass_mark)
    if not check.record:
        return row(*check.measure(device))
    if records and (records / f"{check.record}.hea").is_file():
        return row(*check.measure(device, records / check.record))
    return row(f"needs {check.record}", None)


def run_all(device: Device, records: Path | None) -> Iterator[Row]:
    pool = ProcessPoolExecutor()
    try:
        yield from pool.map(partial(run_check, device=device, records=records), CHECKS)
    finally:
        pool.shutdown(cancel_futures=True)


def table(rows: Sequence[Row]) -> list[str]:
    """Markdown, with its columns lined up."""
    verdicts = {True: "pass", False: "FAIL", None: "not run"}
    cells = [("Test", "Signal", "Pass mark", "Result", "Verdict")]
    cells += [(r.test, r.signal, r.pass_mark, r.result, verdicts[r.passed]) for r in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells]
    lines.insert(1, "|" + "|".join("-" * (width + 2) for width in widths) + "|")
    return lines
