"""EC13's triangular test beat, and what is added to it. Signals are one lead in microvolts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RATE_HZ = 2000
Signal = NDArray[np.float64]

_FIRST_PEAK_S = 0.5
_T_START_S = 0.170
_T_WIDTH_S = 0.180


@dataclass(frozen=True)
class Beat:
    size_mv: float = 1.0  # from peak to peak; negative for an inverted beat
    width_ms: float = 100
    t_mv: float = 0.0
    t_ellipse: bool = False  # half an ellipse, which has steeper flanks than half a sine

    def at(self, time_s: Signal) -> Signal:
        """The beat whose R peak is at time 0."""
        width_s = self.width_ms / 1000
        since_s = time_s + 7 * width_s / 16
        qrs = np.interp(since_s / width_s, (0, 7 / 16, 15 / 16, 1), (0, 7 / 8, -1 / 8, 0))
        across = ((since_s - _T_START_S) / _T_WIDTH_S).clip(0, 1)
        t = 2 * np.sqrt(across * (1 - across)) if self.t_ellipse else np.sin(np.pi * across)
        return 1000 * (self.size_mv * qrs + self.t_mv * t)


def peaks(*spells: tuple[float, float]) -> list[float]:
    """The R peaks of one (bpm, seconds) after another."""
    times_s = [_FIRST_PEAK_S]
    end_s = 0.0
    for bpm, seconds in spells:
        end_s += seconds
        while times_s[-1] + 60 / bpm < end_s:
            times_s.append(times_s[-1] + 60 / bpm)
    return times_s


def train(beat: Beat, peaks_s: list[float], seconds: float) -> Signal:
    time_s = axis(seconds)
    signal = np.zeros(len(time_s))
    for peak_s in peaks_s:
        near = slice(max(round((peak_s - 0.1) * RATE_HZ), 0), round((peak_s + 0.4) * RATE_HZ))
        signal[near] += beat.at(time_s[near] - peak_s)
    return signal


def steady(beat: Beat, bpm: float, seconds: float) -> Signal:
    return train(beat, peaks((bpm, seconds)), seconds)


def mains(frequency_hz: float, size_mv: float, seconds: float) -> Signal:
    return 500 * size_mv * np.sin(2 * np.pi * frequency_hz * axis(seconds))


def drift(size_mv: float, seconds: float) -> Signal:
    """A triangle at 0.1 Hz."""
    return 1000 * size_mv * (np.abs(axis(seconds) % 10 / 5 - 1) - 0.5)


def axis(seconds: float) -> Signal:
    return np.arange(round(seconds * RATE_HZ)) / RATE_HZ
