"""The shock network: VF, wide complexes, other beats or no heart, from four seconds of a lead."""

from pathlib import Path

import numpy as np

from beatkeeper.evaluation.scoring.reference import read_reference
from beatkeeper.evaluation.scoring.sections import shock
from fitting import features, records
from fitting.features import RATE_HZ
from fitting.records import Record
from fitting.shock.examples import make_examples
from fitting.trainer import Design, Examples, Model
from fitting.weights_file import Layers

DATABASES = ("cudb", "vfdb", "mitdb", "nstdb", "challenge2015", "challenge2017")

_DESIGN = Design(units=(24,), least_spread=8, exclusive=True, steps=16_000, rate=0.01, decay=2e-4)
_CLIPS = 70_000
_ADVICE = features.row_type(advised=())


def fit(data: Path) -> Layers:
    return _train(make_examples(data, _CLIPS)[0])


def validate(data: Path, folds: int) -> None:
    """Score each patient of cudb and vfdb with a network that saw no clip of theirs."""
    examples, patients = make_examples(data, _CLIPS)
    arrests = records.read_database(data / "cudb") + records.read_database(data / "vfdb")
    scores = {}
    for group in filter(None, (arrests[first::folds] for first in range(folds))):
        unseen = ~np.isin(patients, [record.patient for record in group]).any(axis=1)
        layers = _train(examples[np.asarray(unseen)])
        noted = features.run_tap("shock", (r.leads_uv for r in group), layers, "Advice")
        for record, table in zip(group, noted, strict=True):
            scores[record.name] = _score(data, record, table)
    print(*shock.table(scores, shock.total(list(scores.values()))), sep="\n")


def _train(examples: Examples) -> Layers:
    model = Model(_DESIGN, examples)
    print(f"{len(examples)} windows: loss {model.fit(examples):.4f}", flush=True)
    return model.layers()


def _score(data: Path, record: Record, table: bytes) -> shock.Score:
    reference = read_reference(data / record.database / record.name)
    events = [
        {"type": "shock", "t": sample / RATE_HZ, "advised": advised}
        for sample, advised in np.frombuffer(table, _ADVICE).tolist()
    ]
    return shock.score_record(reference, events, (0, reference.source.duration_s)) or {}
