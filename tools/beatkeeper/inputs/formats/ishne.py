"""ISHNE 1.0 Holter files. The patient's fields, bytes 28 to 137, are not read.

ishneholterlib holds a day's recording whole, and does not run on NumPy 2.
"""

import struct

import numpy as np

from beatkeeper.inputs.channels import Channel, Contents
from beatkeeper.inputs.damage import Damaged
from beatkeeper.inputs.signals import COUNTS, Request, Signal

_HEADER_BYTES = 522
# The samples' number and offset; the leads' number, kinds and nanovolts to a step; the rate.
_HEADER = struct.Struct("<14xI4xI130xh12h24x12h42xH")
_MOST_LEADS = 12
_FIRST_NAMED = 2
_LEADS = ("X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF")
_LEADS += ("V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI")
_LEAD_FAULT = -32768


def read(request: Request) -> Contents:
    path = request.path
    with open(path, "rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise Damaged("it ends inside its header")
    announced, offset, width, *per_lead, rate_hz = _HEADER.unpack_from(header)
    if not 0 < width <= _MOST_LEADS:
        raise Damaged(f"it has {width} leads, not 1 to {_MOST_LEADS}")
    held = (path.stat().st_size - offset) // (2 * width)
    if offset < _HEADER_BYTES or held < 1:
        raise Damaged(f"it has no samples at byte {offset}, where its header puts them")
    values = np.memmap(path, "<i2", "r", offset, (held, width))
    channels = []
    for lead in range(width):
        kind, step_nv = per_lead[lead] - _FIRST_NAMED, per_lead[_MOST_LEADS + lead]
        name = _LEADS[kind] if 0 <= kind < len(_LEADS) else f"ECG{lead + 1}"
        unit, gain = ("uV", step_nv / 1000) if step_nv > 0 else (COUNTS, 1)
        signal = Signal(name, unit, is_ecg=True)
        channels.append(Channel(signal, values[:, lead], rate_hz or None, gain, 0, _LEAD_FAULT))
    # Some writers count the samples of one lead, and some those of all.
    is_short = held < announced != held * width
    return Contents(channels, ["it is cut short: it has fewer samples than it says"] * is_short)
