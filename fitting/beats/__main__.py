"""Fit the beat finder's network, and write `firmware/beats/weights.py`.

The features depend on what the finder has learnt, and so on its own past decisions. So it is
fitted in rounds: each runs the firmware with the last round's weights on new episodes.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from . import augment, candidates
from .network import Network

WEIGHTS = candidates.ROOT / "firmware" / "beats" / "weights.py"
ROUNDS = ((200, 8), (400, 10), (800, 15), (1600, 20))  # episodes, epochs
CHUNK = 100  # episodes that one process makes at a time
LEARNING_RATE = 0.006


def _gather(data: Path, seed: int) -> candidates.Candidates:
    random = np.random.default_rng(seed)
    return candidates.gather([augment.draw(random, data) for _ in range(CHUNK)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds mitdb, cudb and nstdb")
    data = parser.parse_args().data
    for name in ("mitdb", "cudb", "nstdb"):
        if not (data / name).is_dir():
            parser.error(f"{data} does not hold {name}")
    with ProcessPoolExecutor() as pool:
        _fit(pool, data)


def _fit(pool: ProcessPoolExecutor, data: Path) -> None:
    random = np.random.default_rng(0)
    network = Network(random)
    WEIGHTS.write_text(network.source())
    rounds: list[candidates.Candidates] = []
    for count, epochs in ROUNDS:
        seeds = random.integers(1 << 32, size=count // CHUNK)
        rounds.append(candidates.join(list(pool.map(partial(_gather, data), seeds))))
        if len(rounds) == 1:
            network.centre(rounds[0])
        loss = network.fit(random, candidates.join(rounds[-2:]), epochs, LEARNING_RATE)
        WEIGHTS.write_text(network.source())
        print(f"{count} episodes, {len(rounds[-1].rows)} candidates: loss {loss:.4f}", flush=True)


if __name__ == "__main__":
    main()
