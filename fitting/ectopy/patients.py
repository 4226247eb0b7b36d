"""Makes many patients out of a few records: other leads, rates, sizes, noise and rhythms."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from fitting import artefact, records
from fitting.features import RATE_HZ
from fitting.records import Record, log_uniform

Signal = NDArray[np.float32]  # microvolts, a row for each lead


@dataclass(frozen=True)
class Case:
    name: str
    samples_uv: Signal
    peaks: NDArray[np.int64]  # the sample of each beat
    labels: NDArray[np.generic]  # N, V, or another letter for a beat not to be learned from


def case_of(record: Record) -> Case:
    samples_uv = record.leads_uv - np.median(record.leads_uv, axis=1, keepdims=True)
    return Case(record.name, samples_uv, record.beats, record.classes)


def sample_at(samples: Signal, positions: NDArray[np.float64]) -> Signal:
    whole = np.clip(positions.astype(int), 0, samples.shape[1] - 2)
    part = (positions - whole).astype(np.float32)
    return np.asarray(samples[:, whole] * (1 - part) + samples[:, whole + 1] * part, np.float32)


def excerpt(case: Case, seconds: float, random: Generator) -> Case:
    """A stretch of a record, played a little faster or slower."""
    speed = log_uniform(random, 0.85, 1.2)
    length = round(seconds * RATE_HZ)
    first = random.uniform(0, case.samples_uv.shape[1] - length * speed - 2)
    peaks = np.round((case.peaks - first) / speed).astype(int)
    inside = (peaks >= 0) & (peaks < length)
    samples = sample_at(case.samples_uv, first + speed * np.arange(length))
    return Case(case.name, samples, peaks[inside], case.labels[inside])


def other_leads(random: Generator) -> NDArray[np.float32]:
    """A matrix that swaps, inverts and mostly also mixes two leads."""
    angles = np.array([0, np.pi / 2]) + random.normal(0, 0.7, 2) * (random.random() < 0.6)
    matrix = np.stack([np.cos(angles), np.sin(angles)], axis=1) * random.choice([-1, 1], (2, 1))
    return random.permutation(matrix).astype(np.float32)


def disguise(case: Case, data: Path, random: Generator) -> Case:
    """The same heart through other electrodes, on a patient who breathes, turns and moves."""
    samples = other_leads(random) @ case.samples_uv
    if random.random() < 0.2:
        samples += random.normal(0, 200, (2, 1)) * _st_episodes(case, random)
    length = samples.shape[1]
    time_s = np.arange(length, dtype=np.float32) / RATE_HZ
    breath = np.sin(2 * np.pi * random.uniform(0.15, 0.4) * time_s)
    samples += random.normal(0, 0.06, (2, 2)).astype(np.float32) @ samples * breath
    if random.random() < 0.25:
        turned = np.clip((time_s - random.uniform(0, time_s[-1])) / random.uniform(1, 20), 0, 1)
        samples += random.normal(0, 0.3, (2, 2)).astype(np.float32) @ samples * turned
    if random.random() < 0.3:
        b, a = np.asarray(signal.butter(2, random.uniform(25, 50), fs=RATE_HZ))
        samples = np.asarray(signal.lfilter(b, a, samples), np.float32)

    sizes_uv = [np.percentile(np.abs(lead[8:] - lead[:-8]), 99) for lead in samples]
    for name in ("em", "ma", "bw"):
        noise = records.read(data / "nstdb" / name).leads_uv
        first = random.integers(noise.shape[1] // 2 - length)
        noise = noise[:, first : first + length] - noise[:, first : first + length].mean(1)[:, None]
        together = random.random() < 0.5
        bursts = _bursts(length, random)
        for lead in range(2):
            if random.random() < 0.4:
                bursts = bursts if together else _bursts(length, random)
                level = sizes_uv[lead] * log_uniform(random, 0.02, 0.3) / noise[lead].std()
                samples[lead] += level * bursts * noise[lead]
    if random.random() < 0.3:
        moves = artefact.bursts(random, data, 2, length, log_uniform(random, 10, 40))
        samples += moves * np.array(sizes_uv)[:, None] * log_uniform(random, 0.2, 2.5)
    if random.random() < 0.06:  # a lead with no heart in it
        wander = np.sin(2 * np.pi * log_uniform(random, 0.1, 1) * time_s)
        samples[1] = samples[1] * 0.02 * random.random() + log_uniform(random, 20, 1000) * wander
        samples = samples[:: random.choice((-1, 1))] if random.random() < 0.3 else samples
        return Case(case.name, samples, case.peaks, case.labels)
    samples *= np.array([[log_uniform(random, 0.4, 2)] for _ in range(2)], dtype=np.float32)
    return Case(case.name, samples[: 1 if random.random() < 0.25 else 2], case.peaks, case.labels)


def _st_episodes(case: Case, random: Generator) -> NDArray[np.float64]:
    """A plateau after each beat, of a height that comes and goes."""
    length = case.samples_uv.shape[1]
    beats = np.bincount(case.peaks, minlength=length).astype(float)
    plateau = np.interp(np.arange(70), [6, 14, 45, 69], [0, 1, 1, 0])
    return np.asarray(signal.lfilter(plateau, 1, beats * _bursts(length, random)))


def _bursts(length: int, random: Generator) -> NDArray[np.float64]:
    knots = np.arange(0, length + RATE_HZ, random.integers(2, 15) * RATE_HZ)
    return np.interp(np.arange(length), knots, random.random(len(knots)) ** 2 * 1.5)
