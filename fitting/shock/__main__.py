"""PYTHONPATH=tools python -m fitting.shock DATA [--validate [--groups N]]

Writes firmware/shock/weights.py. With --validate, scores unseen patients instead.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beatkeeper.evaluation.scoring.sections import shock
from fitting.shock import network, validation
from fitting.shock.examples import Examples, make_examples
from fitting.shock.features import feature_rows
from fitting.shock.records import Record, read_database

_WEIGHTS = Path(__file__).resolve().parents[2] / "firmware" / "shock" / "weights.py"
_CLIPS = 70_000
_NOISE_SHARES = {"em": 3, "ma": 2, "bw": 1}
_HOLTER_GROUPS = 4


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path, help="holds PhysioNet's databases")
    parser.add_argument("--validate", action="store_true")
    parser.add_argument("--groups", type=int, help="of cudb and vfdb; default: one a patient")
    arguments = parser.parse_args()
    found = {
        name: read_database(arguments.data / name) for name in ("cudb", "vfdb", "mitdb", "nstdb")
    }
    for name, records in found.items():
        if not records:
            parser.error(f"{arguments.data / name} holds no record")
    arrests = found["cudb"] + found["vfdb"]
    noise_uv = [
        lead.astype(float)
        for record in found["nstdb"]
        for lead in record.leads_uv
        for _ in range(_NOISE_SHARES.get(record.name, 0))
    ]
    examples = make_examples(arrests + found["mitdb"], noise_uv, _CLIPS)
    if arguments.validate:
        stressed = [record for record in found["nstdb"] if record.name not in _NOISE_SHARES]
        validate(examples, arrests, found["mitdb"] + stressed, arguments.groups)
    else:
        weights = network.fit(examples.rows, examples.accepted).packed()
        _WEIGHTS.write_text(network.module_text(weights), encoding="utf-8")


def validate(
    examples: Examples, arrests: Sequence[Record], holters: Sequence[Record], count: int | None
) -> None:
    count = min(count or len(arrests), len(arrests))
    rows = {
        record.name: np.array([feature_rows(lead.astype(float)) for lead in record.leads_uv])
        for record in (*arrests, *holters)
    }
    patients = sorted({record.patient for record in holters})
    quarters = [
        [record for record in holters if record.patient in patients[first::_HOLTER_GROUPS]]
        for first in range(_HOLTER_GROUPS)
    ]
    for title, groups in (
        (
            f"cudb and vfdb, {count} groups left out in turn",
            [arrests[i::count] for i in range(count)],
        ),
        ("mitdb and nstdb, a quarter of the patients left out in turn", quarters),
    ):
        results = list(validation.held_out(examples, groups, rows))
        for case, doubt in validation.DOUBTS.items():
            scores = {
                record.name: validation.score(
                    record, validation.advice(said, rows[record.name], doubt)
                )
                for record, said in results
            }
            print(f"\n{title}, if {case}")
            print(*shock.table(scores, shock.total(list(scores.values()))), sep="\n")


if __name__ == "__main__":
    main()
