"""Made-up patients, for the shapes and rhythms that twenty real ones lack."""

import numpy as np
from numpy.random import Generator

from fitting.beats.episode import Episode, Floats
from fitting.features import RATE_HZ
from fitting.records import log_uniform

_BEFORE, _AFTER = 100, 175  # samples of a beat around its R peak
_TIME_S = np.arange(-_BEFORE, _AFTER) / RATE_HZ


def bell(centre_s: float, width_s: float) -> Floats:
    return np.exp(-0.5 * ((_TIME_S - centre_s) / width_s) ** 2)


def place(row: Floats, wave: Floats, peak: float) -> None:
    """Add a wave on the axis of `bell` to a lead."""
    first = int(np.floor(peak)) - _BEFORE
    part = peak % 1
    low, high = max(-first, 1), min(len(wave), len(row) - first)
    if low < high:
        row[first + low : first + high] += (1 - part) * wave[low:high] + part * wave[
            low - 1 : high - 1
        ]


def p_wave(random: Generator, pr_s: float) -> Floats:
    width_s = random.uniform(0.011, 0.03)
    second = random.uniform(-0.8, 0.6) * (random.random() < 0.4)
    return bell(-pr_s, width_s) + second * bell(0.04 - pr_s, width_s)


def t_wave(random: Generator, peak_s: float) -> Floats:
    width_s = random.uniform(0.11, 0.22) * max(peak_s, 0.2)
    return np.where(peak_s > _TIME_S, bell(peak_s, 1.4 * width_s), bell(peak_s, width_s))


def _qrs(random: Generator, wide: bool) -> Floats:
    width_s = random.uniform(0.014, 0.036) if wide else random.uniform(0.006, 0.014)
    wave = bell(0, width_s)
    for side, most in ((-1, 0.4), (1, 1.0)):
        height = random.uniform(-most, 0.5 * wide) * random.random()
        apart_s = min(random.uniform(1.6, 3) * width_s, 0.07)
        wave = wave + height * bell(side * apart_s, width_s * random.uniform(0.6, 1.3))
    if wide and random.random() < 0.3:  # a notch, or what is left of a pacemaker's pulse
        wave = wave + random.uniform(-0.5, 0.5) * bell(random.uniform(-0.07, 0.03), 0.005)
    return wave / np.ptp(wave)


def _beat(random: Generator, wide: bool, interval_s: float, size_uv: float) -> Floats:
    """Two leads of one QRS complex and its T wave."""
    t_s = np.clip(random.uniform(0.22, 0.33) * interval_s**0.5 + 0.04 * wide, 0.14, 0.42)
    rows = []
    for _ in range(2):
        t = (
            -random.uniform(0.15, 0.75)
            if wide
            else random.choice((-1, 1)) * log_uniform(random, 0.08, 1)
        )
        wave = _qrs(random, wide) + t * t_wave(random, t_s)
        wave += random.normal(0, 0.1) * bell(t_s / 2, t_s / 4)
        rows.append(wave * size_uv * log_uniform(random, 0.5, 1.5) * random.choice((-1, 1)))
    return np.array(rows)


