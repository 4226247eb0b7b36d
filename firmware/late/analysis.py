"""The final analysis of an averaged beat, on what ulab and numpy have in common.

A board with ulab runs it; for any other, the host does. Samples are 1 ms apart, so an index is a
time in milliseconds.
"""

import math

from micropython import const
from ulab import numpy as np  # pyright: ignore[reportMissingImports]
from ulab import scipy  # pyright: ignore[reportMissingImports]

from firmware.late.window import BEFORE_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    Array = Any

HIGH_PASS_HZ = {"patent": 25, "task_force": 40}
LOW_PASS_HZ = const(250)
FEWEST_BEATS = const(40)
BLOCK_MS = const(120)  # an unfiltered QRS this long is a bundle branch block
LAST_MS = const(40)
LOW_AMPLITUDE_UV = const(40)
NOISE_MS = const(40)

_BUTTERWORTH_4 = (1.847759, 0.765367)  # the damping of each pair of poles
_BUTTERWORTH_2 = 1.414214
_MEAN_MS = const(5)
_PR_MS = const(24)  # before the unfiltered QRS
_EARLIEST_ONSET_MS = const(10)
_HIGHEST_ONSET_UV = const(15)
_LONGEST_GAP_MS = const(30)
_SHORTEST_FRAGMENT_MS = const(5)


def _section(corner_hz: int, damping: float, high_pass: bool) -> list[float]:
    k = math.tan(math.pi * corner_hz / 1000)
    scale = 1 / (1 + damping * k + k * k)
    b = scale if high_pass else k * k * scale
    a1 = 2 * (k * k - 1) * scale
    return [b, -2 * b if high_pass else 2 * b, b, 1.0, a1, (1 - damping * k + k * k) * scale]


def one_way(lead_uv: "Array", high_pass_hz: int) -> "Array":
    """Band-pass from the first sample on. What rings, rings after its cause."""
    sections = [_section(high_pass_hz, damping, True) for damping in _BUTTERWORTH_4]
    sections.append(_section(LOW_PASS_HZ, _BUTTERWORTH_2, False))
    # The filter ignores a straight line, and starts without a jolt if the signal sets out level.
    first, second = np.mean(lead_uv[:5]), np.mean(lead_uv[5:10])
    line = (np.linspace(0, len(lead_uv) - 1, len(lead_uv)) - 2) * ((second - first) / 5) + first
    return scipy.signal.sosfilt(np.array(sections), lead_uv - line)


def vector_magnitude(xyz_uv: "list[Array]", high_pass_hz: int, pr: int, middle: int) -> "Array":
    """Filtered from both ends towards `middle`, so that all ringing stays inside the QRS.

    The forward filter starts afresh at `pr`, or the P wave would ring on into the QRS onset.
    """
    power = np.zeros(len(xyz_uv[0]))
    for lead_uv in xyz_uv:
        atrial = one_way(lead_uv[:pr], high_pass_hz)
        forward = one_way(lead_uv[pr:middle], high_pass_hz)
        backward = one_way(lead_uv[middle:][::-1], high_pass_hz)[::-1]
        power[:pr] = power[:pr] + atrial * atrial
        power[pr:middle] = power[pr:middle] + forward * forward
        power[middle:] = power[middle:] + backward * backward
    return np.sqrt(power)


def _moving_mean(values: "Array", length: int) -> "Array":
    first = length // 2
    return np.convolve(values, np.ones(length) / length)[first : first + len(values)]


def _reach(active: "Array", start: int, limit: int, longest_gap: int, shortest_run: int) -> int:
    """How far from `start` towards `limit` activity goes on, across gaps and ignoring blips."""
    step = 1 if limit > start else -1
    last = start
    run = 0
    for index in range(start + step, limit, step):
        run = run + 1 if active[index] else 0
        if run and (index == last + step or run >= shortest_run):
            last = index
        elif not run and abs(index - last) > longest_gap:
            break
    return last


