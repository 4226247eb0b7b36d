"""What the network learns from: the windows of each clip, with the answers that they accept."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.sandbox import load
from fitting import features
from fitting.features import Rows
from fitting.shock.clips import HARMLESS, Answer, Clip, Maker
from fitting.shock.synthetic import Signal
from fitting.trainer import Examples

_kernels = load("firmware.shock.features")
_ROW = features.row_type(bpm=(), inputs=_kernels.FEATURES)
_REGULAR = 14  # the first feature of the waveform's echo is under this
_VF_WEIGHT = 0.4  # more than the other answers': the votes and the beats check what it lets through
_SLOW_BPM = 150
_FLUTTER_BPM = 245


def make_examples(data: Path, count: int) -> tuple[Examples, NDArray[np.str_]]:
    """With the two patients that each example may hold, or empty strings."""
    maker = Maker(data)
    clips: list[tuple[Clip, bool]] = []  # each without its samples, and whether it is spliced

    def signals() -> Iterator[Signal]:
        for recipe, percent in maker.recipes():
            for _ in range(round(count * percent / 100)):
                clip = recipe()
                emptied = Clip(np.zeros(0), clip.accepted, clip.patients, clip.bpm)
                clips.append((emptied, recipe in (maker.ending, maker.beginning)))
                samples_uv = maker.recorded(clip)
                yield np.append(samples_uv, samples_uv[-1])[None]  # the bench looks one ahead

    tables = features.run_tap("shock", signals())
    rows, accepted, patients = [], [], []
    for (clip, spliced), table in zip(clips, tables, strict=True):
        rows.append(np.frombuffer(table, _ROW)[-1 if spliced else 0 :])
        accepted.append(_accepted(clip, rows[-1]))
        patients += [(*clip.patients, "", "")[:2]] * len(rows[-1])
    answers = np.concatenate(accepted)
    ones = np.ones((len(answers), 1), np.uint8)
    targets = ((answers[:, None] >> np.arange(len(Answer))) & 1).astype(float)
    inputs = np.concatenate([some["inputs"] for some in rows])[:, None]
    examples = Examples(inputs, ones, ones[:, :0], targets, 1 + _VF_WEIGHT * targets[:, :1])
    return examples[answers > 0], np.array(patients)[answers > 0]


def _accepted(clip: Clip, rows: Rows) -> NDArray[np.int64]:
    """WIDE is right or wrong according to the rate that the firmware would measure."""
    bpm, regular = rows["bpm"], rows["inputs"][:, _kernels.WAVE_ECHO] < _REGULAR
    if clip.accepted == Answer.VF:
        may_be_vt = regular & (bpm > 175) & (bpm < _FLUTTER_BPM)
        return np.where(may_be_vt, Answer.VF | Answer.WIDE, Answer.VF)
    if clip.accepted == Answer.WIDE:
        if not clip.bpm:  # a label of VT, which says nothing of the rate
            fast = np.where(bpm > 200, Answer.VF | Answer.WIDE, 0)
            return np.where(regular & (bpm < _FLUTTER_BPM), Answer.WIDE, fast)
        if clip.bpm > _FLUTTER_BPM:
            return np.full(len(rows), Answer.VF | Answer.WIDE)
        mismeasured = Answer.VF if clip.bpm > 190 else HARMLESS
        right = Answer.WIDE if clip.bpm > 105 else Answer.WIDE | Answer.BEATS
        return np.where(abs(bpm / clip.bpm - 1) < 0.12, right, mismeasured)
    return np.where(bpm < _SLOW_BPM, clip.accepted, clip.accepted & ~Answer.WIDE)
