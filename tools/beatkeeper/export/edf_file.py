"""EDF+. It cannot leave a sample out, so a missing one is the digital minimum, and annotated."""

import math
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from beatkeeper.export.excerpt import Excerpt, in_ascii
from beatkeeper.recording.destination import staged
from beatkeeper.recording.reader import distinct

_MISSING = -(2**15)
_STEPS = 2**16 - 1
_RANGE_STEP_UV = 10  # so that the range fits its eight letters, in millivolts, exactly
_LABEL_LETTERS = 16
_YEARS = range(1985, 2085)
_BEATS = {"V": "Ventricular beat", "S": "Supraventricular beat"}
_TRANSDUCERS = {"mV": "ECG electrodes", "Ohm": "Impedance between ECG electrodes"}
_THOUSANDTHS = {"mV": "uV", "Ohm": "mOhm"}


def files(out: Path) -> list[Path]:
    return [out]


def write(excerpt: Excerpt, out: Path) -> list[str]:
    rate_hz = int(excerpt.source.rate_hz)
    labels = _labels(excerpt.names)
    low_uv, high_uv = excerpt.extremes_uv()
    margin_uv = np.maximum((high_uv - low_uv) / 1000, _RANGE_STEP_UV)  # keeps _MISSING free
    low_uv = np.floor((low_uv - margin_uv) / _RANGE_STEP_UV) * _RANGE_STEP_UV
    high_uv = np.ceil(high_uv / _RANGE_STEP_UV) * _RANGE_STEP_UV
    steps = np.minimum(high_uv - low_uv, _STEPS)
    step_uv = (high_uv - low_uv) / steps

    padded = math.ceil(excerpt.length / rate_hz) * rate_hz
    digital = np.full((len(labels), padded), _MISSING, np.int16)
    for first, samples_uv in excerpt.chunks():
        above = np.rint((samples_uv - low_uv[:, None]) / step_uv[:, None])
        digital[:, first : first + above.shape[1]] = np.nan_to_num(above) + _MISSING

    signals = [
        edfio.EdfSignal.from_digital(
            digital[row],
            rate_hz,
            label=label,
            transducer_type=_TRANSDUCERS[excerpt.units[row]],
            physical_dimension=excerpt.units[row],
            physical_range=(low_uv[row] / 1000, high_uv[row] / 1000),
            digital_range=(_MISSING, _MISSING + int(steps[row])),
        )
        for row, label in enumerate(labels)
    ]
    started = excerpt.started
    started = started if started and started.year in _YEARS else None
    edf = edfio.Edf(
        signals,
        recording=edfio.Recording(
            startdate=started.date() if started else None, equipment_code="Beatkeeper"
        ),
        starttime=started.time().replace(microsecond=0) if started else None,
        data_record_duration=1,
        annotations=_annotations(excerpt, labels, digital[:, : excerpt.length]),
    )
    with staged(out) as path:
        edf.write(path)
    return [
        f"{label} spans {span / 1000:.0f} {unit}, "
        + f"so EDF's 16 bits give steps of {step:.1f} {_THOUSANDTHS[unit]}"
        for label, unit, span, step in zip(
            labels, excerpt.units, high_uv - low_uv, step_uv, strict=True
        )
        if step > 1
    ]


def _labels(names: list[str]) -> tuple[str, ...]:
    labels = tuple(in_ascii(name)[:_LABEL_LETTERS].strip() or "ECG" for name in names)
    if len(set(labels)) == len(labels):
        return labels
    return distinct(tuple(label[: _LABEL_LETTERS - 3] for label in labels))


def _annotations(
    excerpt: Excerpt, labels: tuple[str, ...], digital: NDArray[np.int16]
) -> list[edfio.EdfAnnotation]:
    rate_hz = excerpt.source.rate_hz
    found = [
        edfio.EdfAnnotation(sample / rate_hz, None, text or _BEATS[kind])
        for sample, kind, text in excerpt.annotations()
        if text or kind in _BEATS
    ]
    found += [
        edfio.EdfAnnotation(first / rate_hz, (end - first) / rate_hz, "Atrial fibrillation")
        for first, end in excerpt.af_episodes()
    ]
    for label, row in zip(labels, digital, strict=True):
        edges = np.flatnonzero(np.diff(row == _MISSING, prepend=False, append=False))
        found += [
            edfio.EdfAnnotation(first / rate_hz, (end - first) / rate_hz, f"Gap: no signal {label}")
            for first, end in edges.reshape(-1, 2).tolist()
        ]
    return [*found, edfio.EdfAnnotation(excerpt.length / rate_hz, None, "Recording ends")]