def patient(random: Generator, length: int) -> Episode:
    """Spells of sinus rhythm, fibrillating atria, ectopy, tachycardia, block and standstill."""
    signal_uv = np.zeros((2, length))
    size_uv = log_uniform(random, 300, 3000)
    usual_s = log_uniform(random, 0.4, 1.6)
    normal = _beat(random, random.random() < 0.25, usual_s, size_uv)
    ectopics = [
        _beat(random, True, usual_s, size_uv * log_uniform(random, 0.6, 4)) for _ in range(3)
    ]
    pr_s = random.uniform(0.11, 0.28)
    p = np.array([p_wave(random, pr_s) * random.uniform(-0.5, 1) for _ in range(2)])
    p *= min(log_uniform(random, 80, 330) * max(size_uv / 1200, 1), 0.7 * size_uv)
    beats: list[float] = []
    at_s = random.uniform(-0.4, 0.8)

    def add(wave: Floats, time_s: float, counts: bool = True) -> None:
        scale = 1 + 0.1 * np.sin(1.5 * time_s) + random.normal(0, 0.04)
        for row, lead in zip(signal_uv, wave, strict=True):
            place(row, scale * lead, time_s * RATE_HZ)
        if counts and 0 <= time_s * RATE_HZ < length:
            beats.append(time_s * RATE_HZ)

    while at_s * RATE_HZ < length:
        end_s = at_s + random.uniform(5, 30)
        first = max(int(at_s * RATE_HZ), 0)
        spell = random.choice(list("ssaeeeevvtbbp"))
        if spell in "vt":  # ventricular or supraventricular tachycardia
            interval_s = log_uniform(random, 0.21, 0.5)
            wave = _beat(random, spell == "v", interval_s, size_uv * log_uniform(random, 0.6, 2.5))
            other = _beat(random, spell == "v", interval_s, size_uv)
            change = random.random() ** 3
            end_s = at_s + log_uniform(random, 1, 25)
            at_s -= random.uniform(0, 0.4) * usual_s * (spell == "v")
            at_s = max(at_s, beats[-1] / RATE_HZ + 0.3 if beats else 0)
            while at_s < end_s:
                add(wave + change * np.sin(1.1 * at_s) * other, at_s)
                at_s += interval_s * random.normal(1, 0.02 + 0.06 * change)
            at_s += usual_s * random.random()
            continue
        if spell == "a":
            time_s = np.arange(min(int((end_s - at_s) * RATE_HZ), length - first)) / RATE_HZ
            phase = 2 * np.pi * random.uniform(4, 8) * time_s + random.uniform(0, 3) * np.sin(
                3 * time_s
            )
            saw = np.sin(phase) + 0.3 * np.sin(2 * phase)
            heights_uv = random.uniform(-1, 1, (2, 1)) * min(160, 0.2 * size_uv)
            signal_uv[:, first : first + len(saw)] += heights_uv * saw
        pattern = random.integers(0, 4, random.integers(2, 6)) * (spell == "e")
        pattern[0] = 0
        couplings_s = np.maximum(usual_s * random.uniform(0.45, 1, 4), 0.3)
        ventricles_s = at_s
        atrial_s = max(usual_s * random.uniform(0.5, 1), 0.3)
        count = 0
        while at_s < end_s:
            count += 1
            form = pattern[count % len(pattern)]
            if spell == "a":
                add(normal, at_s)
                at_s += max(0.8 * usual_s * random.lognormal(0, 0.28), 0.26)
            elif spell in "bp":  # P waves go on, with an escape rhythm or with none
                add(p * (0.5 if spell == "p" and size_uv < 600 else 1), at_s, counts=False)
                if spell == "b" and ventricles_s < at_s:
                    add(ectopics[0] if pr_s > 0.2 else normal, ventricles_s + 0.3)
                    ventricles_s += max(2.3 * usual_s, 1.3)
                at_s += atrial_s
            else:
                add(ectopics[form - 1] if form else normal + p, at_s)
                following = pattern[(count + 1) % len(pattern)]
                interval_s = usual_s * (1.3 if form else 1)
                if following:
                    interval_s = float(couplings_s[following])
                at_s += interval_s * random.normal(1, 0.03)
    return Episode(signal_uv, np.array(beats), np.zeros(len(beats), bool))


