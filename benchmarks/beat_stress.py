"""Beat detection on altered records, and the timing of the sync pulse. See docs/accuracy.md.

python benchmarks/beat_stress.py DATA [noise] [leads] [sync]
"""

import argparse
import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from beatkeeper.evaluation.scoring import ec57, mitdb
from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.sections import beats
from beatkeeper.evaluation.signals.loose_electrode import jumps_uv
from beatkeeper.inputs import open_input
from beatkeeper.inputs.source import ArraySource, Samples
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

RATE_HZ = 360
EXCERPT_S = 120
NOISE_FROM_S = 300  # the fitting script takes no noise from the two minutes after this
SYNC_RECORDS = (100, 103, 113, 117)
SYNC_S = 300

Change = Callable[[Path, Samples], tuple[Any, float]]  # gives microvolts, and their rate


def _samples_uv(path: Path, first_s: float = 0, seconds: float | None = None) -> Samples:
    source = open_input(path, units="mV")
    end = round((first_s + seconds) * RATE_HZ) if seconds else source.length
    return source.read(round(first_s * RATE_HZ), end)


def _with_noise(name: str, snr_db: float, data: Path, clean_uv: Samples) -> tuple[Any, float]:
    """As in nstdb: signal power is the QRS squared over eight, and noise has no slow drift."""
    noise_uv = _samples_uv(data / "nstdb" / name, NOISE_FROM_S, EXCERPT_S)
    rms_uv = noise_uv.reshape(2, -1, RATE_HZ).std(axis=2).mean(axis=1)
    qrs_uv = np.median(np.ptp(clean_uv.reshape(2, -1, 3 * RATE_HZ // 2), axis=2), axis=1)
    gains = qrs_uv / 8**0.5 / rms_uv / 10 ** (snr_db / 20)
    return clean_uv + gains[:, None] * noise_uv, RATE_HZ


def _with_jumps(lead: int, _: Path, clean_uv: Samples) -> tuple[Any, float]:
    seed = int(abs(clean_uv.sum()))  # other jumps for each record
    changed_uv = clean_uv.astype(float)
    changed_uv[lead] += jumps_uv(clean_uv.shape[1], RATE_HZ, 10, seed)
    return changed_uv, RATE_HZ


CHANGES: dict[str, Change] = {
    "unchanged": lambda _, x: (x, RATE_HZ),
    "leads swapped and inverted": lambda _, x: (-x[::-1], RATE_HZ),
    "a third of the size": lambda _, x: (x / 3, RATE_HZ),
    "three times the size": lambda _, x: (x * 3, RATE_HZ),
    "sampled at 128 Hz": lambda _, x: (resample_poly(x, 16, 45, axis=1), 128),
    "first lead alone": lambda _, x: (x[:1], RATE_HZ),
    "second lead alone": lambda _, x: (x[1:], RATE_HZ),
    "baseline wander at 0 dB": partial(_with_noise, "bw", 0),
    "muscle noise at 6 dB": partial(_with_noise, "ma", 6),
    "electrode motion at 6 dB": partial(_with_noise, "em", 6),
    "a loose electrode in the first lead": partial(_with_jumps, 0),
    "a loose electrode in the second lead": partial(_with_jumps, 1),
}


def _score(path: Path, source: ArraySource, from_s: float) -> beats.Score:
    reference = replace(read_reference(path), score_from_s=from_s)
    events = replay(Setup(source, fast=True)).events
    return (beats.score_record(reference, events, (0, source.duration_s)) or {})["qrs"]


def _changed(data: Path, change: str, number: int) -> beats.Score:
    path = data / "mitdb" / str(number)
    samples_uv, rate_hz = CHANGES[change](data, _samples_uv(path, 0, EXCERPT_S))
    return _score(path, ArraySource(samples_uv, rate_hz), 10)


def _doubled_noise(data: Path, number: int) -> beats.Score:
    """nstdb's record at -6 dB has the noise of the one at 0 dB, twice as large."""
    path = data / "mitdb" / str(number)
    noisy_uv = _samples_uv(data / "nstdb" / f"{number}e00")
    return _score(path, ArraySource(2 * noisy_uv - _samples_uv(path), RATE_HZ), ec57.LEARNING_S)


def _sync_offsets_ms(data: Path, number: int) -> tuple[list[float], int, int]:
    """Each edge against its R peak; then the counts of beats and of edges."""
    reference = read_reference(data / "mitdb" / str(number))
    outcome = replay(Setup(reference.source, duration_s=SYNC_S, runtime="micropython"))
    edges = [ec57.Beat(t * RATE_HZ, "N") for t in outcome.times("pin", name="sync", level=1)]
    last = (SYNC_S - 1) * RATE_HZ
    pairs = ec57.compare(reference.labels, edges, RATE_HZ, 10)
    pairs = [(r, t) for r, t in pairs if (first := r or t) and first.sample < last]
    offsets_ms = [1000 * (t.sample - r.sample) / RATE_HZ for r, t in pairs if r and t]
    return offsets_ms, sum(r is not None for r, _ in pairs), sum(t is not None for _, t in pairs)


def noise(data: Path) -> dict[str, Any]:
    with ProcessPoolExecutor() as pool:
        return {"-6 dB": beats.gross(list(pool.map(partial(_doubled_noise, data), (118, 119))))}


def leads(data: Path) -> dict[str, Any]:
    with ProcessPoolExecutor() as pool:
        return {
            change: beats.gross(list(pool.map(partial(_changed, data, change), mitdb.DS2)))
            for change in CHANGES
        }


def sync(data: Path) -> dict[str, Any]:
    with ProcessPoolExecutor() as pool:
        records = list(pool.map(partial(_sync_offsets_ms, data), SYNC_RECORDS))
    offsets, beat_counts, edge_counts = zip(*records, strict=True)
    offsets_ms = np.concatenate(offsets)
    beat_count, edge_count = sum(beat_counts), sum(edge_counts)
    in_time = int(((offsets_ms >= -60) & (offsets_ms <= 35)).sum())
    return {
        "sync": {
            "beats": beat_count,
            "in_time_percent": round(100 * in_time / beat_count, 2),
            "stray_percent": round(100 * (edge_count - in_time) / edge_count, 2),
            "offset_ms_0_50_100": np.percentile(offsets_ms, (0, 50, 100)).round().tolist(),
        }
    }


def main() -> None:
    parts = {part.__name__: part for part in (noise, leads, sync)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds mitdb and nstdb")
    parser.add_argument("parts", nargs="*", default=list(parts), help="default: all")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}; there are {', '.join(parts)}")
    for name in arguments.parts:
        for row, figures in parts[name](arguments.data).items():
            print(json.dumps({"row": row, **figures}), flush=True)


if __name__ == "__main__":
    main()
