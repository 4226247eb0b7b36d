"""Noise, motion and faults of a lead, added to an episode."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from fitting import artefact
from fitting.beats.episode import Episode, Floats, cut, read
from fitting.features import RATE_HZ
from fitting.records import log_uniform

# The minutes of the noise records that the noise stress records leave out.
NOISE_MINUTES = ((0, 5), (7, 9), (11, 13), (15, 17), (19, 21), (23, 25), (27, 29))


def qrs_sizes_uv(episode: Episode) -> Floats:
    """The usual QRS complex of each lead, from peak to peak."""
    if len(episode.beats) < 3:
        return np.full(len(episode.signal_uv), 500.0)
    around = episode.beats.astype(int)[:, None] + np.arange(-13, 14)
    windows = episode.signal_uv[:, around.clip(0, episode.signal_uv.shape[1] - 1)]
    return np.maximum(np.median(np.ptp(windows, axis=2), axis=1), 100)


def butter(corner_hz: float, kind: str) -> Floats:
    return np.asarray(signal.butter(2, round(corner_hz), kind, fs=RATE_HZ, output="sos"))


def _noise(random: Generator, data: Path, name: str, length: int) -> Floats:
    """Two channels, each with an rms of 1 once each second's mean is taken off."""
    if name == "hiss":
        white = random.normal(size=(2, length))
        rows = np.asarray(signal.sosfilt(butter(log_uniform(random, 4, 100), "lowpass"), white))
    else:
        start, end = NOISE_MINUTES[max(random.integers(-1, len(NOISE_MINUTES)), 0)]
        speed = log_uniform(random, 0.75, 1.4)
        first = random.uniform(start * 60 * RATE_HZ, end * 60 * RATE_HZ - length * speed)
        rows = cut(read(data / "nstdb" / name), first, length, speed).signal_uv
        rows = random.permutation(rows)[:, :: random.choice((-1, 1))] * random.choice((-1, 1))
    seconds = rows[:, : length // RATE_HZ * RATE_HZ].reshape(2, -1, RATE_HZ)
    return (rows - rows.mean(axis=1, keepdims=True)) / seconds.std(axis=2).mean(axis=1)[:, None]


def add_noise(random: Generator, data: Path, episode: Episode, heavy: bool) -> None:
    count, length = episode.signal_uv.shape
    sizes_uv = qrs_sizes_uv(episode)[:, None]
    faint = _noise(random, data, random.choice(("ma", "bw", "hiss")), length)[:count]
    episode.signal_uv += faint * sizes_uv * log_uniform(random, 0.0005, 0.03)
    episode.noise_db = np.full(length, -30.0)
    if not heavy:
        return
    if random.random() < 0.3:
        noise = artefact.bursts(random, data, count, length, log_uniform(random, 3, 20))
        noise *= log_uniform(random, 0.5, 9)
    else:
        noise = _spells(random, data, episode)
    episode.signal_uv += noise * sizes_uv / 8**0.5
    passed = np.asarray(signal.sosfilt(butter(2, "highpass"), noise))
    power = ndimage.uniform_filter1d(passed**2, 2 * RATE_HZ, axis=1, origin=3 * RATE_HZ // 4)
    # One clear lead is enough to see a heart. With no heart, any noise may pass for one.
    power = power.min(axis=0) if episode.has_heart else power.max(axis=0)
    episode.noise_db = 10 * np.log10(power.clip(1e-3))


def _spells(random: Generator, data: Path, episode: Episode) -> Floats:
    count, length = episode.signal_uv.shape
    name = random.choice(("em", "ma", "bw", "hiss"), p=(0.55, 0.25, 0.08, 0.12))
    noise = _noise(random, data, name, length)
    if random.random() < 0.25:
        noise += random.random() * _noise(random, data, random.choice(("em", "ma")), length)
    # As in nstdb, a signal's power is its QRS squared, over eight.
    level_db = random.uniform(-16, 8) + (0 if episode.has_heart else random.uniform(-8, 16))
    levels_db = level_db + random.normal(0, 3, (count, 1)) - 4 * (name == "hiss")
    if count == 2 and random.random() < 0.35:
        levels_db += ((random.uniform(0, 12),), (random.uniform(-30, -5),))
    on = np.ones(length)
    if random.random() < 0.75:
        spell_s = log_uniform(random, 1, 30)
        edges = np.cumsum(random.exponential(spell_s * RATE_HZ, 120)) + 2 * RATE_HZ
        on = ndimage.uniform_filter1d(np.searchsorted(edges, np.arange(length)) % 2.0, 40).clip(0)
    return noise[:count] * on * 10 ** (levels_db / 20)


def _deaden(random: Generator, lead_uv: Floats) -> None:
    """For spells, the lead shows next to nothing, as while an amplifier recovers from a jolt."""
    at = random.integers(len(lead_uv) // 2) * (random.random() < 0.8)
    while at < len(lead_uv):
        part = lead_uv[at : at + int(log_uniform(random, 2, 30) * RATE_HZ)]
        part[:] = part[0] + log_uniform(random, 0.002, 0.2) * (part - part[0])
        if random.random() < 0.5:
            after_s = np.arange(len(part)) / RATE_HZ
            part += random.normal(0, 2000) * (after_s * 10).clip(0, 1) * np.exp(-3 * after_s)
        at += len(part) + int(random.uniform(4, 20) * RATE_HZ)


def disturb(random: Generator, episode: Episode) -> None:
    """Sudden changes of size, a dead lead, jolts and mains."""
    leads = episode.signal_uv
    count, length = leads.shape
    sizes_uv = qrs_sizes_uv(episode)
    at = random.integers(length // 8, length - RATE_HZ)
    chance = random.random()
    if chance < 0.12 and len(episode.beats):
        gain = max(log_uniform(random, 0.08, 0.6), min(400 / sizes_uv.max(), 1))
        part = leads[:, at:] if random.random() < 0.7 else leads[:, :at]
        part[:] = leads[:, at : at + 1] + gain * (part - leads[:, at : at + 1])
    elif (chance < 0.22 or chance > 0.85) and count == 2 and sizes_uv[1] > 200:
        _deaden(random, leads[0])
    elif chance < 0.32:
        time_s = np.arange(length) / RATE_HZ
        for _ in range(random.integers(1, 12)):
            after_s = time_s - random.uniform(0, time_s[-1])
            rise = (after_s / log_uniform(random, 0.004, 0.08)).clip(0, 1)
            jolt = rise * np.exp(-after_s.clip(0) / log_uniform(random, 0.15, 2))
            leads[random.integers(count)] += random.normal(0, 1.5 * sizes_uv.max()) * jolt
    elif chance < 0.38 and count == 2 and sizes_uv[1] > 300:  # a loose electrode
        part = leads[0, at : at + int(log_uniform(random, 1, 30) * RATE_HZ)]
        wander = np.cumsum(random.normal(0, 0.1, len(part))) % 4
        wander = np.abs(wander - 2) - 1
        part[:] = np.tanh(wander * log_uniform(random, 1, 30)) * log_uniform(random, 500, 8000)
    elif 0.38 < chance < 0.41:
        burst = np.sin(np.arange(RATE_HZ) * random.uniform(0.03, 0.4))
        leads[:, at : at + RATE_HZ] += log_uniform(random, 3000, 20000) * np.sign(burst)
    if random.random() < 0.08:
        turn = 2 * np.pi * (random.choice((50, 60)) + random.normal(0, 0.2)) / RATE_HZ
        leads += log_uniform(random, 50, 1000) * np.sin(turn * np.arange(length))
