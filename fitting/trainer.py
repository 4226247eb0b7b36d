"""Fits a network of `firmware/dsp/network.py` in floating point, and rounds it to its layers."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import autograd.numpy as traced  # pyright: ignore[reportMissingTypeStubs]
import numpy as np
from autograd import grad
from autograd.misc.optimizers import adam
from numpy.typing import NDArray

from beatkeeper.device.sandbox import load
from fitting.weights_file import Layers, pack_layer

anp: Any = traced  # its functions are made at import, so the type checker cannot see them
Floats = NDArray[np.floating]
Parameters = list[tuple[Floats, Floats]]  # for each layer: weights by input and unit, and biases

_OUTPUT_ZERO = load("firmware.dsp.network").OUTPUT_ZERO
_STAGES = 8  # the rate falls from each to the next
_EASY_CHANCE = 0.12  # of drawing an example that is already right, against one that is wrong
_HARD_LOSS = 0.03
_MISLABELLED = 0.004  # the share of exclusive answers that may be wrong, and must not dominate
_CHUNK = 1 << 15
_UNIT_RMS = 40  # of a hidden unit on the device
_LARGEST_WEIGHT = 127
_LARGEST_LAST_SHIFT = 8  # or OUTPUT_ZERO would not fit the bias


@dataclass(frozen=True)
class Design:
    units: tuple[int, ...]  # of the layer that reads each lead, then of any further hidden one
    least_spread: float  # a feature is scaled by its standard deviation, but by no less than this
    score_one: int = 16  # the device's score for a natural logarithm of odds of 1
    exclusive: bool = False  # whether the outputs are rival answers, or each a yes or no
    steps: int = 12_000
    batch: int = 256
    rate: float = 0.006
    decay: float = 1e-4  # of the weights
    jitter: float = 0.0  # noise on the scaled features; with `decay`, it stops learning by heart


@dataclass(frozen=True)
class Examples:
    """Features are the very numbers that the device gives its network."""

    leads: NDArray[np.integer]  # by example, lead and feature
    live: NDArray[np.integer]  # by example and lead: how many times it is added
    context: NDArray[np.integer]  # by example and feature; there may be none
    targets: Floats  # by example and output; of exclusive answers, 1 for each that is accepted
    weights: Floats  # of each target; of exclusive answers, one column

    def __len__(self) -> int:
        return len(self.leads)

    def __getitem__(self, which: NDArray[np.integer | np.bool_] | slice) -> "Examples":
        return Examples(*(getattr(self, field.name)[which] for field in fields(self)))

    @staticmethod
    def join(parts: Sequence["Examples"]) -> "Examples":
        names = [field.name for field in fields(Examples)]
        return Examples(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))


class Model:
    def __init__(self, design: Design, examples: Examples, seed: int = 0) -> None:
        """Untrained, and scaled to the features of `examples`."""
        self._design = design
        self._random = np.random.default_rng(seed)
        self._sample = examples[:: len(examples) // _CHUNK + 1]
        features = (self._sample.leads[self._sample.live > 0], self._sample.context)
        self._means = [part.mean(axis=0) for part in features]
        self._spreads = [np.maximum(part.std(axis=0), design.least_spread) for part in features]
        inputs = [examples.leads.shape[2], *design.units]
        inputs[1] += examples.context.shape[1]
        self._parameters: Parameters = [
            (self._random.normal(0, 0.7 * count**-0.5, (count, units)), np.zeros(units))
            for count, units in zip(inputs, (*design.units, examples.targets.shape[1]), strict=True)
        ]

    def fit(self, examples: Examples, steps: int | None = None) -> float:
        """Go on from the present weights. Return the mean loss."""
        design = self._design
        losses = np.ones(len(examples))
        for stage in range(_STAGES):
            rate = design.rate * (1 - stage / _STAGES) ** 1.5
            self._descend(examples, losses, (steps or design.steps) // _STAGES, rate)
            chunks = (examples[at : at + _CHUNK] for at in range(0, len(examples), _CHUNK))
            losses = np.concatenate([self._losses(self._parameters, some) for some in chunks])
        if not np.isfinite(losses).all():
            raise ArithmeticError("the fit diverged")
        return float(losses.mean())

    def log_odds(self, examples: Examples) -> Floats:
        return self._forward(self._parameters, examples)[-1]

    def lean(self, output: int, log_odds: float) -> None:
        """Add to an output, where one kind of error costs more than the other."""
        self._parameters[-1][1][output] += log_odds

    def layers(self) -> Layers:
        """Each hidden unit may have any scale, and takes the one that suits its bytes."""
        design = self._design
        values = self._forward(self._parameters, self._sample)
        # Of each input of the layer: its device value, for the fitted one, is centre + scale * it.
        centres, scales = self._means[0], self._spreads[0]
        means = centres
        packed = []
        for depth, (fitted, biases) in enumerate(self._parameters):
            weights = fitted / scales[:, None]
            reach = np.abs(weights).max(axis=0) + 1e-9
            last = depth == len(design.units)
            if last:
                gains = np.full(len(biases), float(design.score_one))
                room = _LARGEST_WEIGHT / (reach * gains).max()
                shift = min(int(np.log2(room)), _LARGEST_LAST_SHIFT)
            else:
                onward = np.abs(self._parameters[depth + 1][0][-len(biases) :]).max(axis=1)
                gains = np.sqrt((onward + 1e-9) / reach)
                gains *= _LARGEST_WEIGHT / (reach * gains).max()
                rms = np.sqrt(np.mean((values[depth] * gains) ** 2))
                shift = max(int(np.log2(rms / _UNIT_RMS + 1)), 0)
                gains /= 1 << shift
            exact = weights * gains * (1 << shift)
            whole = np.rint(exact)
            offsets = (biases * gains + 0.5 + last * _OUTPUT_ZERO) * (1 << shift) - centres @ exact
            # Rounding the weights changes nothing at the mean input.
            packed.append(pack_layer(whole.T, np.rint(offsets + means @ (exact - whole)), shift))
            centres, scales, means = np.zeros(len(gains)), gains, values[depth].mean(axis=0) * gains
            if depth == 0:
                centres = np.concatenate([self._means[1], centres])
                scales = np.concatenate([self._spreads[1], scales])
                means = np.concatenate([self._means[1], means])
        return tuple(packed)

    def _descend(self, examples: Examples, losses: Floats, steps: int, rate: float) -> None:
        """Most examples are easy. Few of those are drawn, and each stands for the rest."""
        design = self._design
        chances = (losses / _HARD_LOSS).clip(_EASY_CHANCE, 1)
        batches = self._random.choice(len(losses), (steps, design.batch), p=chances / chances.sum())
        stands_for = chances.mean() / chances / design.batch
        shape = (31, design.batch, *examples.leads.shape[1:])
        jitters = self._random.normal(0, design.jitter, shape)

        def cost(parameters: Parameters, step: int) -> float:
            batch = batches[step]
            each = self._losses(parameters, examples[batch], jitters[step % len(jitters)])
            sizes = sum(anp.sum(weights * weights) for weights, _ in parameters)
            return anp.dot(each, stands_for[batch]) + design.decay / 2 * sizes

        descend: Any = adam
        slopes: Any = grad
        self._parameters = descend(
            slopes(cost), self._parameters, num_iters=steps, step_size=rate, b2=0.99, eps=1e-7
        )

    def _losses(
        self, parameters: Parameters, examples: Examples, jitter: Floats | float = 0
    ) -> Floats:
        scores = self._forward(parameters, examples, jitter)[-1]
        if not self._design.exclusive:
            each = anp.logaddexp(0, scores) - scores * examples.targets
            return anp.sum(each * examples.weights, axis=1)
        odds = anp.exp(scores - anp.max(scores, axis=1, keepdims=True))
        right = anp.sum(odds * examples.targets, axis=1) / anp.sum(odds, axis=1)
        return -anp.log((right + _MISLABELLED) / (1 + _MISLABELLED)) * examples.weights[:, 0]

    def _forward(
        self, parameters: Parameters, examples: Examples, jitter: Floats | float = 0
    ) -> list[Floats]:
        """The outputs of each layer."""
        count, leads, features = examples.leads.shape
        scaled = (examples.leads - self._means[0]) / self._spreads[0] + jitter
        weights, biases = parameters[0]
        each = anp.maximum(anp.dot(scaled.reshape(-1, features), weights) + biases, 0)
        values = [anp.sum(each.reshape(count, leads, -1) * examples.live[:, :, None], axis=1)]
        context = (examples.context - self._means[1]) / self._spreads[1]
        inputs = anp.concatenate([context, values[0]], axis=1)
        for weights, biases in parameters[1:-1]:
            inputs = anp.maximum(anp.dot(inputs, weights) + biases, 0)
            values.append(inputs)
        weights, biases = parameters[-1]
        return [*values, anp.dot(inputs, weights) + biases]
