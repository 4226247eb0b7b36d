"""The network of firmware/ectopy/network.py in floating point, and its training."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Floats = NDArray[np.float32]

WEIGHT_ONE = 32  # weights are stored as bytes in Q5
WEIGHT_LIMIT = 127 / WEIGHT_ONE
BIAS_INPUT = 4.0
_BATCH = 256


@dataclass
class Network:
    hidden: Floats  # a column for each unit; the last row is its bias
    output: Floats

    def log_odds(self, inputs: Floats) -> Floats:
        """`inputs` is indexed by beat, lead and input."""
        units = inputs @ self.hidden[:-1] + BIAS_INPUT * self.hidden[-1]
        return (np.maximum(units, 0) @ self.output).sum(axis=1)

    def to_bytes(self) -> bytes:
        table = np.vstack([self.hidden, self.output]).T
        return (np.round(table * WEIGHT_ONE) + 128).astype(np.uint8).tobytes()


def train(
    inputs: Floats,
    ventricular: NDArray[np.bool_],
    importance: Floats,
    units: int,
    steps: int = 20_000,
    decay: float = 5e-4,
    jitter: float = 0.2,
    seed: int = 0,
) -> Network:
    """Adam on the log loss. Weight decay and jitter keep it from learning the patients by heart."""
    random = np.random.default_rng(seed)
    count = inputs.shape[2]
    mean = inputs.mean(axis=(0, 1))
    spread = np.maximum(inputs.std(axis=(0, 1)), 0.25)
    standard = (inputs - mean) / spread
    weights = [random.normal(0, 0.1, size) for size in ((count, units), units, units)]
    weights = [weight.astype(np.float32) for weight in weights]
    hidden, bias, output = weights
    momenta = [np.zeros_like(weight) for weight in weights]
    powers = [np.zeros_like(weight) for weight in weights]
    batches = random.choice(len(inputs), (steps, _BATCH), p=importance / importance.sum())
    noise = random.normal(0, jitter, (61, _BATCH, 2, count)).astype(np.float32)
    for step, batch in enumerate(batches):
        x = (standard[batch] + noise[step % len(noise)]).reshape(-1, count)
        active = np.maximum(x @ hidden + bias, 0)
        error = expit((active @ output).reshape(-1, 2).sum(axis=1)) - ventricular[batch]
        error = np.repeat(error / _BATCH, 2)
        back = np.outer(error, output) * (active > 0)
        slopes = (x.T @ back + decay * hidden, back.sum(axis=0), error @ active + decay * output)
        pace = 0.005 * min(step / 200, 1 - step / steps)
        for weight, slope, momentum, power in zip(weights, slopes, momenta, powers, strict=True):
            momentum += 0.1 * (slope - momentum)
            power += 0.01 * (slope * slope - power)
            weight -= pace * momentum / (np.sqrt(power) + 1e-6)
            weight[np.abs(weight) < 1e-10] = 0  # denormal numbers are slow

    # Take the standardising into the weights, and let each unit's fill the range of a byte.
    hidden = hidden / spread[:, None]
    hidden = np.vstack([hidden, (bias - mean @ hidden) / BIAS_INPUT])
    gain = np.sqrt((np.abs(output) + 1e-9) / (np.abs(hidden).max(axis=0) + 1e-9))
    gain = np.minimum(2 * gain, WEIGHT_LIMIT / (np.abs(hidden).max(axis=0) + 1e-9))
    return Network(hidden * gain, np.clip(output / gain, -WEIGHT_LIMIT, WEIGHT_LIMIT))
