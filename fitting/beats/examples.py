"""The candidates that the firmware's own finder weighs in some episodes, and their truth."""

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.sandbox import load
from fitting import features
from fitting.beats.episode import Episode, Floats
from fitting.features import RATE_HZ, Rows
from fitting.trainer import Examples
from fitting.weights_file import Layers

LEAD_FEATURES = load("firmware.beats.channel").FEATURES
CONTEXT_FEATURES = load("firmware.beats.network").CONTEXT

_ROW = features.row_type(accepted=(), heard=2, leads=(2, LEAD_FEATURES), context=CONTEXT_FEATURES)
_NEAR = 0.120 * RATE_HZ
_WINDOW = 0.150 * RATE_HZ
_STANDSTILL_WEIGHT = 2
_FLUTTER_WEIGHT = 0.2  # where the period is only estimated
_NOISE_WEIGHT = 0.25


def gather(episodes: list[Episode], layers: Layers) -> Examples:
    """The targets are whether a candidate is a beat, and whether noise drowns the signal."""
    noted = features.run_tap("beats", (episode.signal_uv for episode in episodes), layers)
    parts = []
    for episode, table in zip(episodes, noted, strict=True):
        rows = np.frombuffer(table, _ROW)
        parts.append(Examples(rows["leads"], rows["heard"], rows["context"], *truth(episode, rows)))
    return Examples.join(parts)


def truth(episode: Episode, rows: Rows) -> tuple[Floats, Floats]:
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
    accepted = np.where(rows["accepted"], samples, -10 * RATE_HZ)
    since = samples - np.maximum.accumulate(np.concatenate([[-10 * RATE_HZ], accepted]))[:-1]
    for first, end in episode.flutter:
        # Any point of a wave will do, but only one.
        for row in np.flatnonzero((samples > first - _WINDOW) & (samples < end + _WINDOW)):
            around = max(samples[row], int(first) + 250)
            waves = since[row] / (episode.period or _period(episode.signal_uv[0], around))
            targets[row, 0] = waves > 0.75
            weights[row, 0] = (1 if episode.period else _FLUTTER_WEIGHT) * (abs(waves - 0.75) > 0.1)
    if episode.noise_db is not None:
        noise_db = episode.noise_db[samples.clip(0, len(episode.noise_db) - 1)]
        # Or the hopeless stretches would be most of the loss.
        weights[:, 0] *= np.interp(noise_db, (-20, 0), (1, 0.3))
        drowned_db, clear_db = (-1, -6) if episode.has_heart else (-20, -28)
        targets[:, 1] = noise_db > drowned_db
        weights[:, 1] = _NOISE_WEIGHT * ((noise_db > drowned_db) | (noise_db < clear_db))
    weights[:, 0] *= episode.labelled
    return targets, weights


def _nearest(among: Floats, to: Floats) -> NDArray[np.intp]:
    return np.searchsorted((among[1:] + among[:-1]) / 2, to)


def _period(row: Floats, around: int) -> float:
    """In samples, of the strongest wave from 2 to 8 Hz."""
    part = row[max(min(around, len(row) - 250) - 250, 0) :][:500]
    spectrum = np.abs(np.fft.rfft((part - part.mean()) * np.hanning(len(part)), 1000))
    return 1000 / (8 + int(spectrum[8:33].argmax()))
