"""The ectopy network: whether a beat is ventricular, and whether it is a beat at all."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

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


def fit(data: Path) -> Layers:
    sets = _sets(data)
    everything = Examples.join(list(sets.values()))
    model = Model(_DESIGN, everything)
    model.fit(everything)
    for name, some in sets.items():
        known = some[some.weights[:, 0] > 0]
        called, true = model.log_odds(known)[:, 0] > 0, known.targets[:, 0] > 0
        print(
            f"{name:16}{true.sum():7} ventricular, {np.sum(true & ~called):5} missed;"
            + f"{np.sum(~true):7} others, {np.sum(called & ~true):5} called so"
        )
    return model.layers()


def _sets(data: Path) -> dict[str, Examples]:
    seeded = np.random.default_rng  # a seed for each set, so that a change to one leaves the rest
    holters = [records.read(data / "mitdb" / str(number)) for number in DS1]
    holters += records.read_database(data / "svdb")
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

    return {
        "as recorded": gather(known, by_beat_labels, (1, 2)),
        "disguised": gather(disguised(known, seeded(1)), by_beat_labels, (1, 1.5)),
        "like VT": gather([*like_vt, *disguised(like_vt, seeded(2))], by_beat_labels, (0.3, 1)),
        # These rhythms are far richer in ventricular beats than life is.
        "composed": gather(composed(seeded(3)), by_beat_labels, (1, 0.6)),
        "VT and VF": gather(_arrests(data, seeded(4)), examples.by_rhythm_labels, (1, 0.4)),
        "handheld": gather(strips, examples.as_harmless, (1.5, 1)),
        "false alarms": gather(alarms(False, seeded(5)), examples.as_false_alarm, (2, 1)),
        "true alarms": gather(alarms(True, seeded(6)), examples.as_true_alarm, (1, 4)),
    }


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
