"""A synthetic patient, for the demo and for tests. Each rhythm is two leads in microvolts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from beatkeeper.inputs.source import ArraySource

RATE_HZ = 500
LEADS = ("II", "I")

Rhythm = NDArray[np.float64]
_Waves = Sequence[tuple[float, ...]]

# Each wave of a beat is a bell: its time from the R peak, its width, its height in each lead.
_NORMAL_BEAT = (
    (-0.160, 0.022, 130, 80),
    (-0.028, 0.008, -90, -60),
    (0.000, 0.010, 1150, 700),
    (0.028, 0.009, -240, -130),
    (0.240, 0.045, 290, 190),
)
_ECTOPIC_P_WAVE = (-0.120, 0.020, -100, 30)
_VENTRICULAR_BEAT = ((0.000, 0.034, -1500, 900), (0.135, 0.050, 800, -450))


def sinus(seconds: float, bpm: float = 72) -> Rhythm:
    return _beats(seconds, bpm, _normal_beat(bpm))


def ectopic(seconds: float, bpm: float = 72, pattern: str = "NNNNNNNV") -> Rhythm:
    """Sinus rhythm in which, over and over, each V of `pattern` is an early ventricular beat."""
    interval_s = 60 / bpm
    peaks_s = np.arange(interval_s / 2, seconds, interval_s)
    ventricular = np.resize([letter == "V" for letter in pattern], len(peaks_s))
    normal = _beats_at(seconds, peaks_s[~ventricular], _normal_beat(bpm))
    return normal + _beats_at(seconds, peaks_s[ventricular] - 0.35 * interval_s, _VENTRICULAR_BEAT)


def supraventricular(
    seconds: float, bpm: float = 72, pattern: str = "NNNNNNNS", coupling: float = 0.6
) -> Rhythm:
    """As `ectopic`, but each S is an atrial beat, after `coupling` times the sinus interval."""
    early = np.resize([letter == "S" for letter in pattern], round(seconds * bpm / 25))
    peaks_s = np.cumsum(np.where(early, coupling, 1) * 60 / bpm) - 30 / bpm
    _, *others = _normal_beat(bpm)
    early_beats = _beats_at(seconds, peaks_s[early], [_ECTOPIC_P_WAVE, *others])
    return early_beats + _beats_at(seconds, peaks_s[~early], _normal_beat(bpm))


def supraventricular_tachycardia(seconds: float, bpm: float = 180) -> Rhythm:
    return _beats(seconds, bpm, _normal_beat(bpm)[1:])


def atrial_fibrillation(seconds: float, bpm: float = 90, seed: int = 0) -> Rhythm:
    """Intervals at random, and small waves near 6 Hz in place of P waves."""
    random = np.random.default_rng(seed)
    intervals_s = (0.6 + random.gamma(3, 0.4 / 3, round(seconds * bpm / 30))) * 60 / bpm
    beats = _beats_at(seconds, np.cumsum(intervals_s), _normal_beat(bpm)[1:])
    return beats + ventricular_fibrillation(seconds, 25, seed, hz=6)


def ventricular_tachycardia(seconds: float, bpm: float = 160) -> Rhythm:
    return _beats(seconds, bpm, _VENTRICULAR_BEAT)


def ventricular_fibrillation(
    seconds: float, size_uv: float = 600, seed: int = 0, hz: float = 5
) -> Rhythm:
    """Waves that wander in frequency and size."""
    random = np.random.default_rng(seed)
    time_s = _time_s(seconds)

    def wander(each_s: float) -> NDArray[np.float64]:
        knots_s = np.arange(0, seconds + each_s, each_s)
        return np.interp(time_s, knots_s, random.uniform(-1, 1, len(knots_s)))

    phase = 2 * np.pi * np.cumsum(hz + 1.2 * wander(0.3)) / RATE_HZ
    waves = [np.sin(phase + lag) + 0.2 * np.sin(2 * phase + 3 * wander(0.5)) for lag in (0, 1)]
    return size_uv * np.array([wave * (1 + 0.35 * wander(0.6)) for wave in waves])


def asystole(seconds: float) -> Rhythm:
    return np.zeros((len(LEADS), len(_time_s(seconds))))


def breathing(seconds: float, per_minute: float = 15, ohms: float = 1) -> NDArray[np.float64]:
    """The chest's impedance above its level between breaths. At a rate of 0 it is an apnoea."""
    return ohms * np.sin(np.pi * per_minute / 60 * _time_s(seconds)) ** 2


def patient(*rhythms: Rhythm, chest: Sequence[NDArray[np.float64]] = ()) -> ArraySource:
    """One rhythm after another; and likewise the spells of `chest`, or else quiet breathing."""
    source = ArraySource(np.concatenate(rhythms, axis=1), RATE_HZ, LEADS)
    source.open_impedance = lambda: ArraySource(
        np.concatenate(chest or [breathing(source.duration_s)]), RATE_HZ, ["RESP"]
    )
    return source


def cardiac_arrest() -> tuple[ArraySource, dict[float, str]]:
    """The demo's story, and what begins at each of its times."""
    chapters = (
        ("sinus rhythm at 72 bpm", sinus(20)),
        ("ventricular tachycardia at 160 bpm", ventricular_tachycardia(12)),
        ("ventricular fibrillation", ventricular_fibrillation(14)),
    )
    starts_s = np.cumsum([0] + [rhythm.shape[1] / RATE_HZ for _, rhythm in chapters])
    titles = {
        float(start_s): title for start_s, (title, _) in zip(starts_s, chapters, strict=False)
    }
    return patient(*(rhythm for _, rhythm in chapters)), titles


def _time_s(seconds: float) -> NDArray[np.float64]:
    return np.arange(round(seconds * RATE_HZ)) / RATE_HZ


def _normal_beat(bpm: float) -> _Waves:
    # The P and T waves draw closer to the QRS as the rate rises.
    squeeze = min((72 / bpm) ** 0.5, 1.2)
    return [(t * squeeze if abs(t) > 0.1 else t, *rest) for t, *rest in _NORMAL_BEAT]


def _beats(seconds: float, bpm: float, waves: _Waves) -> Rhythm:
    """The first R peak comes half an interval in."""
    return _beats_at(seconds, np.arange(30 / bpm, seconds, 60 / bpm), waves)


def _beats_at(seconds: float, peaks_s: NDArray[np.float64], waves: _Waves) -> Rhythm:
    time_s = _time_s(seconds)
    signal = np.zeros((len(LEADS), len(time_s)))
    for peak_s in peaks_s[peaks_s < seconds + 0.5]:
        near = slice(max(round((peak_s - 0.5) * RATE_HZ), 0), round((peak_s + 0.6) * RATE_HZ))
        for offset_s, width_s, *heights_uv in waves:
            bell = np.exp(-0.5 * ((time_s[near] - peak_s - offset_s) / width_s) ** 2)
            signal[:, near] += np.outer(heights_uv, bell)
    return signal