def triangles(random: Generator, length: int) -> Episode:
    """Triangular beats of any size, as signal generators make them, or spikes that are no beats."""
    fine = 4
    time_s = np.arange(length * fine) / (RATE_HZ * fine)
    spikes = random.random() < 0.2
    width_s = random.uniform(0.004, 0.013) if spikes else random.uniform(0.035, 0.13)
    size_uv = log_uniform(random, 400, 5500)
    interval_s = log_uniform(random, 0.19, 2.2)
    peaks_s = [random.uniform(-0.4, interval_s)]
    while peaks_s[-1] < time_s[-1]:
        if random.random() < interval_s / 30:
            interval_s = log_uniform(random, 0.19, 2.2)
        peaks_s.append(peaks_s[-1] + interval_s)
    starts_s = np.array(peaks_s) - 7 * width_s / 16
    beat = np.maximum(np.searchsorted(starts_s, time_s) - 1, 0)
    since_s = time_s - starts_s[beat]
    row = np.interp(since_s / width_s, (0, 7 / 16, 15 / 16, 1), (0, 7 / 8, -1 / 8, 0))
    tall = 0.07 < width_s < 0.115 and random.random() < 0.7
    height = random.uniform(0.4, 1.5) if tall else random.uniform(0, 0.4) * (not spikes)
    across = ((since_s - random.uniform(0.16, 0.18)) / 0.18).clip(0, 1)
    hump = np.sin(np.pi * across) if random.random() < 0.5 else 2 * np.sqrt(across * (1 - across))
    row += height * hump * (np.diff(starts_s, append=np.inf)[beat] > (0.5 if tall else 0.36))
    row = size_uv * row.reshape(-1, fine).mean(axis=1)
    beats = np.array([] if spikes else [s * RATE_HZ for s in peaks_s if 0 <= s < time_s[-1]])
    signal_uv = np.outer((1, random.uniform(0.3, 1)), row)
    return Episode(signal_uv, beats, np.zeros(len(beats), bool))


def standstill(random: Generator, before: Episode) -> Episode:
    """From some point on, only P waves."""
    length = before.signal_uv.shape[1]
    kept = before.beats < random.uniform(0.1, 0.5) * length
    first = int(before.beats[kept].max(initial=0)) + 110
    interval = log_uniform(random, 0.45, 1.3) * RATE_HZ
    for row in before.signal_uv:
        size_uv = min(random.uniform(80, 330), 0.3 * np.ptp(row[:first]))
        wave = p_wave(random, 0)
        wave *= size_uv / np.ptp(wave) * random.choice((-1, 1))
        row[first:] = row[first] * np.exp(-np.arange(length - first) / 25)
        for peak in np.arange(first + 0.5 * interval, length, interval):
            place(row, wave * random.normal(1, 0.05), peak)
    kept = before.beats < first
    return Episode(before.signal_uv, before.beats[kept], before.ventricular[kept])


def flutter(random: Generator, before: Episode) -> Episode:
    """From some point on, a tachycardia that is little more than a sine wave."""
    length = before.signal_uv.shape[1]
    first = int(random.uniform(-0.1, 0.6) * length) if random.random() < 0.8 else 0
    first = max(first, 0)
    time_s = np.arange(length - first) / RATE_HZ
    waves_hz = log_uniform(random, 1.9, 4.8)
    phase = 2 * np.pi * waves_hz * time_s + 0.5 * random.random() * np.sin(2 * time_s)
    size_uv = log_uniform(random, 250, 3000)
    squareness = log_uniform(random, 0.2, 2.5)
    for row in before.signal_uv:
        wave = np.sin(phase + random.uniform(0, 1))
        for harmonic in (2, 3, 4, 5, 6):
            height = random.uniform(0, 0.8) / harmonic**1.5
            wave += height * np.sin(harmonic * phase + random.uniform(0, 6.3))
        wave = np.tanh(squareness * wave) / np.tanh(squareness)
        wave += log_uniform(random, 0.003, 0.1) * np.convolve(
            random.normal(size=len(wave)), [0.3] * 5, "same"
        )
        wave *= 1 + random.uniform(0, 0.3) * np.sin(random.uniform(1, 8) * time_s)
        row[first:] = row[first] + size_uv * random.uniform(0.5, 1) * (wave - wave[0])
    kept = before.beats < first
    return Episode(
        before.signal_uv,
        before.beats[kept],
        before.ventricular[kept],
        [(first, length)],
        RATE_HZ / waves_hz,
    )
