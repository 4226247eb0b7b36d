"""Features as the firmware itself computes them, and a fingerprint of how it does."""

import hashlib
import os
import random
import struct
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device import firmware, payload
from beatkeeper.simulation.runtimes import unix_port_command
from fitting.weights_file import Layers

RATE_HZ = 250
Rows = NDArray[np.void]

_LIMIT_UV = 400_000  # the chip's range
_PROBE_S = 40
_BATCH_BYTES = 1 << 23  # about an hour of two leads, for one core


def row_type(**parts: int | tuple[int, ...]) -> np.dtype[np.void]:
    """Of the rows that a tap notes, from the shape of each part."""
    return np.dtype([("sample", "<i4"), *((name, "<u2", shape) for name, shape in parts.items())])


def run_tap(
    name: str, signals_uv: Iterable[NDArray[np.number]], layers: Layers = (), tap: str = "Tap"
) -> list[bytes]:
    """What `fitting/NAME/tap.py` notes for each signal, which has a row for each lead.

    `layers` stand in for the network's present ones.
    """
    preamble = [f"import sys; sys.path.insert(0, {str(payload.ROOT)!r})"]
    if layers:
        preamble.append(f"from firmware.{name} import weights; weights.LAYERS = {layers!r}")
    preamble.append(f"from fitting.{name}.tap import {tap} as Tap")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as cores:
        batches = _write_batches(signals_uv, Path(folder))
        played = cores.map(partial(_play_batch, "\n".join(preamble)), batches)
        return [rows for batch in played for rows in batch]


def _write_batches(signals_uv: Iterable[NDArray[np.number]], folder: Path) -> Iterator[Path]:
    batches = 0
    batch = bytearray()
    for signal_uv in chain(signals_uv, [None]):
        if signal_uv is not None:
            whole = np.rint(signal_uv).clip(-_LIMIT_UV, _LIMIT_UV).astype("<i4")
            batch += struct.pack("<ii", *whole.shape) + (whole + firmware.history.ZERO).tobytes()
        if signal_uv is None or len(batch) > _BATCH_BYTES:
            batches += 1
            path = folder / str(batches)
            path.write_bytes(batch)
            batch.clear()
            yield path


def _play_batch(preamble: str, signals: Path) -> list[bytes]:
    rows = signals.with_suffix(".rows")
    program = f"from fitting.bench import play; play(Tap, {str(signals)!r}, {str(rows)!r})"
    subprocess.run(unix_port_command(f"{preamble}\n{program}", "32M"), check=True)
    signals.unlink()
    found = []
    with rows.open("rb") as file:
        while size := file.read(4):
            found.append(file.read(int.from_bytes(size, "little")))
    return found


def fingerprint(name: str, layers: Layers = ()) -> int:
    """It changes when the features do, and not for a comment or a change elsewhere."""
    probe = _probe()
    noted = run_tap(name, (probe, probe[1:]), layers)
    if not all(noted):
        raise ArithmeticError(f"the {name} network was never asked about the probe")
    return int.from_bytes(hashlib.sha256(b"".join(noted)).digest()[:4]) >> 4


def _probe() -> NDArray[np.int64]:
    """Narrow and broad beats, a fast run, hum and a spell of noise: whole numbers, on any host."""
    draw = random.Random(0).random
    length = _PROBE_S * RATE_HZ
    leads = np.zeros((2, length), np.int64)

    def add_peak(at: int, half_width: int, *heights_uv: int) -> None:
        peak = (half_width - abs(np.arange(length) - at)).clip(0)
        leads[:] += np.outer(heights_uv, peak) // half_width

    at = 100
    while at < length:
        racing = 20 * RATE_HZ < at < 25 * RATE_HZ
        if racing or draw() < 0.2:
            add_peak(at, 18, -1400, 900)
            add_peak(at + 45, 25, 500, -300)
        else:
            add_peak(at - 40, 11, 120, 60)
            add_peak(at, 7, 1100, -500)
            add_peak(at + 65, 22, 250, 150)
        at += 75 if racing else 130 + int(110 * draw())
    for _ in range(80):
        sizes_uv = (int(1600 * draw()) - 800 for _ in leads)
        add_peak(int((28 + 8 * draw()) * RATE_HZ), 2 + int(40 * draw()), *sizes_uv)
    hiss_uv = np.array([int(20 * draw()) for _ in range(length)])
    return leads + hiss_uv + np.resize((0, 95, 59, -59, -95), length)
