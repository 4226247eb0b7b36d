"""The candidates that the firmware's own finder weighs in some episodes, and their truth."""

import struct
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.simulation.runtimes import unix_port_command

from .episode import RATE_HZ, Episode, Floats, condition

ROOT = Path(__file__).resolve().parents[2]
LEAD_FEATURES = 50
CONTEXT_FEATURES = 16

_ROW = np.dtype(
    [
        *((name, "<i4") for name in ("episode", "sample", "beat", "noise")),
        ("leads", "<u2", (2, LEAD_FEATURES)),
        ("context", "<u2", CONTEXT_FEATURES),
    ]
)
_NEAR = 0.120 * RATE_HZ
_WINDOW = 0.150 * RATE_HZ
_STANDSTILL_WEIGHT = 2
_FLUTTER_WEIGHT = 0.2  # where the period is only estimated


@dataclass
class Candidates:
    rows: NDArray[np.void]
    targets: Floats  # for each row: whether it is a beat, and whether noise drowns the signal
    weights: Floats  # of each target; 0 where the truth is unclear


def run_finder(episodes: Iterable[Episode], root: Path = ROOT) -> list[NDArray[np.void]]:
    """The rows of each episode."""
    count = 0
    with tempfile.TemporaryDirectory() as folder:
        signals, rows = Path(folder, "signals"), Path(folder, "rows")
        with signals.open("wb") as file:
            for episode in episodes:
                clean = condition(episode.signal_uv)
                steps = clean.shape[1] // 10
                file.write(struct.pack("<ii", steps, len(clean)) + clean[:, : 10 * steps].tobytes())
                count += 1
        program = Path(__file__).with_name("device_run.py").read_text()
        subprocess.run([*unix_port_command(program, "16M"), signals, rows], cwd=root, check=True)
        table = np.fromfile(rows, _ROW)
    return np.split(table, np.searchsorted(table["episode"], np.arange(1, count)))


def gather(episodes: list[Episode]) -> Candidates:
    tables = run_finder(episodes)
    truths = [truth(episode, rows) for episode, rows in zip(episodes, tables, strict=True)]
    targets, weights = (np.concatenate(part) for part in zip(*truths, strict=True))
    return Candidates(np.concatenate(tables), targets, weights)


def join(parts: list[Candidates]) -> Candidates:
    return Candidates(
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.targets for part in parts]),
        np.concatenate([part.weights for part in parts]),
    )


def truth(episode: Episode, rows: NDArray[np.void]) -> tuple[Floats, Floats]:
    samples = rows["sample"]
    targets = np.zeros((len(rows), 2), np.float32)
    weights = np.ones((len(rows), 2), np.float32)
    if len(rows) and len(episode.beats):
        # The nearest candidate is the beat. Others in EC57's window are neither right nor wrong.
        weights[np.abs(episode.beats[_nearest(episode.beats, samples)] - samples) < _WINDOW, 0] = 0
        nearest = _nearest(samples, episode.beats)
        nearest = nearest[np.abs(samples[nearest] - episode.beats) <= _NEAR]
        targets[nearest, 0] = weights[nearest, 0] = 1
        # A false beat in a standstill would hold back the alarm.
        last = episode.beats[(np.searchsorted(episode.beats, samples + _WINDOW) - 1).clip(0)]
        weights[samples - last > 1.5 * RATE_HZ, 0] *= _STANDSTILL_WEIGHT
    accepted = np.where(rows["beat"] > 256, samples, -10 * RATE_HZ)
    since = samples - np.maximum.accumulate(np.concatenate([[-10 * RATE_HZ], accepted]))[:-1]
    for first, end in episode.flutter:
        # Any point of a wave will do, but only one.
        for row in np.flatnonzero((samples > first - _WINDOW) & (samples < end + _WINDOW)):
            around = max(samples[row], int(first) + 250)
            waves = since[row] / (episode.period or _period(episode.signal_uv[0], around))
            targets[row, 0] = waves > 0.75
            weights[row, 0] = (1 if episode.period else _FLUTTER_WEIGHT) * (abs(waves - 0.75) > 0.1)
    if episode.noise_db is not None:
        noise_db = episode.noise_db[samples]
        # Or the hopeless stretches would be most of the loss.
        weights[:, 0] *= np.interp(noise_db, (-20, 0), (1, 0.3))
        drowned_db, clear_db = (-1, -6) if len(episode.beats) else (-20, -28)
        targets[:, 1] = noise_db > drowned_db
        weights[:, 1] = (noise_db > drowned_db) | (noise_db < clear_db)
    return targets, weights


def _nearest(among: Floats, to: Floats) -> NDArray[np.intp]:
    return np.searchsorted((among[1:] + among[:-1]) / 2, to)


def _period(row: Floats, around: int) -> float:
    """In samples, of the strongest wave from 2 to 8 Hz."""
    part = row[max(min(around, len(row) - 250) - 250, 0) :][:500]
    spectrum = np.abs(np.fft.rfft((part - part.mean()) * np.hanning(len(part)), 1000))
    return 1000 / (8 + int(spectrum[8:33].argmax()))
