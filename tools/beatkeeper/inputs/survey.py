"""What a few stretches of a signal show: how large it is, and whether it looks like an ECG."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from beatkeeper.errors import InputError
from beatkeeper.inputs.source import Source

LOOKS_LIKE_ECG = 0.4  # of `likeness`

_STRETCH_S = 10
_STRETCHES = 6
_SHORTEST_S = 2  # to judge by
_FEWEST_LEVELS = 6  # a digital line has fewer
_REFRACTORY_S = 0.2
_HALF_BEAT_S = 0.12
_EDGE_S = 0.25
_HIGHEST_HZ = 35  # well under the mains


def take_stretches(source: Source) -> list[list[NDArray[np.float64]]]:
    """For each signal, the known samples of stretches spread over the whole of it."""
    size = max(min(round(_STRETCH_S * source.rate_hz), source.length), 1)
    count = min(_STRETCHES, -(-source.length // size))
    blocks = []
    for first in np.linspace(0, source.length - size, count).astype(int).tolist():
        with suppress(InputError):  # the damage is reported if the replay comes to it
            blocks.append(source.read(first, first + size).astype(np.float64))
    return [
        [known for block in blocks if len(known := block[row][np.isfinite(block[row])])]
        for row in range(len(source.names))
    ]


def level(stretches: Sequence[NDArray]) -> float:
    return float(np.median(np.concatenate(stretches))) if stretches else 0.0


def swing(stretches: Sequence[NDArray], rate_hz: float, within_s: float = 2) -> float:
    """The usual distance from trough to peak, where it is not flat; 0 if it always is."""
    size = max(round(within_s * rate_hz), 1)
    parts = [part for row in stretches for part in np.array_split(row, max(len(row) // size, 1))]
    swings = [distance for part in parts if (distance := np.ptp(part))]
    return float(np.median(swings)) if swings else 0.0


def qrs_swing(stretches: Sequence[NDArray], rate_hz: float) -> float:
    """As `swing`, without the wander and the hum, which may be larger than the beats."""
    return swing([_band(row, rate_hz, 1) for row in stretches if np.ptp(row)], rate_hz)


def likeness(stretches: Sequence[NDArray], rate_hz: float) -> float:
    """From 0 to 1: how far its best stretch is a train of sharp beats that resemble each other."""
    return max((_likeness(row, rate_hz) for row in stretches), default=0.0)


def may_be_a_lead(stretches: Sequence[NDArray], rate_hz: float) -> bool:
    """However noisy: it is neither digital nor smooth."""
    return any(not _is_digital(row) and _sharpness(row, rate_hz) for row in stretches)


def _sharpness(row: NDArray, rate_hz: float) -> float:
    """Pulse, pressure and breathing repeat as beats do, but have next to nothing above 8 Hz."""
    wide, sharp = (np.mean(_band(row, rate_hz, low_hz) ** 2) for low_hz in (1, 8))
    return float(np.interp(sharp / wide, (0.02, 0.08), (0, 1))) if wide else 0.0


def _likeness(row: NDArray, rate_hz: float) -> float:
    if len(row) < _SHORTEST_S * rate_hz or _is_digital(row):
        return 0.0
    sharp = _band(row, rate_hz, 8)
    power = float(np.mean(sharp**2))
    if not power > 0:
        return 0.0
    spikiness = np.interp(np.mean((sharp**2 / power) ** 2), (3.3, 5), (0, 1))  # noise gives 3
    return float(_sharpness(row, rate_hz) * spikiness * _resemblance(sharp, rate_hz))


def _is_digital(row: NDArray) -> bool:
    """A switch, a counter, or a value that is held between updates."""
    if len(np.unique(row)) < _FEWEST_LEVELS:
        return True
    steps, counts = np.unique(np.diff(row), return_counts=True)
    commonest = int(np.argmax(counts))
    most = 0.8 if steps[commonest] else 0.97
    return counts[commonest] > most * len(row)


def _resemblance(sharp: NDArray, rate_hz: float) -> float:
    """How well a usual beat matches its nearest like, or 0 if there are too few for a heart."""
    half, apart = round(_HALF_BEAT_S * rate_hz), round(_REFRACTORY_S * rate_hz)
    height = np.abs(sharp)
    height[:half] = height[-half:] = 0
    floor = 0.5 * swing([height], rate_hz)
    beats = []
    while height[peak := int(np.argmax(height))] > floor:
        beats.append(sharp[peak - half : peak + half])
        height[max(peak - apart, 0) : peak + apart] = 0
    if len(beats) < max(2, len(sharp) / rate_hz / 3):
        return 0.0
    matches = np.corrcoef(beats) - 2 * np.eye(len(beats))
    return float(np.interp(np.median(matches.max(axis=1)), (0.75, 0.95), (0, 1)))


def _band(row: NDArray, rate_hz: float, low_hz: float) -> NDArray[np.float64]:
    """Filtered through its spectrum, mirrored so that its ends meet. They ring, and are cut."""
    spectrum = np.fft.rfft(np.concatenate([row, row[::-1]]) - row.mean())
    hz = np.fft.rfftfreq(2 * len(row), 1 / rate_hz)
    gain = (1 - 1 / (1 + (hz / low_hz) ** 6)) / (1 + (hz / _HIGHEST_HZ) ** 16)
    edge = min(round(_EDGE_S * rate_hz), len(row) // 8)
    return np.fft.irfft(spectrum * gain)[edge : len(row) - edge]
