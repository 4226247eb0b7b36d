"""Examples for the network that sees only intervals, from the labels of `ltafdb`."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import wfdb
from numpy.random import Generator
from numpy.typing import NDArray

from beatkeeper.device import payload
from beatkeeper.evaluation.scoring.split import is_set_aside
from beatkeeper.simulation.runtimes import unix_port_command
from fitting.trainer import Examples

BEATS = 120  # in a series
_LONGEST_MS = 3000
_FALSE_BEATS = 4  # in a series that is spoiled


class Series(NamedTuple):
    times_ms: NDArray[np.floating]
    symbols: NDArray[np.str_]  # N, A for a supraventricular beat, V, or another
    rhythms: NDArray[np.str_]

    def cut(self, beats: slice) -> "Series":
        return Series(self.times_ms[beats], self.symbols[beats], self.rhythms[beats])


def read_series(folder: Path, random: Generator) -> list[Series]:
    paths = (path for path in sorted(folder.glob("*.atr")) if not is_set_aside(path.stem))
    return [piece for path in paths for piece in _choose(_read(path), random)]


def gather(labelled: list[Series], random: Generator) -> Examples:
    series = [_as_detected(piece, random) for piece in labelled]
    inputs = _describe(series)
    symbols = np.concatenate([piece.symbols[1:] for piece in series])
    rhythms = np.concatenate([piece.rhythms[1:] for piece in series])
    ectopic = symbols == "A"
    targets = np.stack([ectopic, rhythms == "(AFIB"], axis=1).astype(np.float32)
    weights = np.stack([(symbols == "N") + 2.0 * ectopic, 0.5 * (rhythms != "(AFL")], axis=1)
    live = np.ones((len(inputs), 1), np.uint8)
    return Examples(inputs[:, None], live, inputs[:, :0], targets, weights)[symbols != "V"]


def _read(path: Path) -> Series:
    marks: Any = wfdb.rdann(str(path.with_suffix("")), "atr")
    symbols = np.array(marks.symbol)
    changes = np.flatnonzero(symbols == "+")
    names = np.array(["(N", *(marks.aux_note[at].rstrip("\0") for at in changes)])
    beats = np.flatnonzero(np.isin(symbols, list("NAVQ")))
    rhythms = names[np.searchsorted(changes, beats)]
    return Series(marks.sample[beats] * 1000 / marks.fs, symbols[beats], rhythms)


def _choose(record: Series, random: Generator) -> Iterator[Series]:
    """So many series of each kind from every patient, so that none of them prevails."""
    whole = len(record.symbols) // BEATS * BEATS
    symbols, rhythms = (
        part[:whole].reshape(-1, BEATS) for part in (record.symbols, record.rhythms)
    )
    af = (rhythms == "(AFIB").mean(axis=1)
    ectopy = np.sqrt((symbols == "A").sum(axis=1) + (symbols == "V").sum(axis=1) / 2)
    kinds = ((af > 0.9, 50), (af == 0, 40), ((af == 0) * ectopy, 70), ((af > 0) & (af < 0.9), 10))
    for chances, wanted in kinds:
        if count := min(wanted, np.count_nonzero(chances)):
            for row in random.choice(len(af), count, replace=False, p=chances / chances.sum()):
                yield record.cut(slice(row * BEATS, (row + 1) * BEATS))


def _as_detected(series: Series, random: Generator) -> Series:
    """At another rate, and with the mistakes that a detector makes."""
    times_ms = (series.times_ms - series.times_ms[0]) * np.exp(random.normal(0, 0.1))
    overlooked = random.random(BEATS) < (0.05 if random.random() < 0.85 else 0.8)
    symbols = np.where(overlooked & (series.symbols == "V"), "Q", series.symbols)
    if random.random() > 0.15:
        return Series(times_ms, symbols, series.rhythms)
    kept = random.random(BEATS) > 0.03
    times_ms = np.append(times_ms[kept], random.uniform(0, times_ms[-1], _FALSE_BEATS))
    symbols = np.append(symbols[kept], random.choice(["V", "Q"], _FALSE_BEATS))
    rhythms = np.append(series.rhythms[kept], [series.rhythms[BEATS // 2]] * _FALSE_BEATS)
    order = np.argsort(times_ms)
    return Series(times_ms[order], symbols[order], rhythms[order])


def _describe(series: list[Series]) -> NDArray[np.uint16]:
    """The firmware's own inputs, for every beat but the first of each series."""
    with tempfile.TemporaryDirectory() as folder:
        given, rows = Path(folder, "series"), Path(folder, "rows")
        with given.open("wb") as file:
            for piece in series:
                intervals_ms = np.diff(piece.times_ms).clip(1, _LONGEST_MS).astype(int)
                words = 2 * intervals_ms + (piece.symbols[1:] == "V")
                file.write(len(words).to_bytes(4, "little") + words.astype("<u2").tobytes())
        program = (
            f"import sys; sys.path.insert(0, {str(payload.ROOT)!r})",
            "from fitting.atrial.tap import describe_intervals",
            f"describe_intervals({str(given)!r}, {str(rows)!r})",
        )
        subprocess.run(unix_port_command("\n".join(program)), check=True)
        return np.fromfile(rows, "<u2").reshape(sum(len(s.symbols) - 1 for s in series), -1)
