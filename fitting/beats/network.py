"""The network of `firmware/beats/network.py` in floating point, and its export.

It is written out in numpy because scikit-learn cannot share a layer between two leads.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from .candidates import CONTEXT_FEATURES, LEAD_FEATURES, Candidates
from .episode import Floats

LEAD_UNITS = 18
JOINT_UNITS = 20

_SPREAD = 12  # of a feature, roughly
_UNIT = 24  # a hidden unit's 1.0 on the device
_BATCH = 1024
_NOISE_WEIGHT = 0.2
_DECAY = 0.02


class Network:
    def __init__(self, random: Generator) -> None:
        shapes = (
            (LEAD_FEATURES, LEAD_UNITS),
            (LEAD_UNITS + CONTEXT_FEATURES, JOINT_UNITS),
            (JOINT_UNITS, 2),
        )
        self.weights = [
            random.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes
        ]
        self.biases = [np.zeros(shape[1], np.float32) for shape in shapes]
        self.biases[2][:] = -16  # until it is fitted, nothing is a beat
        self.lead_mean = np.zeros(LEAD_FEATURES, np.float32)
        self.context_mean = np.zeros(CONTEXT_FEATURES, np.float32)

    def centre(self, data: Candidates) -> None:
        """Start afresh from these features' means. One that never varies gets no weight."""
        lead, context = data.rows["leads"][:, 0], data.rows["context"]
        self.lead_mean = lead.mean(0).astype(np.float32)
        self.context_mean = context.mean(0).astype(np.float32)
        self.weights[0][lead.std(0) == 0] = 0
        self.weights[1][:CONTEXT_FEATURES][context.std(0) == 0] = 0
        self.biases[2][:] = 0

    def fit(self, random: Generator, data: Candidates, epochs: int, rate: float) -> float:
        """AdamW on the cross-entropy, with a falling rate. Return the last epoch's loss."""
        leads = (data.rows["leads"] - self.lead_mean) / np.float32(_SPREAD)
        context = (data.rows["context"] - self.context_mean) / np.float32(_SPREAD)
        live = (data.rows["leads"][:, :, :1] > 0).astype(np.float32)
        weights = data.weights * np.array((1, _NOISE_WEIGHT), np.float32)
        parameters = self.weights + self.biases
        means = [np.zeros_like(parameter) for parameter in parameters]
        squares = [np.zeros_like(parameter) for parameter in parameters]
        errors = np.ones(len(leads), np.float32)
        step, loss = 0, 0.0
        for epoch in range(epochs):
            # Most candidates are easy. Few of those are drawn, and each stands for the rest.
            chance = (errors * 30).clip(0.12, 1)
            order = random.permutation(np.flatnonzero(random.random(len(leads)) < chance))
            loss = 0.0
            for first in range(0, len(order), _BATCH):
                some = order[first : first + _BATCH]
                weight = weights[some] / chance[some, None]
                error, slopes = self._slopes(
                    leads[some], live[some], context[some], data.targets[some], weight
                )
                errors[some] = (np.abs(error) * weights[some]).sum(axis=1)
                loss -= float(weight[:, 0] @ np.log(1.000001 - np.abs(error[:, 0])))
                step += 1
                done = (epoch + first / len(order)) / epochs
                pace = rate * min(step / 200, 1) * (1 - done)
                for values, slope, mean, square in zip(
                    parameters, slopes, means, squares, strict=True
                ):
                    mean += 0.1 * (slope - mean)
                    square += max(0.005, 1 / step) * (slope * slope - square)
                    values -= pace * (mean / (np.sqrt(square) + 1e-6) + _DECAY * values)
        return loss / len(leads)

    def _slopes(
        self, leads: Floats, live: Floats, context: Floats, targets: Floats, weight: Floats
    ) -> tuple[Floats, list[Floats]]:
        flat = leads.reshape(-1, LEAD_FEATURES)
        each = np.maximum(flat @ self.weights[0] + self.biases[0], 0).reshape(len(leads), 2, -1)
        each *= live
        joined = np.concatenate([context, each[:, 0] + each[:, 1]], axis=1)
        hidden = np.maximum(joined @ self.weights[1] + self.biases[1], 0)
        error = expit(hidden @ self.weights[2] + self.biases[2]) - targets
        third = error * weight
        second = third @ self.weights[2].T * (hidden > 0)
        first = (second @ self.weights[1][CONTEXT_FEATURES:].T)[:, None] * (each > 0)
        first = first.reshape(-1, LEAD_UNITS)
        slopes = [flat.T @ first, joined.T @ second, hidden.T @ third]
        return error, slopes + [part.sum(axis=0) for part in (first, second, third)]

    def source(self) -> str:
        """The text of `beat_weights.py`."""
        joint_scale = np.repeat([_SPREAD, _UNIT], [CONTEXT_FEATURES, LEAD_UNITS])[:, None]
        joint_mean = np.concatenate([self.context_mean, np.zeros(LEAD_UNITS)])
        lead = self.weights[0] / _SPREAD * _UNIT
        joint = self.weights[1] / joint_scale * _UNIT
        layers = {
            "LEAD": (lead, self.biases[0] * _UNIT, self.lead_mean),
            "JOINT": (joint, self.biases[1] * _UNIT, joint_mean),
            "VERDICT": (
                self.weights[2] / _UNIT * 16,
                self.biases[2] * 16 + 256,
                np.zeros(JOINT_UNITS),
            ),
        }
        lines = ['"""The layers of `beat_network`. Written by `python -m fitting.beats`."""', ""]
        for name, layer in layers.items():
            packed = _pack(*layer)
            rows = (packed[at : at + 23] for at in range(0, len(packed), 23))
            escaped = ("".join(f"\\x{byte:02x}" for byte in row) for row in rows)
            lines += [f"{name} = (", *(f'    b"{row}"' for row in escaped), ")"]
        return "\n".join(lines) + "\n"


def _pack(weights: Floats, biases: Floats, input_means: Floats) -> bytes:
    shift = int(np.log2(127 / np.abs(weights).max()))
    whole = np.rint(weights * 2**shift).astype(int)
    offsets = np.rint((biases + 0.5) * 2**shift - input_means @ whole).astype(int)
    units = (
        int(offset + (1 << 23)).to_bytes(3) + bytes((column + 128).tolist())
        for offset, column in zip(offsets, whole.T, strict=True)
    )
    return bytes((*weights.shape, shift)) + b"".join(units)
