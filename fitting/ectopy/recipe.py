"""The ectopy network: whether a beat is ventricular, and whether it is a beat at all."""

from collections.abc import Container, Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from beatkeeper.evaluation.scoring.mitdb import DS1
from beatkeeper.evaluation.scoring.rhythms import Kind, runs
from fitting import records
from fitting.ectopy import examples
from fitting.ectopy.examples import by_beat_labels, gather
from fitting.ectopy.patients import Case, case_of, disguise, excerpt, other_leads
from fitting.ectopy.rhythms import compose, has_room
from fitting.features import RATE_HZ
from fitting.records import log_uniform
from fitting.trainer import Design, Examples, Model
from fitting.weights_file import Layers

DATABASES = ("mitdb", "svdb", "vfdb", "cudb", "nstdb", "challenge2015", "challenge2017")

_DESIGN = Design(
    units=(18, 12), least_spread=64, score_one=256, steps=24_000, decay=2e-4, jitter=0.2
)
# Minutes of a supraventricular tachycardia with deep ST depression. At full weight, this one
# patient would outweigh all the VT.
_LIKE_VT = "865"
_DEFAULT_LOG_ODDS = 0.5  # above which `ectopy.sensitivity` 5 calls a beat ventricular


def fit(data: Path) -> Layers:
    sets = _sets(data)
    model = _train(sets)
    for name, some in sets.items():
        _print_counts(name, _counts(model, some))
    return model.layers()


def validate(data: Path, folds: int) -> None:
    """Score svdb's fitted patients, each with a network that saw no beat of theirs."""
    holters = records.read_database(data / "svdb")
    total = np.zeros(4, int)
    for group in filter(None, (holters[first::folds] for first in range(folds))):
        model = _train(_sets(data, [record.name for record in group]))
        for record in group:
            counts = _counts(model, gather([case_of(record)], by_beat_labels))
            _print_counts(record.name, counts)
            total += counts
    _print_counts("all", total)
    true, missed, _, false = total
    found = true - missed
    print(f"Se {100 * found / true:.1f} %, +P {100 * found / (found + false):.1f} %")


def _train(sets: dict[str, Examples]) -> Model:
    everything = Examples.join(list(sets.values()))
    model = Model(_DESIGN, everything)
    model.fit(everything)
    return model


def _counts(model: Model, some: Examples) -> NDArray[np.int64]:
    """The ventricular beats, those missed, the others, and those called ventricular."""
    known = some[some.weights[:, 0] > 0]
    called, true = model.log_odds(known)[:, 0] > _DEFAULT_LOG_ODDS, known.targets[:, 0] > 0
    return np.sum([true, true & ~called, ~true, called & ~true], axis=1)


def _print_counts(name: str, counts: NDArray[np.int64]) -> None:
    row = "{:16}{:7} ventricular, {:5} missed;{:7} others, {:5} called so"
    print(row.format(name, *counts), flush=True)


def _sets(data: Path, left_out: Container[str] = ()) -> dict[str, Examples]:
    seeded = np.random.default_rng  # a seed for each set, so that a change to one leaves the rest
    holters = [records.read(data / "mitdb" / str(number)) for number in DS1]
    holters += [each for each in records.read_database(data / "svdb") if each.name not in left_out]
    known = [case_of(record) for record in holters if record.name != _LIKE_VT]
    like_vt = [case_of(record) for record in holters if record.name == _LIKE_VT]
    hosts = [case for case in known if has_room(case, "N")]
    strips = map(case_of, records.strips(data, "N") + 3 * records.strips(data, "~"))

    def disguised(cases: list[Case], random: Generator) -> Iterator[Case]:
        return (disguise(excerpt(case, 120, random), data, random) for case in cases * 16)

    def composed(random: Generator) -> Iterator[Case]:
        return (disguise(compose(case, known, 80, random), data, random) for case in hosts * 22)

    def alarms(verdict: bool, random: Generator) -> Iterator[Case]:
        for record in records.monitor_alarms(data, verdict, "Ventricular"):
            leads = record.leads_uv[:, : records.ALARM_SPAN.stop]
            for view in (leads, other_leads(random)[:, : len(leads)] @ leads):
                yield Case(record.name, view, record.beats, record.symbols)

    plans = {
        "as recorded": (known, by_beat_labels, (1, 2)),
        "disguised": (disguised(known, seeded(1)), by_beat_labels, (1, 1.5)),
        "like VT": ([*like_vt, *disguised(like_vt, seeded(2))], by_beat_labels, (0.3, 1)),
        # These rhythms are far richer in ventricular beats than life is.
        "composed": (composed(seeded(3)), by_beat_labels, (1, 0.6)),
        "VT and VF": (_arrests(data, seeded(4)), examples.by_rhythm_labels, (1, 0.4)),
        "handheld": (strips, examples.as_harmless, (1.5, 1)),
        "false alarms": (alarms(False, seeded(5)), examples.as_false_alarm, (2, 1)),
        "true alarms": (alarms(True, seeded(6)), examples.as_true_alarm, (1, 4)),
    }
    return {name: gather(*plan) for name, plan in plans.items() if plan[0]}


def _arrests(data: Path, random: Generator) -> Iterator[Case]:
    """The onsets of VT, flutter and VF, with the minute before."""
    for record in records.read_database(data / "vfdb") + records.read_database(data / "cudb"):
        onsets = runs(np.isin(record.kinds, (Kind.VT, Kind.VF)))[:, 0]
        for onset in (
            random.choice(onsets, 2 if len(record.leads_uv) == 1 else 12) if len(onsets) else ()
        ):
            span = slice(max(onset - 60 * RATE_HZ, 0), onset + 12 * RATE_HZ)
            leads = record.leads_uv[:, span] * log_uniform(random, 0.6, 1.6)
            if len(leads) > 1:
                leads = (other_leads(random) @ leads)[: random.integers(1, 4)]
            yield Case(record.name, leads, record.beats, record.kinds[span])
