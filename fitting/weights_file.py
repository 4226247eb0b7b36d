"""A network's `weights.py`, in the format of `firmware/dsp/network.py`."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from beatkeeper.device import payload

Layers = tuple[bytes, ...]

_LINE_BYTES = 22


def pack_layer(weights: ArrayLike, biases: ArrayLike, shift: int) -> bytes:
    """From whole numbers. `weights` has a row for each unit."""
    rows = np.asarray(weights, int)
    if rows.shape[1] % 2:
        raise ValueError(f"a layer needs an even number of inputs, not {rows.shape[1]}")
    units = (
        int(bias + (1 << 23)).to_bytes(3) + bytes((row + 128).tolist())
        for bias, row in zip(np.asarray(biases, int), rows, strict=True)
    )
    return bytes((rows.shape[1], rows.shape[0], shift)) + b"".join(units)


def path_of(name: str) -> Path:
    return payload.ROOT / "firmware" / name / "weights.py"


def write(name: str, layers: Layers, fingerprint: int) -> None:
    """All at once, so that no failure leaves half a file."""
    lines = [
        f'"""Written by `python -m fitting {name}`. Do not edit."""',
        "",
        "from micropython import const",
        "",
        f"FINGERPRINT = const(0x{fingerprint:07X})  # of the features that these were fitted to",
        "LAYERS = (",
    ]
    for layer in layers:
        rows = [layer[at : at + _LINE_BYTES] for at in range(0, len(layer), _LINE_BYTES)]
        lines += ['    b"' + "".join(f"\\x{byte:02x}" for byte in row) + '"' for row in rows]
        lines[-1] += ","
    draft = path_of(name).with_suffix(".draft")
    draft.write_text("\n".join([*lines, ")", ""]), encoding="utf-8")
    draft.replace(path_of(name))