def unfiltered_qrs(xyz_uv: "list[Array]") -> tuple[int, int]:
    """Its onset and end, by a spatial velocity smooth enough to ignore a late potential."""
    length = len(xyz_uv[0])
    power = np.zeros(length)
    for lead_uv in xyz_uv:
        smooth = _moving_mean(lead_uv, 9)
        slope = (smooth[8:] - smooth[:-8]) / 8
        power[4:-4] = power[4:-4] + slope * slope
    velocity = np.sqrt(power)  # microvolts a millisecond
    fastest = BEFORE_MS - 60 + int(np.argmax(velocity[BEFORE_MS - 60 : BEFORE_MS + 60]))
    moving = velocity > min(max(0.07 * velocity[fastest], 3.0), 7.0)
    onset = _reach(moving, fastest, _PR_MS + 20, 12, 4)
    end = _reach(moving, fastest, length - 4 * NOISE_MS + 20, 20, 8)
    blur = min(2, (end - onset) // 2)  # what the smoothing adds at each end
    return onset + blur, end - blur


def _threshold_uv(noise_uv: "Array", floor_uv: int) -> float:
    return max(np.mean(noise_uv) + 3 * np.std(noise_uv), floor_uv)


def measure(xyz_uv: "list[Array]", criteria: str, floor_uv: int) -> "tuple[dict[str, Any], Array]":
    """The figures and marks of an averaged beat, and its filtered vector magnitude."""
    qrs_onset, qrs_end = unfiltered_qrs(xyz_uv)
    middle = min(qrs_onset + LAST_MS, (qrs_onset + qrs_end) // 2)
    pr = qrs_onset - _PR_MS
    magnitude = vector_magnitude(xyz_uv, HIGH_PASS_HZ[criteria], pr, middle)
    level = _moving_mean(magnitude, _MEAN_MS)

    # Noise is taken where the ST segment is quietest, clear of the backward filter's start.
    powers = _moving_mean(magnitude * magnitude, NOISE_MS)
    noise_start = qrs_end + int(np.argmin(powers[qrs_end + NOISE_MS // 2 : -2 * NOISE_MS]))
    noise = magnitude[noise_start + 1 : noise_start + 1 + NOISE_MS]
    threshold_uv = _threshold_uv(noise, floor_uv)
    end = _reach(level > threshold_uv, middle, noise_start, _LONGEST_GAP_MS, _SHORTEST_FRAGMENT_MS)

    # The PR segment is not as quiet as the ST segment, so the onset has a threshold of its own.
    onset = qrs_onset - _EARLIEST_ONSET_MS
    before_uv = min(_threshold_uv(magnitude[pr:onset], 0), _HIGHEST_ONSET_UV)
    while onset < middle and level[onset] <= max(before_uv, threshold_uv):
        onset += 1

    low_from = end
    while low_from > onset and magnitude[low_from] < LOW_AMPLITUDE_UV:
        low_from -= 1
    figures = {
        "fqrs_ms": end - onset,
        "rms40_uv": _rms(magnitude[end + 1 - LAST_MS : end + 1]),
        "las40_ms": end - low_from,
        "noise_uv": _rms(noise),
        "qrs_ms": qrs_end - qrs_onset,
        "onset_ms": onset,
        "end_ms": end,
        "noise_from_ms": noise_start + 1,
    }
    return figures, magnitude


def _rms(values: "Array") -> float:
    return round(math.sqrt(np.mean(values * values)), 3)


def abnormal(figures: "dict[str, Any]", criteria: str) -> list[str]:
    """The names of the figures that are beyond their limits."""
    fqrs_ms, rms40_uv = figures["fqrs_ms"], figures["rms40_uv"]
    if criteria == "patent":
        beyond = (fqrs_ms > 120, rms40_uv < 25, False)
    else:
        beyond = (fqrs_ms > 114, rms40_uv < 20, figures["las40_ms"] > 38)
    return [name for name, bad in zip(("fqrs_ms", "rms40_uv", "las40_ms"), beyond) if bad]


def analyse(xyz_uv: "list[Array]", beats: int, settings: "dict[str, Any]") -> "dict[str, Any]":
    """The figures and the verdict: `positive` is None, with a `reason`, if there can be none."""
    criteria = settings["late.criteria"]
    result, _ = measure(xyz_uv, criteria, settings["late.floor_uv"])
    limit_uv = settings["late.noise_limit_nv"] / 1000
    reason = None
    if beats < FEWEST_BEATS:
        reason = f"too few beats: {beats} averaged, {FEWEST_BEATS} needed"
    elif result["noise_uv"] > limit_uv:
        reason = f"too much noise: {result['noise_uv']:.2f} uV, over {limit_uv:.2f}"
    elif result["qrs_ms"] >= BLOCK_MS:
        reason = f"bundle branch block: the unfiltered QRS lasts {result['qrs_ms']} ms"
    beyond = abnormal(result, criteria)
    positive = len(beyond) >= (1 if criteria == "patent" else 2)
    result.update(beats=beats, criteria=criteria, abnormal=beyond, reason=reason)
    result["positive"] = None if reason else positive
    return result


def average_uv(totals_uv: "Any", beats: int) -> "Array":
    """One lead's average from its sums, which may be any iterable of integers."""
    lead_uv = np.array([total / max(beats, 1) for total in totals_uv])
    return lead_uv - np.mean(lead_uv[:10])
