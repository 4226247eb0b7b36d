"""Training episodes: real and made-up ECG, as other leads, patients and days might show it."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from beatkeeper.evaluation.scoring import mitdb

from . import synthetic
from .episode import RATE_HZ, Episode, Floats, cut, read
from .synthetic import between

LENGTH = 50 * RATE_HZ

# The noise stress records are made from 118 and 119, so those two stay unseen.
MITDB = (*(number for number in mitdb.DS1 if number not in (118, 119)), 102, 107)
CUDB = (1, 3, 5, 7, 9, 11, 13, 15, 17)
_HARD = (108, 108, 201, 203, 203, 203, 207, 207, 208, 208, 106, 223)  # drawn more often
# The minutes of the noise records that the noise stress records leave out.
NOISE_MINUTES = ((0, 5), (7, 9), (11, 13), (15, 17), (19, 21), (23, 25), (27, 29))


def draw(random: Generator, data: Path) -> Episode:
    kind = random.choice(list("mcsptfn"), p=(0.49, 0.05, 0.24, 0.035, 0.055, 0.07, 0.06))
    if kind == "m":
        episode = _vary(random, _excerpt(random, data / f"mitdb/{random.choice(MITDB + _HARD)}"))
    elif kind == "c":
        episode = _excerpt(random, data / f"cudb/cu{random.choice(CUDB):02}")
    elif kind == "t":
        episode = synthetic.triangles(random, LENGTH)
    elif kind == "n":
        episode = Episode(np.zeros((2, LENGTH)), np.zeros(0), np.zeros(0, bool))
    else:
        episode = synthetic.patient(random, LENGTH)
        if kind == "p":
            episode = synthetic.standstill(random, episode)
        elif kind == "f":
            episode = synthetic.flutter(random, episode)
    leads = random.permutation(episode.signal_uv)
    if random.random() < (0.7 if kind == "t" else 0.3):
        leads = leads[:1]
    episode.signal_uv = leads * random.choice((-1, 1), (len(leads), 1))
    noise_chance = {"t": 0.05, "c": 0.1, "f": 0.15, "s": 0.25, "p": 0.05, "n": 1.0, "m": 0.5}[kind]
    _add_noise(random, data, episode, random.random() < noise_chance)
    _disturb(random, episode)
    return episode


def _excerpt(random: Generator, path: Path) -> Episode:
    whole = read(path)
    while True:
        speed = between(random, 0.75, 1.35)
        first = random.uniform(0, whole.signal_uv.shape[1] - LENGTH * speed - 3)
        episode = cut(whole, first, LENGTH, speed)
        marks = [episode.beats, *(np.arange(*span, 99).clip(0, LENGTH) for span in episode.flutter)]
        longest = np.diff(np.sort(np.concatenate(marks)), prepend=0, append=LENGTH).max()
        # cudb leaves some stretches without labels.
        if path.parent.name == "mitdb" or longest < 2.5 * RATE_HZ:
            return episode


def _vary(random: Generator, episode: Episode) -> Episode:
    """Other lead axes, sizes and bandwidths, taller P and T waves, and a change of rhythm."""
    leads = episode.signal_uv - np.median(episode.signal_uv, axis=1, keepdims=True)
    if random.random() < 0.4:
        leads = (np.eye(2) + random.normal(0, 0.5, (2, 2))) @ leads
    if random.random() < 0.25:
        leads = np.asarray(signal.sosfiltfilt(_butter(between(random, 18, 45), "lowpass"), leads))
    episode.signal_uv = leads
    sizes_uv = _sizes_uv(episode)
    if random.random() < 0.25 and len(episode.beats) > 9:
        interval_s = float(np.median(np.diff(episode.beats))) / RATE_HZ
        for row, size_uv in zip(leads, sizes_uv, strict=True):
            wave = random.uniform(-0.8, 0.8) * synthetic.t_wave(random, 0.28 * interval_s**0.5)
            wave += random.uniform(-0.2, 0.2) * synthetic.p_wave(random, random.uniform(0.12, 0.25))
            for beat in episode.beats[~episode.ventricular]:
                synthetic.place(row, size_uv * wave, beat)
    if not episode.flutter and len(episode.beats) > 20:
        if random.random() < 0.15:
            _block(random, episode)
        elif random.random() < 0.2:
            _hurry(random, episode)
    gains = between(random, 0.4, 2.5) * np.exp(random.normal(0, 0.4, 2))
    gains *= 0.3 if random.random() < 0.1 else 1
    gains *= max(1, 230 / (gains * sizes_uv).max())
    episode.signal_uv = episode.signal_uv * gains[:, None]
    return episode


def _block(random: Generator, episode: Episode) -> None:
    """Take out some QRS complexes with their T waves, and leave the P waves."""
    beats = episode.beats
    index = np.arange(len(beats))
    first = random.integers(3, len(beats) - 3)
    gone = (index >= first) & (index < first + between(random, 2, 40))
    if random.random() < 0.4:
        gone = random.random(len(beats)) < 0.2
    gone[0] = gone[-1] = False
    for i in np.flatnonzero(gone):
        start = int(beats[i]) - 22
        end = max(int(beats[i + 1]) - (65 if not episode.ventricular[i + 1] else 25), start + 50)
        for row in episode.signal_uv:
            row[start:end] = np.linspace(
                row[start], row[min(end, len(row) - 1)], len(row[start:end])
            )
    episode.beats, episode.ventricular = beats[~gone], episode.ventricular[~gone]


def _hurry(random: Generator, episode: Episode) -> None:
    """Play the time between QRS complexes at changing speeds, as in atrial fibrillation."""
    beats = episode.beats[np.diff(episode.beats, prepend=-99) > 60]
    old = np.stack([beats - 25, beats + 25], axis=1).ravel()
    spans = np.diff(old)
    spans[1::2] *= between(random, 0.5, 1.1) * random.lognormal(0, 0.3, len(spans[1::2]))
    spans[1::2] = np.maximum(spans[1::2], np.minimum(np.diff(old)[1::2], 55))
    new = old[0] + np.concatenate([[0], np.cumsum(spans)])
    where = np.interp(np.arange(min(new[-1], LENGTH)), new, old)
    axis = np.arange(LENGTH)
    episode.signal_uv = np.array([np.interp(where, axis, row) for row in episode.signal_uv])
    episode.beats = np.interp(episode.beats, old, new)


def _sizes_uv(episode: Episode) -> Floats:
    """The usual QRS complex of each lead, from peak to peak."""
    if len(episode.beats) < 3:
        return np.full(len(episode.signal_uv), 500.0)
    around = episode.beats.astype(int)[:, None] + np.arange(-13, 14)
    windows = episode.signal_uv[:, around.clip(0, episode.signal_uv.shape[1] - 1)]
    return np.maximum(np.median(np.ptp(windows, axis=2), axis=1), 100)


def _butter(corner_hz: float, kind: str) -> Floats:
    return np.asarray(signal.butter(2, round(corner_hz), kind, fs=RATE_HZ, output="sos"))


def _noise(random: Generator, data: Path, name: str, length: int) -> Floats:
    """Two channels, each with an rms of 1 once each second's mean is taken off."""
    if name == "hiss":
        white = random.normal(size=(2, length))
        rows = np.asarray(signal.sosfilt(_butter(between(random, 4, 100), "lowpass"), white))
    else:
        start, end = NOISE_MINUTES[max(random.integers(-1, len(NOISE_MINUTES)), 0)]
        speed = between(random, 0.75, 1.4)
        first = random.uniform(start * 60 * RATE_HZ, end * 60 * RATE_HZ - length * speed)
        rows = cut(read(data / "nstdb" / name), first, length, speed).signal_uv
        rows = random.permutation(rows)[:, :: random.choice((-1, 1))] * random.choice((-1, 1))
    seconds = rows[:, : length // RATE_HZ * RATE_HZ].reshape(2, -1, RATE_HZ)
    return (rows - rows.mean(axis=1, keepdims=True)) / seconds.std(axis=2).mean(axis=1)[:, None]


def _add_noise(random: Generator, data: Path, episode: Episode, heavy: bool) -> None:
    count, length = episode.signal_uv.shape
    sizes_uv = _sizes_uv(episode)[:, None]
    faint = _noise(random, data, random.choice(("ma", "bw", "hiss")), length)[:count]
    episode.signal_uv += faint * sizes_uv * between(random, 0.0005, 0.03)
    episode.noise_db = np.full(length, -30.0)
    if not heavy:
        return
    name = random.choice(("em", "ma", "bw", "hiss"), p=(0.55, 0.25, 0.08, 0.12))
    noise = _noise(random, data, name, length)
    if random.random() < 0.25:
        noise += random.random() * _noise(random, data, random.choice(("em", "ma")), length)
    # As in nstdb, a signal's power is its QRS squared, over eight.
    level_db = random.uniform(-16, 6) + (16 if not len(episode.beats) else 0) * random.uniform(
        -0.3, 1
    )
    levels_db = level_db + random.normal(0, 3, (count, 1)) - 4 * (name == "hiss")
    if count == 2 and random.random() < 0.35:
        levels_db += ((random.uniform(0, 12),), (random.uniform(-30, -5),))
    on = np.ones(length)
    if random.random() < 0.75:
        spell_s = between(random, 1, 30)
        edges = np.cumsum(random.exponential(spell_s * RATE_HZ, 120)) + 2 * RATE_HZ
        on = ndimage.uniform_filter1d(np.searchsorted(edges, np.arange(length)) % 2.0, 40).clip(0)
    noise = noise[:count] * on * 10 ** (levels_db / 20)
    episode.signal_uv += noise * sizes_uv / 8**0.5
    passed = np.asarray(signal.sosfilt(_butter(2, "highpass"), noise))
    power = ndimage.uniform_filter1d(passed**2, 3 * RATE_HZ, axis=1, origin=RATE_HZ)
    # One clear lead is enough to see a heart. With no heart, any noise may pass for one.
    power = power.min(axis=0) if len(episode.beats) else power.max(axis=0)
    episode.noise_db = 10 * np.log10(power.clip(1e-3))


def _disturb(random: Generator, episode: Episode) -> None:
    """Sudden changes of size, a dead lead, jolts and mains."""
    leads = episode.signal_uv
    count, length = leads.shape
    sizes_uv = _sizes_uv(episode)
    at = random.integers(length // 8, length - RATE_HZ)
    chance = random.random()
    if chance < 0.12 and len(episode.beats):
        gain = max(between(random, 0.08, 0.6), min(400 / sizes_uv.max(), 1))
        part = leads[:, at:] if random.random() < 0.7 else leads[:, :at]
        part[:] = leads[:, at : at + 1] + gain * (part - leads[:, at : at + 1])
    elif chance < 0.22 and count == 2 and sizes_uv[1] > 300:
        at *= random.random() < 0.7
        part = leads[0, at : at + int(between(random, 1, 100) * RATE_HZ)]
        part[:] = part[0] + between(random, 0.005, 0.2) * (part - part[0])
    elif chance < 0.32:
        time_s = np.arange(length) / RATE_HZ
        for _ in range(random.integers(1, 12)):
            after_s = time_s - random.uniform(0, time_s[-1])
            rise = (after_s / between(random, 0.004, 0.08)).clip(0, 1)
            jolt = rise * np.exp(-after_s.clip(0) / between(random, 0.15, 2))
            leads[random.integers(count)] += random.normal(0, 1.5 * sizes_uv.max()) * jolt
    elif chance < 0.38 and count == 2 and sizes_uv[1] > 300:  # a loose electrode
        part = leads[0, at : at + int(between(random, 1, 30) * RATE_HZ)]
        wander = np.cumsum(random.normal(0, 0.1, len(part))) % 4
        wander = np.abs(wander - 2) - 1
        part[:] = np.tanh(wander * between(random, 1, 30)) * between(random, 500, 8000)
    elif 0.38 < chance < 0.41:
        burst = np.sin(np.arange(RATE_HZ) * random.uniform(0.03, 0.4))
        leads[:, at : at + RATE_HZ] += between(random, 3000, 20000) * np.sign(burst)
    if random.random() < 0.08:
        turn = 2 * np.pi * (random.choice((50, 60)) + random.normal(0, 0.2)) / RATE_HZ
        leads += between(random, 50, 1000) * np.sin(turn * np.arange(length))
