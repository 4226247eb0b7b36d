from array import array

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.weights_file import pack_layer
from support import load

runner = load("firmware.dsp.network")


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from((64, runner.CEILING + 1)), st.integers(0, 2))
def test_the_network_computes_what_numpy_does_and_overflows_nothing(seed, limit, pairs):
    random = np.random.default_rng(seed)
    layers = [
        (random.integers(-128, 128, shape), random.integers(-9999, 9999, shape[0]), 7)
        for shape in ((6, 96), (4, 6 + 2 * pairs), (3, 4))
    ]

    def run(depth, inputs):
        weights, biases, shift = layers[depth]
        return ((weights @ inputs + biases) >> shift).clip(0, runner.CEILING)

    network = runner.Network(tuple(pack_layer(*layer) for layer in layers))
    for count in (2, 1):  # the second decision must not remember the first
        leads = random.integers(0, limit, (count, 96))
        context = random.integers(0, limit, 2 * pairs)
        network.context[: len(context)] = array("H", context.tolist())
        for features in leads:
            network.add_lead(array("H", features.tolist()))
        network.decide()
        summed = sum(run(0, features) for features in leads).clip(0, runner.CEILING)
        expected = run(2, run(1, np.concatenate([context, summed]))) - runner.OUTPUT_ZERO
        assert [network.score(output) for output in range(3)] == expected.tolist()
