"""Replays records on all cores and gathers every section's scores."""

import importlib
import pkgutil
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from beatkeeper.boards import Board
from beatkeeper.scoring import sections
from beatkeeper.scoring.reference import read_reference
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

Scores = dict[str, dict[str, Any]]  # by section


def all_sections() -> dict[str, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules(sections.__path__)]
    return {name: importlib.import_module(f"{sections.__name__}.{name}") for name in names}


def score_record(path: Path, board: Board, settings: Mapping[str, Any]) -> Scores:
    reference = read_reference(path)
    setup = Setup(reference.source, board, settings, fast=True)
    events = replay(setup).events
    scores = {
        name: section.score_record(reference, events, (setup.start_s, setup.end_s))
        for name, section in all_sections().items()
    }
    return {name: score for name, score in scores.items() if score is not None}


def score_records(
    paths: Sequence[Path], board: Board, settings: Mapping[str, Any]
) -> Iterator[Scores]:
    with ProcessPoolExecutor() as pool:
        yield from pool.map(partial(score_record, board=board, settings=settings), paths)


def totals(records: Sequence[Scores]) -> Scores:
    return {
        name: section.total(scores)
        for name, section in all_sections().items()
        if (scores := [record[name] for record in records if name in record])
    }
