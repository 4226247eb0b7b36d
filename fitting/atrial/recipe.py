"""The atrial networks: whether a beat is supraventricular, and whether the atria fibrillate."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from beatkeeper.evaluation.scoring.mitdb import DS1
from beatkeeper.evaluation.scoring.split import is_set_aside
from fitting import records
from fitting.atrial import composed, examples, generated, rhythm
from fitting.atrial.rhythm import Series
from fitting.ectopy.patients import Case, case_of, disguise, excerpt
from fitting.trainer import Design, Examples, Model
from fitting.weights_file import Layers

DATABASES = ("ltafdb_rr", "mitdb", "svdb", "challenge2017", "nstdb", "challenge2015")

_RHYTHM_DESIGN = Design(units=(16,), least_spread=64, steps=20_000, decay=3e-5)
_DESIGN = Design(units=(8, 14), least_spread=64, steps=12_000, decay=1e-3, jitter=0.3)
_WITH_AF = ("201", "203")
_GENERATED = 2400
_COMPOSED = 360


def fit(data: Path) -> Layers:
    random = np.random.default_rng(0)
    series = rhythm.read_series(data / "ltafdb_rr", random)
    modelled = [generated.series(random) for _ in range(_GENERATED)]
    rhythm_layers = _train(_RHYTHM_DESIGN, rhythm.gather(series + modelled, random))
    return rhythm_layers + _train(_DESIGN, _gather(data, series, modelled, rhythm_layers))


def _train(design: Design, all_examples: Examples) -> Layers:
    model = Model(design, all_examples)
    model.fit(all_examples)
    called, true = model.log_odds(all_examples) > 0, all_examples.targets > 0
    for output, name in enumerate(("ectopic", "in AF")):
        known = all_examples.weights[:, output] > 0
        yes, no = (called[known & side, output] for side in (true[:, output], ~true[:, output]))
        print(f"{name}: {yes.sum()} of {len(yes)} beats found, {no.sum()} of {len(no)} called so")
    return model.layers()


def _gather(
    data: Path, series: list[Series], modelled: list[Series], rhythm_layers: Layers
) -> Examples:
    random = np.random.default_rng(1)
    paths = [data / "mitdb" / str(number) for number in DS1]
    svdb = (header.with_suffix("") for header in sorted((data / "svdb").glob("*.hea")))
    paths += [path for path in svdb if not is_set_aside(path.stem) and examples.is_sure(path)]
    holters = list(map(examples.holter, paths))
    pool = 3 * holters + 10 * [case for case in holters if case.name in _WITH_AF]
    disguised = (disguise(excerpt(case, 200, random), data, random) for case in pool)
    parts = [
        examples.from_holters(holters, rhythm_layers, usual_ectopics=150),
        examples.from_holters(disguised, rhythm_layers, usual_ectopics=20),
    ]
    af = [piece for piece in series if (piece.rhythms == "(AFIB").all()]
    other = [piece for piece in series if not np.isin(piece.rhythms, ("(AFIB", "(AFL")).any()]
    for seed, rhythms in enumerate((other, modelled), 2):
        cases = _compose(data, holters, af, rhythms, np.random.default_rng(seed))
        parts.append(examples.from_holters(cases, rhythm_layers, usual_ectopics=4, weight=0.5))
    for label in "NAO~":
        strips = map(case_of, records.strips(data, label))
        parts.append(examples.from_strips(strips, rhythm_layers, label))
    return Examples.join(parts)


def _compose(
    data: Path, holters: list[Case], af: list[Series], other: list[Series], random: Generator
) -> Iterator[Case]:
    """Half of them pass through fibrillation. The others have one patient's ectopy."""
    hosts = [case for case in holters if len(composed.spare_beats(case)) > 100]
    for number in range(_COMPOSED):
        before = other[random.integers(len(other))]
        after = before.cut(slice(composed.SPELL_BEATS, None))
        between = [af[random.integers(len(af))]] * (number % 2)
        case = composed.compose(
            hosts[random.integers(len(hosts))], [before, *between, after], random
        )
        yield disguise(case, data, random) if random.random() < 0.5 else case
