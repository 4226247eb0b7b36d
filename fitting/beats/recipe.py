"""The beat finder's network.

Its features depend on what the finder has learnt, and so on its own past decisions. So it is
fitted in rounds: each runs the firmware with the last round's weights on new episodes. The first
has weights that accept nothing, so the result owes nothing to the weights that it replaces.
"""

from pathlib import Path

import numpy as np

from fitting.beats import augment, examples
from fitting.trainer import Design, Examples, Model
from fitting.weights_file import Layers, pack_layer

DATABASES = ("mitdb", "cudb", "vfdb", "nstdb", "svdb", "challenge2015", "challenge2017")

_DESIGN = Design(units=(18, 20), least_spread=12, batch=512, rate=0.008, decay=1e-5)
_ROUNDS = ((200, 800), (500, 2400), (1200, 6000), (2800, 28_000))  # episodes, steps
# A false beat teaches the finder its shape and timing, and so brings more. A missed one does not.
_CAUTION = -0.5


def fit(data: Path) -> Layers:
    random = np.random.default_rng(0)
    layers = _refusing_layers()
    rounds: list[Examples] = []
    model = None
    for count, steps in _ROUNDS:
        rounds.append(examples.gather([augment.draw(random, data) for _ in range(count)], layers))
        if len(rounds) <= 2:  # half of the features stand still until beats are accepted
            model = Model(_DESIGN, rounds[-1])
        assert model
        loss = model.fit(Examples.join(rounds[-2:] if len(rounds) > 2 else rounds[-1:]), steps)
        layers = model.layers()
        print(f"{count} episodes, {len(rounds[-1])} candidates: loss {loss:.4f}", flush=True)
    assert model
    model.lean(0, _CAUTION)
    return model.layers()


def _refusing_layers() -> Layers:
    shapes = ((2, examples.LEAD_FEATURES), (2, 2 + examples.CONTEXT_FEATURES))
    return tuple(pack_layer(np.zeros(shape), (0, 0), 0) for shape in shapes)
