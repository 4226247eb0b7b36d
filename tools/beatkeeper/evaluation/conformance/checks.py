"""The rows of the disclosure table: each a signal, a pass mark and a way to measure."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from beatkeeper.evaluation.conformance import signals, trials
from beatkeeper.evaluation.conformance.signals import Beat, steady
from beatkeeper.evaluation.conformance.trials import Device
from beatkeeper.inputs import open_input
from beatkeeper.simulation.replay import Outcome

Result = tuple[str, bool]  # what was measured, and whether that passes

_SECONDS = 20
_SETTLED_S = 10
_STEP_AT_S = (15.0, 15.8, 16.6, 17.4)  # each at another phase of the display's second
_STEP_LIMIT_S = 5.5
_ALARM_LIMIT_S = 10
_VT_ONSET_S = 30.75
_LIMITS = {"alarm.rate_low": 60, "alarm.rate_high": 100}
_WITHIN = "within 1 bpm or 1 %"


@dataclass(frozen=True)
class Check:
    name: str
    signal: str
    pass_mark: str
    measure: Callable[..., Result]  # takes the device, then the record's path if it needs one
    record: str = ""  # of PhysioNet's aami-ec13


def _reads(runs: Iterable[tuple[Outcome, float]], from_s: float = _SETTLED_S) -> Result:
    errors = [(trials.worst_error_bpm(outcome, bpm, from_s), bpm) for outcome, bpm in runs]
    passed = all(error <= max(1, bpm / 100) for error, bpm in errors)
    worst = max(error for error, _ in errors)
    return "no rate" if worst == np.inf else f"worst error {worst:g} bpm", passed


def _takes(times_s: list[float], limit_s: float) -> Result:
    spread = f" ({min(times_s):.1f} to {max(times_s):.1f})" if len(times_s) > 1 else ""
    text = "never" if max(times_s) == np.inf else f"{fmean(times_s):.1f} s{spread}"
    return text, max(times_s) <= limit_s


def _span(shown: list[float]) -> str:
    return " to ".join(f"{bpm:g}" for bpm in sorted({min(shown), max(shown)})) + " bpm"


def _range(bpm: float, device: Device) -> Result:
    beats = itertools.starmap(Beat, itertools.product((0.5, -0.5, 5, -5), (40, 80, 120)))
    return _reads((device.play(steady(beat, bpm, _SECONDS)), bpm) for beat in beats)


def _uncounted(beats: list[Beat], device: Device) -> Result:
    outcomes = [device.play(steady(b, bpm, _SECONDS)) for b in beats for bpm in (30, 80, 200)]
    counted = sum(len(outcome.of("beat")) for outcome in outcomes)
    shown = sum(event["bpm"] is not None for outcome in outcomes for event in outcome.of("rate"))
    return f"{counted} beats, {shown} rates", counted == shown == 0


def _tall_t(device: Device) -> Result:
    tallest_mv = 0.0
    for t_mv in (0.4, 0.8, 1.0, 1.2, 1.4):
        beats = (Beat(t_mv=t_mv, t_ellipse=ellipse) for ellipse in (False, True))
        if not _reads(((device.play(steady(b, 80, _SECONDS)), 80) for b in beats), from_s=3)[1]:
            break
        tallest_mv = t_mv
    return f"{tallest_mv:g} mV", tallest_mv >= 1.2


def _mains(device: Device) -> Result:
    carrier = steady(Beat(0.5), 80, _SECONDS)
    return _reads(
        (device.play(carrier + signals.mains(actual_hz, 1, _SECONDS), {"mains_hz": set_hz}), 80)
        for actual_hz, set_hz in itertools.product((50, 60), repeat=2)
    )


def _drift(device: Device) -> Result:
    return _reads([(device.play(steady(Beat(0.5), 80, 40) + signals.drift(4, 40)), 80)])


def _offset(device: Device) -> Result:
    carrier = steady(Beat(0.5), 80, _SECONDS)
    return _reads((device.play(carrier + offset_uv), 80) for offset_uv in (300e3, -300e3))


def _drop(device: Device) -> Result:
    def run(size_mv: float, bpm: float) -> tuple[Outcome, float]:
        gain = np.where(signals.axis(35) < 20.25, 1, 0.1)
        return device.play(gain * steady(Beat(size_mv, t_mv=size_mv / 5), bpm, 35)), bpm

    return _reads((run(size_mv, bpm) for size_mv in (5, -3) for bpm in (60, 80)), from_s=25)


def _irregular(bpm: int, device: Device, record: Path) -> Result:
    shown = trials.readings(device.play(open_input(record)), 20)
    return _span(shown), all(abs(value - bpm) <= 1 for value in shown)


def _steps(
    bpm: float, device: Device, limits: dict[str, int] | None = None
) -> Iterator[tuple[Outcome, float]]:
    """Runs that change from 80 bpm, each with the time of its last beat at that rate."""
    for at_s in _STEP_AT_S:
        before_s = signals.peaks((80, at_s))
        after_s = before_s[-1] + np.arange(1, bpm / 4) * 60 / bpm if bpm else []
        signal = signals.train(Beat(t_mv=0.2), [*before_s, *after_s], at_s + 13)
        yield device.play(signal, limits), before_s[-1]


def _response(bpm: float, device: Device) -> Result:
    times_s = [trials.time_to_cover(run, at_s, 80, bpm) for run, at_s in _steps(bpm, device)]
    return _takes(times_s, _STEP_LIMIT_S)


def _alarm(bpm: float, name: str, device: Device) -> Result:
    runs = _steps(bpm, device, _LIMITS)
    return _takes([trials.time_to_alarm(run, at_s, name) for run, at_s in runs], _ALARM_LIMIT_S)


def _tachycardia(bpm: int, device: Device, record: Path) -> Result:
    outcome = device.play(open_input(record), _LIMITS)
    time_s = trials.time_to_alarm(outcome, _VT_ONSET_S, "rate_high", "vt", "vf")
    text, in_time = _takes([time_s], _ALARM_LIMIT_S)
    shown = trials.readings(outcome, _VT_ONSET_S + _ALARM_LIMIT_S)
    passed = in_time and all(abs(value - bpm) <= bpm / 10 for value in shown)
    return f"{text}; {_span(shown)}", passed


def _sync(device: Device) -> Result:
    peaks_s = np.array(signals.peaks((80, 8)))
    delays_ms: list[float] = []
    for beat in (Beat(0.5, 120), Beat(-5, 40), Beat(t_mv=1.2)):
        outcome = device.play(signals.train(beat, list(peaks_s), 8.3), fast=False)
        edges_s = np.array(outcome.times("pin", name="sync", level=1))
        if len(edges_s) != len(peaks_s) - 1:  # the first beat is learnt from
            return f"{len(edges_s)} pulses for {len(peaks_s) - 1} beats", False
        delays_ms += list(1000 * (edges_s - peaks_s[1:]))
    earliest, latest = min(delays_ms), max(delays_ms)
    return f"{earliest:+.0f} to {latest:+.0f} ms", earliest >= -60 and latest <= 35


_STEP_MARK = f"63 % within {_STEP_LIMIT_S} s"
_ALARM_MARK = f"within {_ALARM_LIMIT_S} s"
_SMALL = [Beat(0.15, width_ms) for width_ms in (70, 120)]
_RHYTHMS = {
    "3a": ("ventricular bigeminy", 80),
    "3b": ("slow alternating bigeminy", 60),
    "3c": ("rapid alternating bigeminy", 120),
    "3d": ("bidirectional systoles", 90),
}
_TACHYCARDIAS = {
    f"4{form}{suffix}": (f"VT at {bpm} bpm, {size_mv * gain:g} mV", bpm)
    for form, bpm, size_mv in (("a", 206, 1), ("b", 195, 2))
    for suffix, gain in (("_h", 0.5), ("", 1), ("_d", 2))
}

CHECKS = (
    *(
        Check(f"{bpm} bpm", "±0.5 and ±5 mV; 40, 80 and 120 ms", _WITHIN, partial(_range, bpm))
        for bpm in (30, 80, 200, 250, 300)
    ),
    Check("Small beats", "0.15 mV; 30 to 200 bpm", "not counted", partial(_uncounted, _SMALL)),
    Check(
        "Spikes",
        "±1 mV, 10 ms; 30 to 200 bpm",
        "not counted",
        partial(_uncounted, [Beat(1, 10), Beat(-1, 10)]),
    ),
    Check("Tall T wave", "1 mV QRS, cold start; up to 1.4 mV tried", "1.2 mV rejected", _tall_t),
    Check("Mains", "1 mV at 50 and 60 Hz, either `mains_hz`", _WITHIN, _mains),
    Check("Drift", "4 mV triangle at 0.1 Hz", _WITHIN, _drift),
    Check("Electrode offset", "±300 mV", _WITHIN, _offset),
    Check("Drop in amplitude", "5 s after a drop from 5 or 3 mV to a tenth", _WITHIN, _drop),
    *(
        Check(f"Rhythm {name}", what, f"{bpm} ± 1 bpm", partial(_irregular, bpm), f"aami{name}")
        for name, (what, bpm) in _RHYTHMS.items()
    ),
    Check("Step up", "80 to 120 bpm", _STEP_MARK, partial(_response, 120)),
    Check("Step down", "80 to 40 bpm", _STEP_MARK, partial(_response, 40)),
    Check(
        "High rate alarm",
        "80 to 120 bpm, limit 100",
        _ALARM_MARK,
        partial(_alarm, 120, "rate_high"),
    ),
    Check("Low rate alarm", "80 to 40 bpm, limit 60", _ALARM_MARK, partial(_alarm, 40, "rate_low")),
    Check("Standstill alarm", "80 bpm to nothing", _ALARM_MARK, partial(_alarm, 0, "asystole")),
    *(
        Check(
            f"Tachycardia {name}",
            what,
            f"alarm {_ALARM_MARK}; rate ± 10 %",
            partial(_tachycardia, bpm),
            f"aami{name}",
        )
        for name, (what, bpm) in _TACHYCARDIAS.items()
    ),
    Check("Sync pulse", "0.5 to 5 mV, and a 1.2 mV T wave", "-60 to +35 ms from the R peak", _sync),
)
