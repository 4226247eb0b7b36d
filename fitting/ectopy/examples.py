"""Turns cases into labelled traits, with the firmware's own beat detector and measures."""

import struct
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device import payload
from beatkeeper.device.sandbox import load
from beatkeeper.evaluation.scoring.ec57 import WINDOW_S
from beatkeeper.simulation.runtimes import unix_port_command
from fitting.ectopy.patients import RATE_HZ, Case, conditioned

FAMILIES = load("firmware.ectopy.families")
_ZERO16 = load("firmware.core.history").ZERO16
_ROW = np.dtype(
    [
        ("ms", "<i4"),
        ("noisy", "<i2"),
        ("typical", "<i2"),
        ("traits", "<u2", (3, FAMILIES.ROW_TRAITS)),
    ]
)


@dataclass(frozen=True)
class Examples:
    traits: NDArray[np.int16]  # by beat, then its own, its family's or the normal ones
    one_lead: NDArray[np.bool_]
    ventricular: NDArray[np.bool_]
    missed: int  # ventricular beats that were never detected

    def inputs(self, choices: Sequence[int]) -> NDArray[np.float32]:
        """What EctopyNetwork.log_odds gathers, in octaves: by beat, lead and input."""
        inputs = np.empty((len(self.traits), 2, len(choices)), dtype=np.float32)
        for index, choice in enumerate(choices):
            kind, trait = divmod(choice, 64)
            for slot in range(2):
                column = trait + slot * FAMILIES.SLOT_TRAITS * (trait < FAMILIES.SLOT_TRAITS)
                beat, family, normal = self.traits[:, :, column].T
                inputs[:, slot, index] = (beat, beat - normal, family - normal, normal)[kind]
        inputs[self.one_lead, 1] = inputs[self.one_lead, 0]
        return np.clip(inputs / 256, -4, 4, dtype=np.float32)


def gather(cases: Iterable[Case], stem: Path, from_s: float = 0) -> Examples:
    """Fusion and unclassified beats are left out; a false detection counts as not ventricular."""
    references = []
    with stem.with_suffix(".signals").open("wb") as signals:
        for case in cases:
            clean = (conditioned(case.samples_uv) + _ZERO16 + 0.5).astype("<u2")
            signals.write(struct.pack("<ii", *clean.shape) + clean.tobytes())
            references.append((case.peaks, case.labels, len(clean) == 1))
    program = f"import sys; sys.path[:] = [{str(payload.ROOT)!r}]; "
    program += f"from fitting.ectopy import on_device; on_device.main({str(stem)!r})"
    subprocess.run(unix_port_command(program, "8M"), check=True)

    parts = []
    wanted = 0
    with stem.with_suffix(".traits").open("rb") as traits:
        for peaks, labels, one_lead in references:
            rows = np.fromfile(traits, _ROW, struct.unpack("<i", traits.read(4))[0])
            samples = rows["ms"] * (RATE_HZ / 1000)
            nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, samples)
            true = np.where(
                abs(peaks[nearest] - samples) <= WINDOW_S * RATE_HZ, labels[nearest], "N"
            )
            kept = (samples >= from_s * RATE_HZ) & np.isin(true, ["N", "V"])
            signed = (rows["traits"][kept].astype(int) - _ZERO16).astype(np.int16)
            parts.append((signed, np.full(len(signed), one_lead), true[kept] == "V"))
            wanted += np.sum((labels == "V") & (peaks >= from_s * RATE_HZ))
    signed, one_lead, ventricular = map(np.concatenate, zip(*parts, strict=True))
    return Examples(signed, one_lead, ventricular, max(int(wanted - ventricular.sum()), 0))
