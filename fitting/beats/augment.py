"""Training episodes: real and made-up ECG, as other leads, patients and days might show it."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from beatkeeper.evaluation.scoring import mitdb
from beatkeeper.evaluation.scoring.rhythms import Kind
from fitting import artefact, records
from fitting.beats import disturbances, synthetic
from fitting.beats.disturbances import butter, qrs_sizes_uv
from fitting.beats.episode import Episode, cut, read
from fitting.features import RATE_HZ
from fitting.records import log_uniform

LENGTH = 50 * RATE_HZ

# The noise stress records are made from 118 and 119, so those two stay unseen.
MITDB = (*(number for number in mitdb.DS1 if number not in (118, 119)), 102, 107)
CUDB = (1, 3, 5, 7, 9, 11, 13, 15, 17)
_HARD = (108, 108, 201, 203, 203, 203, 207, 207, 208, 208, 106, 223)  # drawn more often

# Each kind of episode: its share, and how often it gets heavy noise.
_KINDS = {
    "mitdb": (0.37, 0.55), "svdb": (0.1, 0.45), "cudb": (0.045, 0.1), "patient": (0.19, 0.3),
    "standstill": (0.035, 0.05), "triangles": (0.05, 0.05), "flutter": (0.06, 0.15),
    "no heart": (0.07, 1.0), "unlabelled": (0.08, 0.0),
}  # fmt: skip


def draw(random: Generator, data: Path) -> Episode:
    kind = random.choice(list(_KINDS), p=[share for share, _ in _KINDS.values()])
    if kind == "unlabelled":
        return _unlabelled(random, data)
    episode = _plain(random, data, kind)
    leads = random.permutation(episode.signal_uv)
    if random.random() < (0.7 if kind == "triangles" else 0.3):
        leads = leads[:1]
    episode.signal_uv = leads * random.choice((-1, 1), (len(leads), 1))
    if episode.flutter and random.random() < 0.25:  # a pacemaker goes on
        sizes_uv = np.ptp(episode.signal_uv, axis=1)[:, None] * log_uniform(random, 0.2, 2)
        episode.signal_uv += sizes_uv * artefact.spikes(random, leads.shape[1])
    disturbances.add_noise(random, data, episode, random.random() < _KINDS[kind][1])
    disturbances.disturb(random, episode)
    return episode


def _plain(random: Generator, data: Path, kind: str) -> Episode:
    if kind == "mitdb":
        return _vary(random, _excerpt(random, data / f"mitdb/{random.choice(MITDB + _HARD)}"))
    if kind == "svdb":
        name = random.choice([record.name for record in records.read_database(data / "svdb")])
        return _vary(random, _excerpt(random, data / "svdb" / name))
    if kind == "cudb":
        return _excerpt(random, data / f"cudb/cu{random.choice(CUDB):02}")
    if kind == "triangles":
        return synthetic.triangles(random, LENGTH)
    if kind == "no heart":
        return Episode(np.zeros((2, LENGTH)), np.zeros(0), np.zeros(0, bool))
    episode = synthetic.patient(random, LENGTH)
    if kind == "standstill":
        return synthetic.standstill(random, episode)
    return synthetic.flutter(random, episode) if kind == "flutter" else episode


def _unlabelled(random: Generator, data: Path) -> Episode:
    """Real signal whose beats nobody has marked, but of which it is known where noise drowns it."""
    drowned_db, unknown_db, clear_db = 10.0, -3.0, -30.0
    source = random.choice(("N", "~", "alarm", "vfdb"), p=(0.3, 0.25, 0.25, 0.2))
    if source == "alarm":
        pool = records.monitor_alarms(data, True, "Ventricular", "Tachycardia")
    else:
        pool = (
            records.read_database(data / source)
            if source == "vfdb"
            else records.strips(data, source)
        )
    record = pool[random.integers(len(pool))]
    noise_db = np.full(len(record.kinds), unknown_db)
    end = len(noise_db)
    if source == "alarm":
        noise_db[records.ALARM_SPAN] = clear_db
        end = records.ALARM_SPAN.stop
    elif source == "vfdb":
        lethal = np.isin(record.kinds, (Kind.VT, Kind.VF))
        noise_db[lethal] = clear_db
        end = random.choice(np.flatnonzero(lethal)) if lethal.any() else end
    else:
        swamped = artefact.swamped(record.leads_uv[0])
        noise_db[:] = drowned_db if source == "~" else np.where(swamped, drowned_db, unknown_db)
    span = slice(max(end - LENGTH, 0), max(end, LENGTH))
    signal_uv = record.leads_uv[: random.integers(1, 4), span] * log_uniform(random, 0.7, 2)
    return Episode(
        signal_uv, np.zeros(0), np.zeros(0, bool), noise_db=noise_db[span], labelled=False
    )


def _excerpt(random: Generator, path: Path) -> Episode:
    whole = read(path)
    while True:
        speed = log_uniform(random, 0.75, 1.35)
        first = random.uniform(0, whole.signal_uv.shape[1] - LENGTH * speed - 3)
        episode = cut(whole, first, LENGTH, speed)
        marks = [episode.beats, *(np.arange(*span, 99).clip(0, LENGTH) for span in episode.flutter)]
        longest = np.diff(np.sort(np.concatenate(marks)), prepend=0, append=LENGTH).max()
        # cudb leaves some stretches without labels.
        if path.parent.name != "cudb" or longest < 2.5 * RATE_HZ:
            return episode


def _vary(random: Generator, episode: Episode) -> Episode:
    """Other lead axes, sizes and bandwidths, taller P and T waves, and a change of rhythm."""
    leads = episode.signal_uv - np.median(episode.signal_uv, axis=1, keepdims=True)
    if random.random() < 0.4:
        leads = (np.eye(2) + random.normal(0, 0.5, (2, 2))) @ leads
    if random.random() < 0.25:
        leads = np.asarray(
            signal.sosfiltfilt(butter(log_uniform(random, 18, 45), "lowpass"), leads)
        )
    episode.signal_uv = leads
    sizes_uv = qrs_sizes_uv(episode)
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
    gains = log_uniform(random, 0.4, 2.5) * np.exp(random.normal(0, 0.4, 2))
    gains *= 0.3 if random.random() < 0.1 else 1
    gains *= max(1, 230 / (gains * sizes_uv).max())
    episode.signal_uv = episode.signal_uv * gains[:, None]
    return episode


def _block(random: Generator, episode: Episode) -> None:
    """Take out some QRS complexes with their T waves, and leave the P waves."""
    beats = episode.beats
    index = np.arange(len(beats))
    first = random.integers(3, len(beats) - 3)
    gone = (index >= first) & (index < first + log_uniform(random, 2, 40))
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
    spans[1::2] *= log_uniform(random, 0.5, 1.1) * random.lognormal(0, 0.3, len(spans[1::2]))
    spans[1::2] = np.maximum(spans[1::2], np.minimum(np.diff(old)[1::2], 55))
    new = old[0] + np.concatenate([[0], np.cumsum(spans)])
    where = np.interp(np.arange(min(new[-1], LENGTH)), new, old)
    axis = np.arange(LENGTH)
    episode.signal_uv = np.array([np.interp(where, axis, row) for row in episode.signal_uv])
    episode.beats = np.interp(episode.beats, old, new)
