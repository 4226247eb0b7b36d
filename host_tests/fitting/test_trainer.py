from array import array

import numpy as np
import pytest

from fitting.trainer import Design, Examples, Model
from support import load

Network = load("firmware.dsp.network").Network


def on_device(layers, examples):
    network = Network(layers)
    for leads, live, context in zip(examples.leads, examples.live, examples.context, strict=True):
        network.context[: len(context)] = array("H", context.tolist())
        for features in np.repeat(leads, live, axis=0):
            network.add_lead(array("H", features.tolist()))
        network.decide()
        yield [network.score(output) for output in range(examples.targets.shape[1])]


@pytest.mark.parametrize(
    ("units", "exclusive", "score_one"), [((8, 6), False, 16), ((8,), True, 256)]
)
def test_a_rule_is_learnt_and_survives_rounding(units, exclusive, score_one):
    random = np.random.default_rng(0)
    leads = random.integers(900, 1100, (2000, 2, 4))
    live = np.stack([np.ones(2000, int), random.integers(0, 2, 2000)], axis=1)
    context = random.integers(0, 100, (2000, 2))
    truth = (abs(leads[:, :, 0] - 1000) * live).sum(axis=1) > context[:, 1] + 20
    targets = np.stack([truth, ~truth], axis=1).astype(float)
    examples = Examples(leads, live, context, targets, np.ones((2000, 2)))
    design = Design(units, 8, score_one, exclusive, steps=400, batch=64, rate=0.03)
    model = Model(design, examples)
    model.fit(examples[:1800])

    scores = np.array(list(on_device(model.layers(), examples[1800:]))) / score_one
    assert np.mean((scores[:, 0] > scores[:, 1]) == truth[1800:]) > 0.93
    assert scores == pytest.approx(model.log_odds(examples[1800:]), abs=0.3, rel=0.05)
