"""Made-up rhythms and artefacts, each a clip of CLIP samples with random proportions."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from fitting.features import RATE_HZ
from fitting.records import log_uniform

Signal = NDArray[np.float64]  # microvolts at RATE_HZ

CLIP = 7 * RATE_HZ
TIME_S = np.arange(CLIP) / RATE_HZ
BEAT_S = np.arange(-100, 160) / RATE_HZ  # the time axis of one beat
_HZ = np.fft.rfftfreq(2048, 1 / RATE_HZ)


def sized(samples: Signal, peak_to_peak_uv: float) -> Signal:
    return samples * (peak_to_peak_uv / (np.ptp(samples) + 1e-9))


def band_noise(random: Generator, low_hz: float, high_hz: float, order: int = 4) -> Signal:
    """Unit rms."""
    gain = 1 / np.sqrt(1 + (_HZ / high_hz) ** (2 * order))
    gain /= np.sqrt(1 + (low_hz / (_HZ + 1e-3)) ** (2 * order))
    samples = np.fft.irfft(gain * (random.normal(size=(len(_HZ), 2)) @ [1, 1j]))[:CLIP]
    return samples / samples.std()


def meander(random: Generator, each_s: float) -> Signal:
    """Between -1 and 1."""
    knots_s = np.arange(-random.random() * each_s, TIME_S[-1] + each_s, each_s)
    return np.interp(TIME_S, knots_s, random.uniform(-1, 1, len(knots_s)))


def train(random: Generator, beat: Signal, bpm: float, jitter: float, sway: float = 0.1) -> Signal:
    """One beat repeated, with intervals and sizes that vary by these fractions."""
    intervals_s = 60 / bpm * (1 + jitter * random.uniform(-1, 1, 50))
    peaks_s = np.cumsum(intervals_s) - 0.7 - intervals_s[0] * (1 + random.random())
    samples = np.zeros(CLIP)
    for peak_s in peaks_s[peaks_s < TIME_S[-1] + 0.4]:
        near = slice(max(int((peak_s - 0.4) * RATE_HZ), 0), max(int((peak_s + 0.7) * RATE_HZ), 0))
        size = 1 + sway * random.uniform(-1, 1)
        samples[near] += size * np.interp(TIME_S[near] - peak_s, BEAT_S, beat, 0, 0)
    return samples


def bell(at_s: float, width_s: float) -> Signal:
    return np.exp(-0.5 * ((BEAT_S - at_s) / width_s) ** 2)


def narrow_beat(random: Generator, bpm: float, p_wave: bool = True) -> Signal:
    """A QRS of up to 100 ms and about unit height."""
    uniform = random.uniform
    if random.random() < 0.25:  # the triangle of EC13
        length_s = uniform(0.05, 0.105)
        beat = np.interp(BEAT_S / length_s, (-7 / 16, 0, 0.5, 9 / 16), (0, 1, -0.14, 0))
    else:
        width_s = uniform(0.007, 0.016)
        beat = bell(0, width_s) - uniform(0, 0.25) * bell(-uniform(0.02, 0.035), 0.009)
        beat -= random.random() ** 2 * bell(uniform(0.02, 0.04), uniform(0.007, 0.013))
    squeeze = min((70 / bpm) ** uniform(0.2, 0.7), 1.2)
    t_height = uniform(-0.35, 0.5) if random.random() < 0.8 else uniform(0.5, 1.1) * squeeze
    beat += t_height * bell(uniform(0.22, 0.32) * squeeze, uniform(0.035, 0.065) * squeeze**0.5)
    if p_wave:
        beat += uniform(-0.05, 0.2) * bell(-uniform(0.13, 0.2) * squeeze**0.5, uniform(0.018, 0.03))
    return beat


def wide_beat(random: Generator, bpm: float) -> Signal:
    """A QRS of 140 ms or more, and a T wave against it."""
    uniform = random.uniform
    squeeze = min((160 / bpm) ** 0.5, 1.5)
    width_s = uniform(0.027, 0.055)
    beat = bell(0, width_s)
    if random.random() < 0.5:
        beat += uniform(-0.8, 0.6) * bell(uniform(0.05, 0.09), uniform(0.022, 0.04))
    t_wave = bell(uniform(0.12, 0.21) * squeeze, uniform(0.04, 0.07) * squeeze**0.5)
    return beat - uniform(0.15, 0.8) * t_wave


def oscillation(random: Generator, hz: float, drift: float, sway: float, harmonic: float) -> Signal:
    """A wave whose frequency and size wander by these fractions."""
    each_s = random.uniform(0.2, 1.0)
    phase = 2 * np.pi * (np.cumsum(hz * (1 + drift * meander(random, each_s))) / RATE_HZ)
    phase += random.uniform(0, 7)
    shift = random.uniform(0, 7) + 10 * drift * meander(random, 0.5)
    wave = np.sin(phase) + harmonic * (
        np.sin(2 * phase + shift) + 0.4 * random.random() * np.sin(3 * phase + 2 * shift)
    )
    return wave * (1 + sway * meander(random, random.uniform(0.4, 1.5)))


def fibrillation(random: Generator) -> Signal:
    uniform = random.uniform
    hz = uniform(3.8, 8)
    style = random.random()
    if style < 0.25:
        return band_noise(random, hz * uniform(0.7, 0.95), hz * uniform(1.05, 1.4))
    wave = oscillation(random, hz, uniform(0.05, 0.3), uniform(0.1, 0.7), uniform(0, 0.35))
    if style < 0.5:
        wave += uniform(0.2, 0.8) * oscillation(random, hz * uniform(0.7, 1.4), 0.1, 0.3, 0)
    return wave


def spindles(random: Generator) -> Signal:
    """Slow waves that wax and wane, as those of a monomorphic tachycardia do not."""
    uniform = random.uniform
    hz = uniform(2.1, 3.8)
    wave = oscillation(random, hz, uniform(0.02, 0.15), uniform(0.3, 0.7), uniform(0, 0.3))
    return wave + band_noise(random, 3, uniform(8, 40), 2) * log_uniform(random, 0.02, 0.15)


def polymorphic(random: Generator) -> Signal:
    """Fast, uneven complexes that turn from one shape into another."""
    bpm = random.uniform(225, 330)
    turn = np.pi * meander(random, random.uniform(0.5, 2))
    shapes = [
        np.interp(BEAT_S * random.uniform(1, 1.7), BEAT_S, wide_beat(random, bpm)) for _ in "ab"
    ]
    first, second = (train(random, shape, bpm, random.uniform(0.1, 0.3), 0.4) for shape in shapes)
    return (first - first.mean()) * np.cos(turn) + (second - second.mean()) * np.sin(turn)


def atrial_waves(random: Generator, hz: float) -> Signal:
    """The sawtooth of atrial flutter, or the ripple of atrial fibrillation; unit peak to peak."""
    if random.random() < 0.35:
        return sized(oscillation(random, hz * 1.2, *random.uniform(0, 0.3, 3)), 1)
    phase = 2 * np.pi * hz * TIME_S + random.uniform(0, 7)
    # Without annotations, scipy's default of 1 makes the width look like an int.
    teeth = signal.sawtooth(phase, random.uniform(0.5, 1))  # pyright: ignore[reportArgumentType]
    return sized(np.convolve(teeth, np.hanning(random.integers(3, 14)), "same"), 1)


def tremor(random: Generator) -> Signal:
    """Unit peak to peak."""
    hz = random.uniform(3.5, 10)
    if random.random() < 0.2:
        return sized(band_noise(random, 0.8 * hz, 1.2 * hz), 1)
    return sized(oscillation(random, hz, *(0.4 * random.random(3) ** 2)), 1)


def muscle(random: Generator) -> Signal:
    """Unit rms, in bursts or steady."""
    noise = band_noise(random, log_uniform(random, 3, 30), random.uniform(35, 120), 2)
    return noise * (1 + random.random() * meander(random, log_uniform(random, 0.1, 2)))


def wander(random: Generator) -> Signal:
    """Unit peak to peak: breathing, walking, chest compressions or a pulled cable."""
    if random.random() < 0.5:
        return sized(band_noise(random, 0.05, log_uniform(random, 0.3, 1.8)), 1)
    return sized(oscillation(random, log_uniform(random, 0.15, 2.2), *(0.2 * random.random(3))), 1)


def mains(random: Generator) -> Signal:
    hz = random.choice((50, 60)) + random.normal(0, 0.4)
    return oscillation(random, hz, 0, random.random() ** 3, 0.1 * random.random())


def jumps(random: Generator) -> Signal:
    """A railing amplifier, or an electrode that comes and goes; unit peak to peak."""
    hz = log_uniform(random, 0.4, 8)
    swing = oscillation(random, hz, random.choice((0, 0.3, 0.9)), 0, 0)
    steps = np.sign(swing + random.uniform(-0.7, 0.7))
    if random.random() < 0.5:
        edges = np.diff(steps, prepend=steps[0]) * random.uniform(0.3, 1, CLIP)
        steps = signal.lfilter([1], [1, -np.exp(-1 / log_uniform(random, 5, 300))], edges)
    return sized(np.convolve(steps, np.hanning(random.integers(3, 7)), "same"), 1)
