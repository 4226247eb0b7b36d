"""OpenSignals' HDF5 files: a group for each device, with the text header's fields as attributes."""

import numpy as np

from beatkeeper.inputs.channels import Channel, Contents
from beatkeeper.inputs.formats.variables import Name, Variables
from beatkeeper.inputs.signals import Signal
from beatkeeper.inputs.text.vendors.opensignals import sensor_column


def find_signals(variables: Variables) -> Contents | None:
    """None if it is no such file."""

    def text(*name: str) -> str:
        return "".join(variables.get(name, ()))

    devices: dict[str, list[Name]] = {}
    for name in variables:
        if len(name) == 3 and name[1] == "raw" and name[2].startswith("channel_"):
            devices.setdefault(name[0], []).append(name)
    channels = []
    for device, names in devices.items():
        if (device, "sampling rate") not in variables:
            return None
        rate_hz = float(variables[device, "sampling rate"].item())
        # BITalino's list starts with those of its counter and digital lines.
        resolutions = np.ravel(variables.get((device, "resolution"), 0)).tolist()[-len(names) :]
        for at, name in enumerate(names):
            bits = int(resolutions[min(at, len(resolutions) - 1)])
            title = text(*name, "label") or name[2]
            column = sensor_column(text(device, "device"), text(*name, "sensor"), title, bits)
            signal = Signal(column.name, column.unit)
            values = variables[name][:].ravel()
            channels.append(Channel(signal, values, rate_hz, column.gain, column.offset))
    return Contents(channels) if channels else None
