"""Draws stretches and single beats from the recordings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from beatkeeper.evaluation.scoring.rhythms import Kind
from fitting.features import RATE_HZ
from fitting.records import Record
from fitting.shock.synthetic import BEAT_S, CLIP, Signal


class Stretches:
    """Draws clips of one kind of rhythm, giving a patient with little of it a fair share."""

    _REACH = round(1.6 * CLIP) + 8

    def __init__(self, records: Sequence[Record], kind: Kind) -> None:
        self._places = []
        for record in records:
            wrong = np.cumsum((record.kinds != kind) | record.missing)
            firsts = np.arange(0, len(wrong) - self._REACH, 25)
            firsts = firsts[wrong[firsts + self._REACH] == wrong[firsts]]
            if len(firsts):
                self._places.append((record, firsts))
        shares = np.array([min(len(firsts), 2500) ** 0.5 for _, firsts in self._places])
        self._shares = shares / shares.sum()

    def draw(self, random: np.random.Generator, speed: float) -> tuple[Signal, str]:
        record, firsts = self._places[random.choice(len(self._places), p=self._shares)]
        first = random.choice(firsts) + random.integers(self._REACH - 7 - int(speed * CLIP))
        leads = record.leads_uv[:, first : first + int(speed * CLIP) + 4].astype(np.float64)
        samples = leads[random.integers(len(leads))]
        if len(leads) > 1 and random.random() < 0.2:  # a lead between the two
            samples = leads[0] + random.uniform(-1, 1) * leads[1]
        return resampled(samples - samples[0], speed), record.patient


def resampled(samples: Signal, speed: float) -> Signal:
    return ndimage.map_coordinates(samples, [np.arange(CLIP) * speed], np.float64, mode="nearest")


_ECG_BAND = np.asarray(signal.butter(2, (1.5, 30), "bandpass", fs=RATE_HZ))


def filtered(samples: Signal, b: ArrayLike = _ECG_BAND[0], a: ArrayLike = _ECG_BAND[1]) -> Signal:
    """As if the first sample had always been there. By default, to the ECG's band."""
    return np.asarray(signal.lfilter(b, a, samples - samples[0]))


def typical_size(samples_uv: Signal) -> float:
    """Peak to peak in a typical 1.4 s, without wander."""
    pieces = filtered(samples_uv).reshape(5, -1)
    return float(np.sort(np.ptp(pieces, axis=1))[2]) + 1


def rough_bpm(lead_uv: NDArray[np.float32]) -> float:
    """From the steepest slopes of a short signal."""
    slopes = abs(np.diff(filtered(lead_uv.astype(np.float64))))
    peaks, _ = signal.find_peaks(slopes, np.percentile(slopes, 97), distance=RATE_HZ // 4)
    return 60 * RATE_HZ / float(np.median(np.diff(peaks)))


def mean_beats(records: Sequence[Record], symbol: str) -> list[tuple[Signal, str]]:
    """A mean beat of each lead and shape, if it is as narrow or as wide as its label promises."""
    taper = np.interp(BEAT_S, (-0.28, -0.2, 0.38, 0.48), (0, 1, 1, 0))
    if symbol == "V":
        taper = np.interp(BEAT_S, (-0.16, -0.1, 0.38, 0.48), (0, 1, 1, 0))
    found = []
    for record in records:
        room = np.diff(record.beats, append=0) > 0.6 * RATE_HZ
        peaks = record.beats[(record.symbols == symbol) & room & (record.beats > RATE_HZ)]
        for lead in record.leads_uv if len(peaks) >= 5 else ():
            beats = lead[peaks[:200, None] + np.rint(BEAT_S * RATE_HZ).astype(int)].astype(float)
            beats -= np.linspace(beats[:, 68:78].mean(1), beats[:, 215:225].mean(1), 260).T
            for model in beats[:: -(-len(beats) // 3)]:
                beat = beats[np.argsort(abs(beats - model).sum(axis=1))[:8]].mean(axis=0)
                beat = (beat - np.median(beat[65:80])) * taper
                # The time that the steepest slope would take to cross the complex.
                rise_ms = 1000 / RATE_HZ * np.ptp(beat[75:130]) / abs(np.diff(beat[75:130])).max()
                if np.ptp(beat) > 400 and (rise_ms > 32 if symbol == "V" else rise_ms < 26):
                    found.append((beat, record.patient))
    return found


def clip_of(random: np.random.Generator, lead_uv: NDArray[np.float32], speed: float) -> Signal:
    """From anywhere in a short signal, but more often from where it swings most."""
    length = int(speed * CLIP) + 4
    padded = np.pad(lead_uv, (max(length - len(lead_uv), 0), 1), "reflect")
    firsts = random.integers(len(padded) - length, size=random.integers(1, 4))
    samples = max((padded[first : first + length] for first in firsts), key=lambda x: x.std())
    return resampled((samples - samples[0]).astype(np.float64), speed)
