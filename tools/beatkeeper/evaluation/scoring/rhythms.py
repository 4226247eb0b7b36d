"""What the reference labels say of the rhythm at each moment, for judging shock advice."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from beatkeeper.evaluation.scoring.reference import Reference

_BEAT_SYMBOLS = frozenset("NLRBaJASjenVErF/Qf?")
_FAST_RUN_BPM = 150
_FAST_RUN_INTERVALS = 4


class Kind(IntEnum):
    OTHER = 0  # not shockable
    VF = 1  # fibrillation or flutter
    VT = 2
    FAST_RUN = 3  # 150 bpm or more, where the labels do not say of what
    NOISE = 4


_KINDS = {"(VF": Kind.VF, "(VFIB": Kind.VF, "(VFL": Kind.VF, "(VT": Kind.VT, "(NOISE": Kind.NOISE}


@dataclass(frozen=True)
class Rhythms:
    """A `Kind` for each sample of a record."""

    labelled: NDArray[np.uint8]
    underlying: NDArray[np.uint8]  # the same, but the rhythm before a stretch of noise goes on
    changes: NDArray[np.int64]  # the samples at which a rhythm label differs from the last


def read_rhythms(reference: Reference) -> Rhythms:
    labelled = np.zeros(reference.source.length, np.uint8)
    underlying = labelled.copy()
    beats = [label for label in reference.labels if label.symbol in _BEAT_SYMBOLS]
    bracketed = any(label.symbol == "[" for label in reference.labels)
    changes, last_note = [], ""
    for label in reference.labels:
        if label.symbol == "+" and label.note.startswith("("):
            kind = _KINDS.get(label.note, Kind.OTHER)
            if not (kind == Kind.VF and bracketed):  # brackets mark its end too
                labelled[label.sample :] = kind
                if kind != Kind.NOISE:
                    underlying[label.sample :] = kind
            if last_note and label.note != last_note:
                changes.append(label.sample)
            last_note = label.note

    for kinds in (labelled, underlying):
        # cudb calls every beat normal, so a fast run there may well be ventricular.
        if all(beat.symbol == "N" for beat in beats):
            at = np.array([beat.sample for beat in beats], np.int64)
            longest = _FAST_RUN_INTERVALS * 60 / _FAST_RUN_BPM * reference.source.rate_hz
            for first, last in zip(at, at[_FAST_RUN_INTERVALS:], strict=False):
                if last - first <= longest:
                    run = kinds[first:last]
                    run[run == Kind.OTHER] = Kind.FAST_RUN
        for first, end in _brackets(reference):
            kinds[first:end] = Kind.VF
    return Rhythms(labelled, underlying, np.array(changes, np.int64))


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """A row of (first, end) for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _brackets(reference: Reference) -> list[tuple[int, int]]:
    spans, first = [], None
    for label in reference.labels:
        if label.symbol == "[" and first is None:
            first = label.sample
        elif label.symbol == "]" and first is not None:
            spans.append((first, label.sample))
            first = None
    return spans if first is None else [*spans, (first, reference.source.length)]
