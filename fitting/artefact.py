"""What a wearer's movements and a pacemaker add to a signal."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, signal

from beatkeeper.evaluation.scoring.rhythms import runs
from fitting import records
from fitting.features import RATE_HZ
from fitting.records import Record, log_uniform

Floats = NDArray[np.floating]

_HIGH_PASS = np.asarray(signal.butter(1, 0.6, "highpass", fs=RATE_HZ))
_SWAMPED = 2.2  # times the usual swing of a second
_SHORTEST = 2 * RATE_HZ
_WIDER_THAN_QRS = 21  # samples


def swamped(lead_uv: Floats) -> NDArray[np.bool_]:
    """Where a lead swings far more than it usually does. In a normal rhythm, that is artefact."""
    passed = signal.lfilter(_HIGH_PASS[0], _HIGH_PASS[1], lead_uv - lead_uv[0])
    swing = ndimage.maximum_filter1d(passed, RATE_HZ) - ndimage.minimum_filter1d(passed, RATE_HZ)
    return swing > _SWAMPED * max(np.percentile(swing, 40), 150)


@cache
def _real_bursts(data: Path) -> list[Floats]:
    """From normal and noisy strips, and from monitors' false alarms of asystole and VF."""

    def cut_out(record: Record, span: slice) -> list[Floats]:
        return [
            lead[span][first:end].astype(float)
            for lead in record.leads_uv
            for first, end in runs(swamped(lead)[span])
            if end - first >= _SHORTEST
        ]

    strips = records.strips(data, "N") + records.strips(data, "~")
    alarms = records.monitor_alarms(data, False, "Asystole", "Ventricular_Flutter")
    found = [burst for record in strips for burst in cut_out(record, slice(None))]
    return found + [burst for record in alarms for burst in cut_out(record, records.ALARM_SPAN)]


def motion(random: Generator, data: Path, length: int) -> Floats:
    """Real bursts one after another, each about unit rms."""
    bursts = _real_bursts(data)
    parts: list[Floats] = []
    smooth = random.random() < 0.5  # without the small QRS complexes that ride on them
    while sum(map(len, parts)) < length:
        burst = bursts[random.integers(len(bursts))]
        if smooth:
            burst = ndimage.gaussian_filter1d(ndimage.median_filter(burst, _WIDER_THAN_QRS), 1.5)
        where = np.arange(0, len(burst) - 1, log_uniform(random, 0.7, 1.6))
        part = np.interp(where, np.arange(len(burst)), burst)
        part -= np.linspace(part[0], part[-1], len(part))
        parts.append(part * random.choice((-1, 1)) / (part.std() + 1))
    return np.concatenate(parts)[:length]


def bursts(random: Generator, data: Path, lead_count: int, length: int, every_s: float) -> Floats:
    """Spells of motion, often at the very start. In each the rms is near 1 in the worse lead."""
    rows = np.zeros((lead_count, length))
    first = 0 if random.random() < 0.4 else int(random.uniform(0, every_s) * RATE_HZ)
    while first < length - RATE_HZ:
        span = min(int(log_uniform(random, 1.5, 12) * RATE_HZ), length - first)
        sources = np.array([motion(random, data, span) for _ in rows])
        if random.random() < 0.5:  # an electrode that the leads share
            sources = sources[0] * random.choice((-1, 1), (lead_count, 1)) + 0.3 * sources
        sizes = random.permutation([1, log_uniform(random, 0.1, 1)][:lead_count])[:, None]
        fade = np.minimum(np.arange(span) + 40 * (first == 0), np.arange(span)[::-1]).clip(0, 40)
        rows[:, first : first + span] = sources * sizes * log_uniform(random, 0.6, 1.6) * fade / 40
        first += span + int(random.exponential(every_s) * RATE_HZ)
    return rows


def spikes(random: Generator, length: int) -> Floats:
    """Of unit height and far narrower than a QRS: a pacemaker's pulses, or a simulator's steps."""
    interval = log_uniform(random, 0.35, 1.2) * RATE_HZ
    unevenness = random.choice((0, 0, 0.1, 0.6))
    intervals = interval * (1 + unevenness * random.uniform(-1, 1, int(3 * length / interval) + 2))
    peaks = np.cumsum(intervals) - random.random() * interval
    if random.random() < 0.2:  # both chambers are paced
        peaks = np.concatenate([peaks, peaks + random.uniform(0.12, 0.22) * RATE_HZ])
    peaks = peaks[(peaks >= 0) & (peaks < length)].astype(int)
    sizes = 1 - random.choice((0.1, 0.6)) * random.random(len(peaks))
    train = np.bincount(peaks, sizes, length)
    samples = np.arange(-8, 40)
    width = log_uniform(random, 0.35, 1.5)
    shape = np.exp(-0.5 * (samples / width) ** 2)
    shape -= random.random() ** 3 * np.exp(-0.5 * (samples / width - 2.5) ** 2)
    shape -= 0.15 * random.random() ** 2 * (samples > 0) * np.exp(-abs(samples) / 8)
    return random.choice((-1, 1)) * np.convolve(train, shape)[8 : 8 + length]
