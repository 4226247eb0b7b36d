"""PLUX's OpenSignals, for BITalino and biosignalsplux: counts under a header in JSON.

The header has an entry for each device, and their columns stand side by side.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from beatkeeper.inputs.damage import Damaged, reading
from beatkeeper.inputs.signals import COUNTS
from beatkeeper.inputs.text import cells
from beatkeeper.inputs.text.layout import Column, Layout

# The span of the ECG sensor, from PLUX's transfer functions: the supply over the gain.
_BITALINO_SPAN_MV = 3300 / 1100
_PLUX_SPAN_MV = 3000 / 1019
_PLUX_DEVICES = ("plux", "channeller", "swifter", "rachimeter")
_UNNAMED_SENSORS = ("", "RAW", "CUSTOM")


def find_layout(path: Path, head: Sequence[tuple[int, str]]) -> Layout | None:
    remarks = [line for _, line in head[:3] if line.lstrip('"').startswith("#")]
    header = next((line for line in remarks if "{" in line and "sampling rate" in line), None)
    if header is None and not (remarks and "OpenSignals Text File Format" in remarks[0]):
        return None
    with reading(path, "OpenSignals"):
        devices = _devices(header or "")
        rows = [(number, line) for number, line in head if not line.lstrip('"').startswith("#")]
        if not rows:
            raise Damaged("it has no samples")
        sample = rows[len(rows) // 2][1]
        separator = next((mark for mark in "\t;," if mark in sample), cells.WHITESPACE)
        mark = "," if separator != "," and any("," in line for _, line in rows) else "."
        columns = [column for device in devices for column in _columns(device)]
        names = Counter(column.name for column in columns)
        columns = [
            replace(
                column,
                index=index,
                name=column.name + f" ({index + 1})" * (names[column.name] > 1),
                decimal_mark=mark,
            )
            for index, column in enumerate(columns)
        ]
        rate_hz = float(devices[0]["sampling rate"])
    return Layout(separator, rows[0][0], len(columns), columns, None, rate_hz)


def _devices(header: str) -> list[dict[str, Any]]:
    if header.startswith('"'):  # a spreadsheet has saved it as one cell
        header = header.replace('""', '"')
    try:
        devices = list(json.loads(header[header.index("{") : header.rindex("}") + 1]).values())
    except ValueError as error:
        raise Damaged("its header is not the JSON that describes its devices") from error
    return sorted(devices, key=lambda device: device.get("position", 0))


def _columns(device: dict[str, Any]) -> Iterator[Column]:
    """A counter and digital lines, and then a column for each sensor."""
    titles = ["".join(filter(str.isprintable, title)) for title in device["column"]]
    sensors, labels = device["sensor"], device.get("label", ())
    places = list(range(len(titles) - len(sensors), len(titles)))
    if len(set(labels)) == len(sensors) and set(labels) <= set(titles):
        places = [titles.index(label) for label in labels]
    for place, title in enumerate(titles):
        if place not in places:
            yield Column(0, title, "digital", ".", False)
            continue
        channel = places.index(place)
        sensor = "".join(filter(str.isprintable, sensors[channel])).upper()
        if sensor.partition("/")[0] in _UNNAMED_SENSORS:
            yield Column(0, title, COUNTS, ".", False)
        elif sensor.startswith("ECG"):
            yield _ecg(device, f"ECG {title}", _bits(device, place, channel))
        else:
            yield Column(0, f"{sensor} {title}", "raw", ".", False)


def _bits(device: dict[str, Any], place: int, channel: int) -> int | None:
    """BITalino gives a resolution for each column, and biosignalsplux for each sensor."""
    bits = device.get("resolution")
    if isinstance(bits, list):
        bits = bits[place if len(bits) == len(device["column"]) else min(channel, len(bits) - 1)]
    return bits if isinstance(bits, int) and 0 < bits <= 32 else None


def _ecg(device: dict[str, Any], name: str, bits: int | None) -> Column:
    if device.get("convertedValues"):
        return Column(0, name, "mV", ".", False)
    model = str(device.get("device")).lower()
    is_plux = any(known in model for known in _PLUX_DEVICES)
    span_mv = _BITALINO_SPAN_MV if "bitalino" in model else _PLUX_SPAN_MV if is_plux else None
    if not (span_mv and bits):
        return Column(0, name, COUNTS, ".", False)
    return Column(0, name, "mV", ".", False, span_mv / 2**bits, -span_mv / 2)
