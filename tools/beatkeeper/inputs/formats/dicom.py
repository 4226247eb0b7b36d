"""DICOM waveforms (PS3.3, C.10.9), parsed by pydicom. Nothing about the patient is read."""

import logging
import math
import re
import zlib
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.uid import DeflatedExplicitVRLittleEndian
from pydicom.waveforms.numpy_handler import WAVEFORM_DTYPES

from beatkeeper.errors import InputError
from beatkeeper.inputs import packing
from beatkeeper.inputs.channels import Channel, Contents, joined
from beatkeeper.inputs.damage import Damaged
from beatkeeper.inputs.signals import COUNTS, Request, Signal, lead_name

# SCP-ECG's numbers, which MDC took over.
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", 16: "X", 17: "Y", 18: "Z"}
_LEADS |= {number + 2: f"V{number}" for number in range(1, 8)}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")
_SUMMARY = re.compile(r"median|averag|represent|template", re.I)
_META_START = 144  # after the preamble, and the element that gives the length of the rest


def read(request: Request) -> Contents:
    logging.getLogger("pydicom").propagate = False  # its warnings quote the file
    _check_inflation(request.path)
    dataset = pydicom.dcmread(request.path, force=True, specific_tags=["WaveformSequence"])
    groups = list(dataset.get("WaveformSequence") or ())
    if not groups:
        raise InputError(
            f"{request.path} is a DICOM file with no waveform: a picture or PDF cannot be played"
        )
    # A median beat is no rhythm, and has the same leads as the group that it was made from.
    rhythms = [g for g in groups if not _SUMMARY.search(str(g.get("MultiplexGroupLabel", "")))]
    originals = [group for group in rhythms if group.get("WaveformOriginality") != "DERIVED"]
    is_big_endian = dataset.original_encoding[1] is False
    remarks: list[str] = []
    parts = [
        c for group in originals or rhythms or groups for c in _group(group, is_big_endian, remarks)
    ]
    contents = joined(parts)
    return Contents(contents.channels, [*contents.remarks, *remarks])


def _check_inflation(path: Path) -> None:
    """pydicom inflates a deflated file whole."""
    with open(path, "rb") as file:
        start = file.read(4096)
        if DeflatedExplicitVRLittleEndian.encode() in start:
            file.seek(_META_START + int.from_bytes(start[_META_START - 4 : _META_START], "little"))
            deque(packing.inflated(path, file.read(), -zlib.MAX_WBITS), maxlen=0)


def _group(group: Any, is_big_endian: bool, remarks: list[str]) -> Iterator[Channel]:  # noqa: ANN401
    form = (group.WaveformBitsAllocated, group.WaveformSampleInterpretation)
    if form not in WAVEFORM_DTYPES or form[1] in ("MB", "AB"):
        raise Damaged("its samples are not linear integers of 8 to 64 bits")
    dtype = np.dtype(WAVEFORM_DTYPES[form]).newbyteorder(">" if is_big_endian else "<")
    width, announced = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    definitions = group.ChannelDefinitionSequence
    if not 0 < width == len(definitions):
        raise Damaged(f"a group announces {width} channels and describes {len(definitions)}")
    held = min(len(group.WaveformData) // (width * dtype.itemsize), announced)
    if held < announced:
        remarks.append(f"it is cut short: a group has {held} of {announced} samples")
    values = np.frombuffer(group.WaveformData, dtype, held * width).reshape(held, width)
    padding = group.get("WaveformPaddingValue")
    names: list[str] = []
    for column, definition in enumerate(definitions):
        name, is_ecg = _name(definition)
        names.append(name if name and name not in names else f"{name or 'channel'} {column + 1}")
        sensitivity = _number(definition, "ChannelSensitivity", 0)
        unit = _code(definition, "ChannelSensitivityUnitsSequence")[0] if sensitivity else ""
        yield Channel(
            Signal(names[-1], unit if unit not in ("", "1") else COUNTS, is_ecg),
            values[:, column],
            _number(group, "SamplingFrequency", 0) or None,
            gain=(sensitivity or 1)
            * (_number(definition, "ChannelSensitivityCorrectionFactor", 1) or 1),
            offset=_number(definition, "ChannelBaseline", 0),
            missing=np.frombuffer(padding, dtype, 1)[0] if padding else None,
            start_s=_number(group, "MultiplexGroupTimeOffset", 0) / 1000,
        )


def _name(definition: Any) -> tuple[str, bool]:  # noqa: ANN401
    """And whether it is an ECG lead."""
    code, meaning = _code(definition, "ChannelSourceSequence")
    label = str(definition.get("ChannelLabel") or "")
    meaning = lead_name(re.sub(r"\s*\(.*\)", "", meaning))
    if not (lead := _LEAD_CODE.fullmatch(code)):
        return meaning or label, False
    return _LEADS.get(int(lead[1])) or (label if lead[1] == "0" else meaning) or "ECG", True


def _code(item: Any, keyword: str) -> tuple[str, str]:  # noqa: ANN401
    entry = (item.get(keyword) or [{}])[0]
    return str(entry.get("CodeValue") or ""), str(entry.get("CodeMeaning") or "")


def _number(item: Any, keyword: str, default: float) -> float:  # noqa: ANN401
    value = item.get(keyword)
    if value in (None, ""):
        return default
    if not math.isfinite(number := float(value)):
        raise Damaged(f"its {keyword} is {number}")
    return number
