"""From a column of times to a sample rate and the gaps.

Rows are taken to be evenly spaced but for gaps, however rounded, jittery or bunched their times.
A long step is a gap only if the rows after it stay late; if they catch up, it was a delay.
"""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatkeeper.inputs.signals import HIGHEST_RATE_HZ, LONGEST_GAP_S, LOWEST_RATE_HZ
from beatkeeper.inputs.text.spool import Spool
from beatkeeper.inputs.text.strays import without_strays

_SURVEY_ROWS = 1 << 16
_LAG_ROWS = 2000
_WINDOW_ROWS = 200  # on each side of a long step
_SETTLING_ROWS = 20
_STEP_BACK_S = 0.5
_DRIFT_S = 0.25


class UnusableTimes(Exception):
    """The message completes "the time column ..."."""


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    first_rows: array  # of each stretch without a gap
    starts: array  # and its place, in samples
    unit: str  # if it had to be inferred
    coarse: bool  # many rows share each time, so the rate is approximate


def find_timing(times: Spool, unit_s: float | None) -> Timing:
    """`times` is in units of `unit_s`, or if that is None, of whatever gives a credible rate."""
    period, longest, tick = _survey(times.read(0, _SURVEY_ROWS)[:, 0])
    unit = ""
    if unit_s is None:
        unit, unit_s = _infer_unit(period)

    times = without_strays(times, period, longest)
    window = max(_WINDOW_ROWS, round(2 * tick / period))
    first_rows = starts = array("q", [0])
    for _ in range(3):  # the gaps and the period each sharpen the other
        first_rows, starts = _find_gaps(times, period, longest, window, unit_s)
        period = _fit_period(times, first_rows, starts) or period
    rate_hz = 1 / (period * unit_s)
    drift = _drift(times, first_rows, starts, period)
    if drift * unit_s > max(_DRIFT_S, longest * unit_s, 1e-3 * times.rows / rate_hz):
        raise UnusableTimes(f"does not keep one rate: it strays by {drift * unit_s:.2g} s")
    # Rounded times give 359.9998 Hz. Prefer a whole number that fits them as well.
    whole_hz = max(round(rate_hz), 1)
    length = starts[-1] + times.rows - first_rows[-1]
    if abs(whole_hz / rate_hz - 1) * length < max(0.5, tick / period / 2):
        rate_hz = whole_hz
    return Timing(float(rate_hz), first_rows, starts, unit, tick > 0)


def _survey(times: NDArray[np.float64]) -> tuple[float, float, float]:
    """A first period, the longest step that is surely no gap, and the tick of a coarse clock."""
    steps = np.diff(times)
    lag = min(max(len(times) // 5, 1), _LAG_ROWS)
    spans = times[lag:] - times[:-lag]
    span = float(np.quantile(spans, 0.5, method="lower")) if len(spans) else 0
    if span <= 0:
        raise UnusableTimes("does not rise")
    usual = float(np.quantile(steps, 0.5, method="lower"))
    jitter = usual - float(np.quantile(steps, 0.01))
    tick = 0.0
    if usual < 0.5 * span / lag:  # many rows share each tick
        tick = float(np.median(steps[steps >= 0.99 * span / lag]))
        longest = 1.75 * tick
    elif jitter > 0.4 * usual:
        longest = 1.5 * span / lag + min(jitter, usual)
    else:
        longest = 1.5 * usual + jitter
        # Double steps that come like clockwork are rounding, as at 720 Hz in whole milliseconds.
        spacing = np.diff(np.flatnonzero((steps > longest) & (steps < 2.5 * usual)))
        if len(spacing) > 4 and np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9:
            longest = 2.5 * usual
        return float(steps[(steps > 0) & (steps <= longest)].mean()), longest, tick
    return (
        float(spans[(spans > 0) & (np.abs(spans - span) <= 2 * longest)].mean()) / lag,
        longest,
        tick,
    )


def _infer_unit(period: float) -> tuple[str, float]:
    if abs(period - 1) < 1e-3:
        raise UnusableTimes("goes up by 1, which may be samples or milliseconds")
    for unit, unit_s in (("s", 1), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)):
        if 0.99 * LOWEST_RATE_HZ <= 1 / (period * unit_s) <= HIGHEST_RATE_HZ:
            return unit, unit_s
    raise UnusableTimes(f"goes up by {period:g}, which is no sample interval in any unit")


def _find_gaps(
    times: Spool, period: float, longest: float, window: int, unit_s: float
) -> tuple[array, array]:
    def earliest(first: int, end: int) -> float:
        """When row 0 would have come, by the least delayed of these rows."""
        values = times.read(first, end)[:, 0]
        return float(np.min(values - period * np.arange(first, first + len(values))))

    first_rows, starts = array("q", [0]), array("q", [0])
    for first, chunk in times.chunks(overlap=1):
        steps = np.diff(chunk[:, 0])
        wild = (steps * unit_s > LONGEST_GAP_S) | (-steps > max(_STEP_BACK_S / unit_s, longest))
        if wild.any():
            at = int(np.argmax(wild))
            raise UnusableTimes(f"jumps by {steps[at] * unit_s:+g} s at sample {first + at + 2}")
        for row in (first + 1 + np.flatnonzero(steps > longest)).tolist():
            next_steps = steps[row - first - 1 :][:_SETTLING_ROWS]
            if longest > 1.6 * period and next_steps.max() > 3 * next_steps[0]:
                continue  # jitter, with no time to catch up before a real gap
            before = earliest(max(row - window, first_rows[-1]), row)
            missing = round((earliest(row, row + window) - before) / period)
            if missing > 0:
                starts.append(starts[-1] + row - first_rows[-1] + missing)
                first_rows.append(row)
    return first_rows, starts


def _placed(times: Spool, first_rows: array, starts: array) -> Iterator[tuple[NDArray, NDArray]]:
    """For each chunk, its rows' places in samples and their times."""
    shifts = np.subtract(starts, first_rows)
    for first, chunk in times.chunks():
        rows = first + np.arange(len(chunk))
        yield rows + shifts[np.searchsorted(first_rows, rows, "right") - 1], chunk[:, 0]


def _fit_period(times: Spool, first_rows: array, starts: array) -> float:
    """The slope of the least-squares line through time against place."""
    middle = (starts[-1] + times.rows - first_rows[-1]) / 2
    sums = np.zeros(4)
    for places, values in _placed(times, first_rows, starts):
        x = places - middle
        sums += x.sum(), values.sum(), (x * x).sum(), (x * values).sum()
    x, y, xx, xy = sums
    return max(float((xy - x * y / times.rows) / (xx - x * x / times.rows)), 0)


def _drift(times: Spool, first_rows: array, starts: array, period: float) -> float:
    """How far the times wander from the even grid, jitter aside."""
    low, high = np.inf, -np.inf
    for places, values in _placed(times, first_rows, starts):
        for part in np.array_split(values - places * period, max(len(values) // 1000, 4)):
            if len(part):
                low, high = min(low, part.min()), max(high, part.min())
    return float(high - low)
