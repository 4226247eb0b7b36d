"""ADInstruments LabChart's MATLAB export: every block of every channel, end to end in `data`."""

import numpy as np

from beatkeeper.inputs.channels import Channel, Contents
from beatkeeper.inputs.formats.variables import Variables
from beatkeeper.inputs.signals import Signal

_NEEDED = ("data", "datastart", "dataend", "samplerate", "titles", "unittext", "unittextmap")


def find_signals(variables: Variables) -> Contents | None:
    """None if it is no such export. Of several blocks, the longest is taken."""
    if not all((name,) in variables for name in _NEEDED):
        return None
    data, titles, units = (variables[name,] for name in ("data", "titles", "unittext"))
    # Each has a row for a channel and a column for a block, and counts from 1; -1 is for none.
    firsts, lasts, rates_hz, unit_rows = (
        variables[name,] for name in ("datastart", "dataend", "samplerate", "unittextmap")
    )
    block = int(np.argmax((lasts - firsts).max(axis=0)))
    channels = []
    for row, title in enumerate(titles):
        at = row, block
        if firsts[at] > 0:
            unit = units[int(unit_rows[at]) - 1] if unit_rows[at] > 0 else ""
            gain, offset = 1.0, 0.0
            if ("scaleunits",) in variables:  # then the data are 16-bit integers
                gain = float(variables["scaleunits",][at])
                offset = gain * float(variables["scaleoffset",][at])
            values = data.ravel()[int(firsts[at]) - 1 : int(lasts[at])]
            channels.append(Channel(Signal(title, unit), values, float(rates_hz[at]), gain, offset))
    blocks = firsts.shape[1]
    return Contents(
        channels, [f"playing block {block + 1} of {blocks}, the longest"] * (blocks > 1)
    )
