"""BIOPAC's AcqKnowledge files (.acq), parsed by bioread. Journal and markers are not used."""

import logging
import math
from pathlib import Path
from typing import Any, BinaryIO

from bioread.data_reader import DataReader
from bioread.reader import Reader

from beatkeeper.inputs import packing
from beatkeeper.inputs.channels import Channel, Contents
from beatkeeper.inputs.damage import Damaged
from beatkeeper.inputs.signals import Request, Signal

_LONGEST_PATTERN = 1 << 14  # samples of the fastest channel, after which the interleaving repeats


def read(request: Request) -> Contents:
    logging.getLogger("bioread").disabled = True  # it prints what it goes on to raise
    with open(request.path, "rb") as file:
        reader: Any = Reader.read_headers(file)
        if reader.datafile is None:
            raise Damaged("its headers cannot be read")
        remarks = []
        if reader.is_compressed:
            _check_inflation(request.path, file, reader)
        else:
            held_bytes = request.path.stat().st_size - reader.data_start_offset
            remarks = _fit_to(reader.datafile.channels, held_bytes)
        DataReader(file, reader.datafile, reader.data_start_offset).read_data()
    channels = [
        Channel(
            Signal(channel.name or f"CH{index + 1}", channel.units),
            channel.raw_data,
            round(channel.samples_per_second, 6),
            channel.raw_scale_factor,
            channel.raw_offset,
        )
        for index, channel in enumerate(reader.datafile.channels)
    ]
    return Contents(channels, remarks)


def _check_inflation(path: Path, file: BinaryIO, reader: Any) -> None:  # noqa: ANN401
    if not reader.channel_compression_headers:
        raise Damaged("it ends before its compressed samples")
    total = 0
    for header in reader.channel_compression_headers:
        file.seek(header.compressed_data_offset)
        data = file.read(header.compressed_data_len)
        total += sum(map(len, packing.inflated(path, data, before_bytes=total)))


def _fit_to(channels: list[Any], held_bytes: int) -> list[str]:
    """Shorten the channels to what the file holds, before bioread makes room for them."""
    dividers = [channel.frequency_divider for channel in channels]
    pattern = math.lcm(*dividers)
    if min(dividers) < 1 or pattern > _LONGEST_PATTERN or min(c.point_count for c in channels) < 0:
        raise Damaged("a channel has an impossible rate or length")
    if sum(channel.data_length for channel in channels) <= held_bytes:
        return []
    patterns = held_bytes // sum(c.sample_size * pattern // c.frequency_divider for c in channels)
    for channel in channels:
        held = patterns * pattern // channel.frequency_divider
        channel.point_count = min(channel.point_count, held)
    return ["it is cut short: it has fewer samples than it says"]
