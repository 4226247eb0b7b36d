"""Times to alarm, for the tests and for benchmarks/alarm_times.py. Each is in seconds."""

import numpy as np

from beatkeeper import patient
from beatkeeper.simulation.analog import Detached
from support import play, record

AAMI_ONSET_S = 30.75


def _first(outcome, since_s, kind, **fields):
    return min(outcome.times(kind, **fields), default=np.inf) - since_s


def _late(rhythms, delay_s):
    """Shifts the patient against the firmware's steps."""
    return patient.patient(patient.asystole(delay_s), *rhythms)


def asystole(delay_s=0.0):
    """From the last R peak."""
    outcome = play(_late([patient.sinus(15, 80), patient.asystole(8)], delay_s))
    return _first(outcome, delay_s + 14.625, "alarm", name="asystole", on=True)


def rate_step(bpm, delay_s=0.0):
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


def lead_off(delay_s=0.0):
    off = Detached("RA", 10 + delay_s, 15)
    outcome = play(patient.patient(patient.sinus(14)), detached=[off])
    return _first(outcome, off.start_s, "alarm", name="lead_off", on=True)


def aami(name, alarm, delay_s=0.0):
    outcome = play(record(f"aami-ec13/{name}"), start_s=delay_s, duration_s=42)
    return _first(outcome, AAMI_ONSET_S, "alarm", name=alarm, on=True)
