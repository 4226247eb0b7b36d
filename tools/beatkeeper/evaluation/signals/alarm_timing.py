"""Times to alarm, in seconds. `delay_s` shifts the patient against the firmware's steps."""

import numpy as np

from beatkeeper import patient
from beatkeeper.evaluation.signals.playing import play
from beatkeeper.inputs.source import Source
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.replay import Outcome

AAMI_ONSET_S = 30.75


def _first(outcome: Outcome, since_s: float, kind: str, **fields: object) -> float:
    return min(outcome.times(kind, **fields), default=np.inf) - since_s


def _late(rhythms: list[patient.Rhythm], delay_s: float) -> Source:
    return patient.patient(patient.asystole(delay_s), *rhythms)


def asystole(delay_s: float = 0.0) -> float:
    """From the last R peak."""
    outcome = play(_late([patient.sinus(15, 80), patient.asystole(8)], delay_s))
    return _first(outcome, delay_s + 14.625, "alarm", name="asystole", on=True)


def rate_step(bpm: float, delay_s: float = 0.0) -> float:
    """From the last beat at 80 bpm, which starts the first interval at the new rate."""
    before = patient.sinus(15, 80)
    after = patient.sinus(14, bpm)
    last_peak_s = 14.625
    start = round((last_peak_s + 30 / bpm) * patient.RATE_HZ)
    signal = np.zeros((2, start + after.shape[1]))
    signal[:, : before.shape[1]] = before
    signal[:, start:] += after
    outcome = play(_late([signal], delay_s), {"alarm.rate_high": 120, "alarm.rate_low": 50})
    return _first(outcome, delay_s + last_peak_s, "pin", name="rate_alarm", level=1)


def lead_off(delay_s: float = 0.0) -> float:
    off = Detached("RA", 10 + delay_s, 15)
    outcome = play(patient.patient(patient.sinus(14)), detached=[off])
    return _first(outcome, off.start_s, "alarm", name="lead_off", on=True)


def aami(record: Source, alarm: str, delay_s: float = 0.0) -> float:
    outcome = play(record, start_s=delay_s, duration_s=42)
    return _first(outcome, AAMI_ONSET_S, "alarm", name=alarm, on=True)
