"""One hidden layer, fitted to examples that may accept several answers, some of them wrongly."""

from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.sandbox import load
from fitting.shock.features import FEATURES, Rows, compiled, kernels

_device = load("firmware.shock.network")
_weigh = compiled(_device.weigh)

HIDDEN = _device.HIDDEN
ANSWERS = 4
Array = NDArray[np.float32]

_INPUT_SCALE = 8
_STEPS = 12_000
_BATCH = 256
_DECAY = 3e-4
_MISLABELLED = 0.004


def inputs(rows: Rows) -> NDArray[np.int16]:
    """As the firmware: levels relative to the slope band's, whose place goes to the size."""
    x = rows[:, :FEATURES].copy()
    x[:, :40] -= rows[:, kernels.SLOPE, None]
    x[:, kernels.SLOPE] = np.minimum(rows[:, kernels.SIZE], _device.LARGE_LEVEL)
    return x


@dataclass(frozen=True)
class Network:
    hidden: Array
    hidden_bias: Array
    output: Array
    output_bias: Array
    centre: Array  # the mean input, at which rounding the weights changes nothing

    def packed(self) -> bytes:
        """The weights as `weigh` reads them."""
        # A hidden unit may have any scale, so each takes the one that suits its two sets of bytes.
        unit = 1 << _device.LAYER_SHIFT
        both = unit * unit << _device.SCORE_Q
        output = self.output - (self.output.max(1) + self.output.min(1))[:, None] / 2
        reach_in, reach_out = abs(self.hidden).max(axis=0) + 1e-9, abs(output).max(axis=1) + 1e-9
        scale = np.sqrt(both * reach_out / reach_in)
        rounded = np.rint(self.hidden * scale).clip(-128, 127)
        bias = self.hidden_bias * scale + self.centre @ (self.hidden * scale - rounded) + unit / 2
        units = [
            *zip(bias, rounded.T, strict=True),
            *zip(self.output_bias * both / unit, output.T * both / scale, strict=True),
        ]
        return b"".join(
            (round(float(bias)) + (1 << 23)).to_bytes(3)
            + bytes(round(w) + 128 for w in row.clip(-128, 127).tolist())
            for bias, row in units
        )


def scores(weights: bytes, rows: Rows) -> NDArray[np.int64]:
    """The firmware's own scores for each row."""
    return _scores(np.frombuffer(weights, np.uint8).astype(np.int64), rows)


@numba.njit
def _scores(weights: NDArray[np.int64], rows: Rows) -> NDArray[np.int64]:
    found = np.zeros((len(rows), ANSWERS), np.int64)
    work = np.zeros(256, np.int64)
    for i in range(len(rows)):
        _weigh(rows[i], weights, work)
        found[i] = work[:ANSWERS]
    return found


def fit(rows: Rows, accepted: NDArray[np.uint8]) -> Network:
    random = np.random.default_rng(0)
    centre = inputs(rows).mean(axis=0)
    all_x = ((inputs(rows) - centre) / _INPUT_SCALE).astype(np.float32)
    all_masks = (accepted[:, None] >> np.arange(ANSWERS) & 1).astype(np.float32)
    shapes = ((FEATURES, HIDDEN), (HIDDEN,), (HIDDEN, ANSWERS), (ANSWERS,))
    weights = [random.normal(0, 0.1, shape).astype(np.float32) for shape in shapes]
    means = [np.zeros_like(w) for w in weights]
    squares = [np.zeros_like(w) for w in weights]
    for step in range(_STEPS):  # Adam, with a rate that rises and falls
        batch = random.integers(len(all_x), size=_BATCH)
        x, masks = all_x[batch], all_masks[batch]
        hidden = np.maximum(x @ weights[0] + weights[1], 0)
        logits = hidden @ weights[2] + weights[3]
        odds = np.exp((logits - logits.max(axis=1, keepdims=True)).clip(-30))
        chances = odds / odds.sum(axis=1, keepdims=True)
        right = (chances * masks).sum(axis=1, keepdims=True)
        error = chances * (right - masks) / ((right + _MISLABELLED) * _BATCH)
        back = error @ weights[2].T * (hidden > 0)
        gradients = (
            x.T @ back + _DECAY * weights[0],
            back.sum(axis=0),
            hidden.T @ error + _DECAY * weights[2],
            error.sum(axis=0),
        )
        rate = 0.01 * min((step + 1) / 300, 1 - step / _STEPS)
        for w, mean, square, gradient in zip(weights, means, squares, gradients, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square) + 1e-14
            w -= rate * mean / np.sqrt(square)
    first = (weights[0] / _INPUT_SCALE).astype(np.float32)
    return Network(
        first, (weights[1] - centre @ first).astype(np.float32), weights[2], weights[3], centre
    )


def module_text(weights: bytes) -> str:
    lines = [weights[first : first + 23] for first in range(0, len(weights), 23)]
    body = "".join('    b"' + "".join(f"\\x{byte:02x}" for byte in line) + '"\n' for line in lines)
    return f'"""Written by `python -m fitting.shock`. Do not edit."""\n\nWEIGHTS = (\n{body})\n'
