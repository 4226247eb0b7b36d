"""Small input files for the readers' tests."""

from itertools import pairwise

import numpy as np

from beatkeeper import patient
from beatkeeper.inputs import open_input

RATE_HZ = 250
ECG_UV = np.rint(patient.sinus(6)[:, ::2])
TIME_S = np.arange(ECG_UV.shape[1]) / RATE_HZ


def whole(source):
    return source.read(0, source.length)


def in_parts(source, size):
    ends = [*range(0, source.length, size), source.length]
    return np.hstack([source.read(first, end) for first, end in pairwise(ends)])


def table(header="time_s,II (mV),I (mV)", row="{t:.3f},{a:.3f},{b:.3f}", times=TIME_S):
    """`row` may use the time t (s) and ms, the count n, and leads a, b (mV) and au, bu (uV)."""
    rows = [
        row.format(t=t, ms=1000 * t, n=n, a=a / 1000, b=b / 1000, au=a, bu=b)
        for n, (t, (a, b)) in enumerate(zip(times, ECG_UV.T, strict=True))
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


def open_text(folder, text, encoding="utf-8", **options):
    path = folder / "ecg.csv"
    path.write_bytes(text.encode(encoding))
    return open_input(path, **options)
