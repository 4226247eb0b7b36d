"""A record with its reference labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import wfdb

from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from beatkeeper.inputs.source import Source


@dataclass(frozen=True)
class Label:
    sample: int
    symbol: str
    note: str  # such as the name of a rhythm


@dataclass(frozen=True)
class Reference:
    path: Path  # without a suffix
    source: Source
    labels: list[Label]  # from the .atr file, if there is one
    comments: list[str]  # from the header
    score_from_s: float | None = None  # where the scoring of beats starts, if not as usual


def read_reference(
    path: Path, channels: Sequence[str] = (), score_from_s: float | None = None
) -> Reference:
    source = open_input(path, channels=channels)
    labels = []
    if path.with_name(path.name + ".atr").is_file():
        try:
            marks: Any = wfdb.rdann(str(path), "atr")
        except (ValueError, IndexError) as error:
            raise InputError(f"{path}.atr is not a WFDB annotation file: {error}") from error
        # The annotations of some databases count time at a rate of their own.
        samples = (marks.sample * source.rate_hz / (marks.fs or source.rate_hz)).round()
        notes = [note.rstrip("\0") for note in marks.aux_note]
        labels = list(map(Label, samples.astype(int).tolist(), marks.symbol, notes))
    header: Any = wfdb.rdheader(str(path))
    return Reference(path, source, labels, header.comments or [], score_from_s)
