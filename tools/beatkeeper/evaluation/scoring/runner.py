"""Replays records on all cores and gathers every section's scores."""

import importlib
import multiprocessing
import pkgutil
import signal
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from beatkeeper.device.boards import Board
from beatkeeper.errors import InputError
from beatkeeper.evaluation.scoring import peers, sections
from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.sections import breathing
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

Scores = dict[str, dict[str, Any]]  # by section


@dataclass(frozen=True)
class Trial:
    """How each record is played and scored."""

    channels: Sequence[str] = ()
    start_s: float = 0.0
    duration_s: float | None = None
    score_from_s: float | None = None
    peers: Sequence[str] = ()


_WHOLE = Trial()
_LEAVE_CTRL_C = (signal.SIGINT, signal.SIG_DFL)  # a worker ends at once, with no traceback


def all_sections() -> dict[str, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules(sections.__path__)]
    names.sort(key=lambda name: name != "beats")
    return {name: importlib.import_module(f"{sections.__name__}.{name}") for name in names}


def find_records(folder: Path, names: Sequence[str] = ()) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    found = {header.stem: header.with_suffix("") for header in sorted(folder.glob("*.hea"))}
    if not found:
        raise InputError(f"{folder} holds no WFDB record: there is no .hea file in it")
    for name in names:
        if name not in found:
            raise InputError(f"{folder} holds no record {name}")
    return [found[name] for name in dict.fromkeys(names or found)]


def score_record(
    path: Path, board: Board, settings: Mapping[str, Any], trial: Trial = _WHOLE
) -> Scores:
    reference = read_reference(path, trial.channels, trial.score_from_s)
    if breathing.has_labels(path):
        settings = {"respiration.enabled": True, **settings}
    setup = Setup(reference.source, board, settings, trial.start_s, trial.duration_s, fast=True)
    events = replay(setup).events
    span_s = (setup.start_s, setup.end_s)
    scores = {
        name: score
        for name, section in all_sections().items()
        if (score := section.score_record(reference, events, span_s)) is not None
    }
    if trial.peers and "beats" in scores:
        scores["peers"] = peers.score_record(reference, trial.peers, span_s)
    return scores


def score_records(
    paths: Sequence[Path],
    board: Board,
    settings: Mapping[str, Any],
    trial: Trial = _WHOLE,
    jobs: int | None = None,
) -> Iterator[Scores | InputError]:
    """In the order of `paths`. A record that cannot be read does not stop the others."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=_LEAVE_CTRL_C)
    try:
        yield from pool.map(partial(_attempt, board=board, settings=settings, trial=trial), paths)
    except BaseException:
        # Shutting down would wait for each record that has been handed out.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def totals(records: Sequence[Scores]) -> Scores:
    return {
        name: section.total(scores)
        for name, section in {**all_sections(), "peers": peers}.items()
        if (scores := [record[name] for record in records if name in record])
    }


def tables(records: Mapping[str, Scores], totals: Scores) -> Iterator[list[str]]:
    for name, section in all_sections().items():
        if name in totals:
            scores = {record: score[name] for record, score in records.items() if name in score}
            yield section.table(scores, totals[name])
    if "peers" in totals:
        yield peers.table(totals["beats"]["qrs"], totals["peers"])


def _attempt(
    path: Path, board: Board, settings: Mapping[str, Any], trial: Trial
) -> Scores | InputError:
    try:
        return score_record(path, board, settings, trial)
    except InputError as error:
        return error
