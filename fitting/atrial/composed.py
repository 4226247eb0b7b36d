"""One patient's beats, set to other patients' rhythms.

The recordings hold few beginnings and ends of fibrillation, and few supraventricular runs. The
labels of `ltafdb` hold thousands, but no signal.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from beatkeeper import patient
from fitting.atrial.examples import AF, ECTOPIC, PLAIN, UNKNOWN
from fitting.atrial.rhythm import Series
from fitting.ectopy.patients import Case, sample_at
from fitting.features import RATE_HZ
from fitting.records import log_uniform

# In samples from the R peak.
_P_WAVE = np.arange(-70, -13)
_QRS_AND_T = np.arange(-18, 110)
_T_WAVE_FROM = 20
_ROOM = 175  # either side of a beat that can be lifted out whole
SPELL_BEATS = 45
_FAINT_P_WAVES = 0.3  # the share of cases; their absence alone is not fibrillation
_SETTLING_BEATS = 5  # after a change of rhythm, in which it cannot be known yet


def spare_beats(host: Case) -> NDArray[np.int64]:
    """The peaks of the sinus beats that no neighbour touches."""
    plain = host.labels == PLAIN + PLAIN
    gaps = np.diff(host.peaks)
    roomy = (gaps[:-1] > _ROOM) & (gaps[1:] > _ROOM)
    return host.peaks[1:-1][roomy & plain[:-2] & plain[1:-1] & plain[2:]]


def compose(host: Case, spells: Sequence[Series], random: Generator) -> Case:
    intervals_ms = np.concatenate([np.diff(s.times_ms)[:SPELL_BEATS] for s in spells])
    symbols = np.concatenate([s.symbols[1:][:SPELL_BEATS] for s in spells])
    in_af = np.concatenate([s.rhythms[1:][:SPELL_BEATS] for s in spells]) == "(AFIB"
    intervals = (intervals_ms.clip(280, 2000) * RATE_HZ / 1000).astype(int)
    peaks = RATE_HZ + np.cumsum(intervals)
    samples = np.zeros((2, peaks[-1] + RATE_HZ), np.float32)

    spare = spare_beats(host)
    sources = np.roll(spare, -random.integers(len(spare)))
    other_focus = np.eye(2) * random.uniform(-1, 1) + random.normal(0, 0.5, (2, 2))
    p_size = log_uniform(random, 0.1, 1) if random.random() < _FAINT_P_WAVES else 1
    shorter_pr = random.integers(-4, 8)
    beats = zip(peaks, intervals, symbols, in_af, np.resize(sources, len(peaks)), strict=True)
    for peak, interval, symbol, fibrillating, source in beats:
        # The T wave comes sooner at a faster rate. A ventricular beat is broad and inverted.
        haste = max((1.3 * _ROOM / interval) ** 0.4, 1)
        places = _QRS_AND_T + (haste - 1) * (_QRS_AND_T - _T_WAVE_FROM).clip(0)
        places, size = (_QRS_AND_T / 2.2, -1.3) if symbol == "V" else (places, 1)
        places = places[places <= _QRS_AND_T[-1]]
        samples[:, peak + _QRS_AND_T[: len(places)]] += size * _lift(host, source + places)
        if symbol == "A":
            p_wave = p_size * other_focus @ _lift(host, source + _P_WAVE)
            samples[:, peak + shorter_pr + _P_WAVE] += p_wave
        elif symbol != "V" and not fibrillating:
            samples[:, peak + _P_WAVE] += p_size * _lift(host, source + _P_WAVE)

    length = samples.shape[1]
    size_uv, seed, hz = log_uniform(random, 4, 70), int(random.integers(1000)), random.uniform(5, 8)
    waves = patient.ventricular_fibrillation(length / RATE_HZ + 1, size_uv, seed, hz)
    waves = waves[:, :: patient.RATE_HZ // RATE_HZ][:, :length]
    samples += waves * np.interp(np.arange(length), peaks, in_af)
    samples += random.normal(0, log_uniform(random, 1, 15), samples.shape)

    recent = np.convolve(np.diff(in_af, prepend=in_af[0]), np.ones(_SETTLING_BEATS))[: len(peaks)]
    joins = np.arange(len(peaks)) % SPELL_BEATS < 3
    kinds = np.select([joins, symbols == "A"], [UNKNOWN, ECTOPIC], PLAIN)
    rhythms = np.select([recent > 0, in_af], [UNKNOWN, AF], PLAIN)
    return Case(host.name, samples, peaks, np.char.add(kinds, rhythms))


def _lift(host: Case, places: NDArray[np.number]) -> NDArray[np.floating]:
    """A piece of the host's signal, tilted so that it starts and ends at nothing."""
    piece = sample_at(host.samples_uv, places.astype(float))
    return piece - np.linspace(piece[:, :3].mean(1), piece[:, -3:].mean(1), len(places), axis=1)
