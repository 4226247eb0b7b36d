"""Signals that resemble a shockable rhythm and are not. Made apart from the fitting's own."""

from typing import Any

import numpy as np
from scipy import signal

from beatkeeper import patient
from beatkeeper.patient import RATE_HZ, Rhythm, sinus, ventricular_tachycardia

SECONDS = 24
_TIME_S = np.arange(SECONDS * RATE_HZ) / RATE_HZ


def sine(hz: float, peak_to_peak_uv: float) -> Rhythm:
    return peak_to_peak_uv / 2 * np.sin(2 * np.pi * hz * _TIME_S)


def _flutter_waves(peak_to_peak_uv: float) -> Rhythm:
    return peak_to_peak_uv / 2 * signal.sawtooth(2 * np.pi * 5 * _TIME_S, 0.75)  # pyright: ignore[reportArgumentType]


def _muscle(rms_uv: float) -> Rhythm:
    band: Any = signal.butter(2, (15, 120), "bandpass", fs=RATE_HZ)
    noise: Any = signal.lfilter(
        band[0], band[1], np.random.default_rng(1).normal(size=(2, len(_TIME_S)))
    )
    return noise * rms_uv / noise.std()


def _loose_electrode(hz: float) -> Rhythm:
    jumps = 3000 * np.sign(sine(hz, 1))
    return np.where(_TIME_S * hz % 1 < 0.2, np.nan, sinus(SECONDS) + jumps)


_FLAT = patient.asystole(SECONDS)

LOOK_ALIKES = {
    "asystole with wander": _FLAT + sine(0.3, 2000) + sine(1.1, 500),
    "asystole with atrial ripple": _FLAT + _flutter_waves(130) + sine(0.25, 400),
    "P waves alone": _FLAT + 220 * np.exp(-0.5 * ((_TIME_S % 0.6 - 0.3) / 0.025) ** 2),
    "chest compressions": _FLAT + sine(1.85, 2500) + sine(3.7, 400),
    "atrial flutter 4:1 under a small QRS": 0.3 * sinus(SECONDS, 75) + _flutter_waves(300),
    "atrial flutter 2:1 under a small QRS": 0.4 * sinus(SECONDS, 150) + _flutter_waves(300),
    "wide complexes at 110": ventricular_tachycardia(SECONDS, 110),
    "wide complexes at 150": ventricular_tachycardia(SECONDS, 150),
    "narrow complexes at 190": sinus(SECONDS, 190),
    "narrow complexes at 250": sinus(SECONDS, 250),
    "tremor at 5 Hz": sinus(SECONDS) + sine(5, 800),
    "tremor at 8 Hz": sinus(SECONDS) + sine(8, 600),
    "muscle noise": sinus(SECONDS) + _muscle(400),
    "muscle noise alone": _muscle(300),
    "mains alone at 50 Hz": _FLAT + sine(50, 5000),
    "mains alone at 60 Hz": _FLAT + sine(59.5, 5000),
    "a railing amplifier": _FLAT + 900_000 * np.sign(sine(4, 1)),
    "a square wave within range": _FLAT + 4000 * np.sign(sine(4, 1)),
    "an electrode that comes and goes": _loose_electrode(0.6),
    "an electrode that chatters": _loose_electrode(3.5),
}
