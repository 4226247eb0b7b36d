"""Fits firmware/ectopy/weights.py on mitdb's DS1, and checks it on disguised DS2.

python -m fitting.ectopy.fit DATA
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from beatkeeper.device import payload
from beatkeeper.evaluation.scoring.mitdb import DS1, DS2
from fitting.ectopy.examples import FAMILIES, Examples, gather
from fitting.ectopy.network import Network, train
from fitting.ectopy.patients import disguise, excerpt, read_case, read_signal
from fitting.ectopy.rhythms import compose

_UNITS = 16
_WEIGHTS_FILE = payload.ROOT / "firmware" / "ectopy" / "weights.py"

# The traits that the network sees, in the order of the kinds in ectopy_network.py. It is told
# little of the normal beat itself, or it would learn to recognise the 22 patients.
_TRAITS = (
    """FULLNESS DURATION FROM_NORMAL FROM_NORMAL+1 FROM_NORMAL+2 WEIGHT INTERVAL OVER_LAST_INTERVAL
    OVER_MEAN_INTERVAL DISTANCE LAST_DISTANCE IRREGULARITY REPEATS MEMBERS SHARE NOVELTY""",
    """HEIGHT FULLNESS STEEPNESS TRAVEL HALF_HEIGHT_WIDTH DURATION ONSET_TIME UNREST_BEFORE
    ROUGHNESS_BEFORE FROM_NORMAL FROM_NORMAL+1 FROM_NORMAL+2 FROM_NORMAL+3 INTERVAL
    NEAREST_DISTANCE""",
    """FULLNESS STEEPNESS DURATION ONSET_TIME FROM_NORMAL FROM_NORMAL+1 FROM_FAMILY+1 INTERVAL
    OVER_LAST_INTERVAL REPEATS PAUSE""",
    "STEEPNESS FROM_FAMILY+1 INTERVAL REPEATS",
)
CHOICES = bytes(
    kind << 6 | getattr(FAMILIES, f"_{name}") + int(part or 0)
    for kind, names in enumerate(_TRAITS)
    for name, _, part in (word.partition("+") for word in names.split())
)


def fit(data: Path, work: Path) -> None:
    random = np.random.default_rng(0)
    noises = [read_signal(data / "nstdb" / name) for name in ("em", "ma", "bw")]
    early, late = ([np.array_split(n, 2, axis=1)[half] for n in noises] for half in (0, 1))
    known = [read_case(data / "mitdb" / str(number)) for number in DS1]
    disguised = (disguise(excerpt(case, 240, random), early, random) for case in known * 14)
    composed = (disguise(compose(case, known, 120, random), early, random) for case in known * 24)
    sets = {
        "DS1": gather(known, work / "ds1"),
        "DS1, disguised": gather(disguised, work / "disguised"),
        "DS1, composed rhythms": gather(composed, work / "composed"),
    }
    ventricular = np.concatenate([examples.ventricular for examples in sets.values()])
    # The composed rhythms are far richer in ventricular beats than life is.
    composed_count = len(sets["DS1, composed rhythms"].ventricular)
    importance = np.ones(len(ventricular), dtype=np.float32)
    importance[-composed_count:][ventricular[-composed_count:]] = 0.6
    inputs = np.concatenate([examples.inputs(CHOICES) for examples in sets.values()])
    network = train(inputs, ventricular, importance, _UNITS)
    _write(network)
    for name, examples in sets.items():
        _report(name, examples, network)

    unseen = [read_case(data / "mitdb" / str(number)) for number in DS2]
    disguised = (disguise(excerpt(case, 300, random), late, random) for case in unseen * 6)
    _report("DS2, disguised", gather(disguised, work / "unseen", from_s=10), network)


def _report(name: str, examples: Examples, network: Network) -> None:
    called = network.log_odds(examples.inputs(CHOICES)) > 0
    true = np.sum(called & examples.ventricular)
    wanted = examples.ventricular.sum() + examples.missed
    figures = f"Se {100 * true / wanted:.1f}  +P {100 * true / called.sum():.1f}"
    print(f"{name:24}{figures}  of {wanted}, {examples.missed} never detected", flush=True)


def _write(network: Network) -> None:
    def literal(table: bytes) -> str:
        rows = (table[first : first + 22].hex(" ").split() for first in range(0, len(table), 22))
        return "(\n" + "".join('    b"\\x' + "\\x".join(row) + '"\n' for row in rows) + ")"

    _WEIGHTS_FILE.write_text(
        '"""Written by fitting/ectopy/fit.py, and read by ectopy_network.py."""\n\n'
        + f"UNITS = {_UNITS}\nINPUTS = {literal(CHOICES)}\n"
        + "# For each unit: a weight for each input, its bias, and its weight in the verdict.\n"
        + f"WEIGHTS = {literal(network.to_bytes())}\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds mitdb and nstdb")
    with tempfile.TemporaryDirectory() as folder:
        fit(parser.parse_args().data, Path(folder))
