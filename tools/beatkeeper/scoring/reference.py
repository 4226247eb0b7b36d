"""A record with its reference labels."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import wfdb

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


def read_reference(path: Path) -> Reference:
    labels = []
    if path.with_name(path.name + ".atr").is_file():
        marks: Any = wfdb.rdann(str(path), "atr")
        notes = [note.rstrip("\0") for note in marks.aux_note]
        labels = list(map(Label, marks.sample.tolist(), marks.symbol, notes))
    header: Any = wfdb.rdheader(str(path))
    return Reference(path, open_input(path), labels, header.comments or [])
