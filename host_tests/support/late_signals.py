"""X, Y and Z at 1 kHz, in microvolts, with late potentials of a known end."""

import numpy as np
from scipy import signal

from beatkeeper.device.boards import find_board
from beatkeeper.inputs import open_input
from beatkeeper.inputs.source import ArraySource
from beatkeeper.late import acquire
from beatkeeper.simulation.setup import Setup
from support import data_path

XYZ = ("vx", "vy", "vz")
HEALTHY = ("s0306lre", "s0312lre", "s0460_re")
ONSET_MS = 150  # of the QRS, in `beat`


def fragments(length_ms=40, rms_uv=12.0, seed=0):
    """Noise of 60 to 200 Hz whose vector magnitude is `rms_uv` throughout."""
    band = signal.butter(2, (60, 200), "bandpass", fs=1000, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(seed).standard_normal((3, length_ms + 50)))
    return noise[:, 50:] * rms_uv / np.linalg.norm(noise[:, 50:], axis=0)


def beat(qrs_ms=90, tail_ms=0, seed=0):
    """512 ms with a P wave, a QRS of straight strokes from ONSET_MS on, its tail, and a T wave."""
    ms = np.arange(512)
    corners_ms = ONSET_MS + qrs_ms * np.array([0, 0.15, 0.45, 0.75, 1])
    strokes = ([0, -150, 1300, -400, 0], [0, 100, 700, 300, 0], [0, -300, 200, 600, 0])
    xyz = np.array([np.interp(ms, corners_ms, heights) for heights in strokes])
    xyz += np.outer([80, 120, 30], np.exp(-0.5 * ((ms - 55) / 18) ** 2))
    xyz += np.outer([300, 200, -150], np.exp(-0.5 * ((ms - 410) / 30) ** 2))
    end_ms = ONSET_MS + qrs_ms
    xyz[:, end_ms : end_ms + tail_ms] += fragments(tail_ms, seed=seed)
    return xyz


def rhythm(beats, noise_uv=5.0, seed=0):
    """These beats, about 0.7 s apart and at any fraction of a sample, with noise and drift."""
    random = np.random.default_rng(seed)
    starts_ms = 400 + np.cumsum(random.uniform(680, 720, len(beats)))
    ms = np.arange(round(starts_ms[-1]) + 800)
    xyz = noise_uv * random.standard_normal((3, len(ms))) + 300 * np.sin(ms / 900) + 50_000
    for start_ms, one in zip(starts_ms, beats, strict=True):
        near = ms[int(start_ms) : int(start_ms) + 513]
        xyz[:, near] += [np.interp(near - start_ms, np.arange(512), lead) for lead in one]
    return ArraySource(xyz, 1000, XYZ)


def frank_leads(name):
    return open_input(data_path(f"ptbdb/{name}"), channels=XYZ)


def with_tails(source, seed=0):
    """A 12 uV tail of 40 ms from 45 ms after the peak of each beat's vector magnitude."""
    xyz = source.read(0, source.length).astype(float)
    band = signal.butter(2, (5, 30), "bandpass", fs=1000, output="sos")
    size = np.linalg.norm(signal.sosfiltfilt(band, xyz), axis=0)
    peaks, _ = signal.find_peaks(size[:-100], height=np.percentile(size, 99) / 2, distance=300)
    for peak in peaks:
        xyz[:, peak + 45 : peak + 85] += fragments(seed=seed)
    return ArraySource(xyz, 1000, XYZ)


def measure(source, settings=None, **options):
    setup = Setup(source, find_board("pico-ads1298"), settings or {}, fast=True, **options)
    return acquire.from_simulation(setup)
