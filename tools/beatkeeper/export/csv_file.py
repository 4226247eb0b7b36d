"""CSV: a row for each sample, with an empty cell where there is none."""

import csv
from pathlib import Path

import numpy as np

from beatkeeper.export.excerpt import Excerpt
from beatkeeper.recording.destination import staged


def files(out: Path) -> list[Path]:
    return [out]


def write(excerpt: Excerpt, out: Path) -> list[str]:
    names = excerpt.names
    row = ",".join(["%.3f"] * (1 + len(names))) + "\n"
    with staged(out) as path, open(path, "w", encoding="utf-8", newline="") as file:
        titles = [
            f"{_as_text(name)} ({unit})" for name, unit in zip(names, excerpt.units, strict=True)
        ]
        csv.writer(file, lineterminator="\n").writerow(["time_s", *titles])
        for first, samples_uv in excerpt.chunks():
            count = samples_uv.shape[1]
            time_s = (first + np.arange(count)) / excerpt.source.rate_hz
            cells = np.vstack([time_s, samples_uv.astype(float) / 1000]).T.ravel().tolist()
            file.write((row * count % tuple(cells)).replace("nan", ""))
    return []


def _as_text(name: str) -> str:
    """A spreadsheet would take these for formulas."""
    return " " + name if name.startswith(("=", "+", "-", "@")) else name
