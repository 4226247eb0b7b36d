"""PLUX's OpenSignals, for BITalino and biosignalsplux: counts under a header in JSON.

The header has an entry for each device, and their columns stand side by side.
"""

import json
import re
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
_SPANS_MV = {"bitalino": 3300 / 1100}
_SPANS_MV |= dict.fromkeys(("plux", "channeller", "swifter", "rachimeter"), 3000 / 1019)
_HEADER_LINES = 12
_ROW = re.compile(r'"?\d[^a-df-z]*$', re.I)
_UNNAMED_SENSORS = ("", "RAW", "CUSTOM")


def find_layout(path: Path, head: Sequence[tuple[int, str]]) -> Layout | None:
    remarks = [(at, line) for at, line in head[:_HEADER_LINES] if _is_remark(line)]
    headers = [(at, line) for at, line in remarks if "{" in line and "sampling rate" in line]
    headers += [(at, line) for at, line in remarks if "OpenSignals Text File Format" in line]
    if not headers:
        return None
    header_at, header = headers[0]
    with reading(path, "OpenSignals"):
        devices = _devices(header)
        rows = [(at, line) for at, line in head if at > header_at and _ROW.match(line)]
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


def _is_remark(line: str) -> bool:
    return line.lstrip('"').startswith("#")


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
        bits = _bits(device, place, channel)
        column = sensor_column(str(device.get("device")), sensors[channel], title, bits)
        if device.get("convertedValues") and column.name.startswith("ECG "):
            column = replace(column, unit="mV", gain=1, offset=0)
        yield column


def _bits(device: dict[str, Any], place: int, channel: int) -> int:
    """BITalino gives a resolution for each column, and biosignalsplux for each sensor."""
    bits = device.get("resolution")
    if isinstance(bits, list):
        bits = bits[place if len(bits) == len(device["column"]) else min(channel, len(bits) - 1)]
    return bits if isinstance(bits, int) else 0


def sensor_column(model: str, sensor: str, title: str, bits: int) -> Column:
    """Only an ECG sensor on a known device has a known scale."""
    sensor = "".join(filter(str.isprintable, sensor)).upper()
    if sensor.partition("/")[0] in _UNNAMED_SENSORS:
        return Column(0, title, COUNTS, ".", False)
    if not sensor.startswith("ECG"):
        return Column(0, f"{sensor} {title}", "raw", ".", False)
    span_mv = next((span for known, span in _SPANS_MV.items() if known in model.lower()), None)
    if not (span_mv and 0 < bits <= 32):
        return Column(0, f"ECG {title}", COUNTS, ".", False)
    return Column(0, f"ECG {title}", "mV", ".", False, span_mv / 2**bits, -span_mv / 2)
