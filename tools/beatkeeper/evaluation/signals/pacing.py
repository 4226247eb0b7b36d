"""Pacemaker test signals after ANSI/AAMI EC13, in microvolts at 32 kHz."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatkeeper.evaluation.signals.playing import play
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.replay import Outcome

Floats = NDArray[np.float64]

RATE_HZ = 32_000
FRAME_S = 1 / 8000


def silence(seconds: float) -> Floats:
    return np.zeros(round(seconds * RATE_HZ))


def add_pulse(
    signal: Floats,
    at_s: float,
    mv: float,
    width_ms: float,
    overshoot_mv: float = 0.0,
    decay_ms: float = 10.0,
) -> None:
    """Each sample is the pulse's mean over its period, so an edge may fall anywhere."""
    first = int(at_s * RATE_HZ) - 1
    part = signal[first : first + round(RATE_HZ * (0.004 + decay_ms / 80))]
    since = np.arange(len(part)) + first - at_s * RATE_HZ
    after = since - width_ms * RATE_HZ / 1000
    begun, ended = (since + 0.5).clip(0, 1), (after + 0.5).clip(0, 1)
    tail = ended * np.exp(-after.clip(0) / (decay_ms * RATE_HZ / 1000))
    part += 1000 * (mv * (begun - ended) - np.sign(mv) * overshoot_mv * tail)


def overshoot_mv(method: str, mv: float, width_ms: float, decay_ms: float) -> float:
    """A: a quarter of the pulse, up to 2 mV. B: as much charge as the pulse."""
    return {"": 0, "A": min(abs(mv) / 4, 2), "B": abs(mv) * width_ms / decay_ms}[method]


def add_beat(
    signal: Floats, at_s: float, mv: float = 1.0, width_ms: float = 100.0, t_mv: float = 0.2
) -> None:
    """The standard's triangular QRS from `at_s` on, and its T wave."""
    part = signal[round(at_s * RATE_HZ) :][: round(0.35 * RATE_HZ)]
    ms = np.arange(len(part)) * 1000 / RATE_HZ
    corners_ms = np.array([0, 7, 15, 16]) * width_ms / 16
    part += np.interp(ms, corners_ms, [0, 875 * mv, -125 * mv, 0])
    part += 1000 * t_mv * np.sin(np.pi * (ms - 170).clip(0) / 180)


def every_phase(first_s: float, interval_s: float, count: int) -> Floats:
    """Times that walk through the phases of the chip's clock and of the 2 ms wave sample."""
    index = np.arange(count)
    return first_s + index * interval_s + index * 0.618034 % 1 * 16 * FRAME_S


def play_paced(
    leads: ArrayLike,
    settings: Mapping[str, Any] | None = None,
    *,
    board: str = "pico-ads1298",
    **options: Any,  # noqa: ANN401
) -> Outcome:
    source = ArraySource(leads, RATE_HZ)
    return play(source, {"pace.enabled": True, **(settings or {})}, board=board, **options)
