"""HL7 annotated ECG. Only the rhythm's sequences are read, and nothing about the subject."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from beatkeeper.errors import InputError
from beatkeeper.inputs.channels import Channel, Contents, joined
from beatkeeper.inputs.damage import Damaged
from beatkeeper.inputs.signals import COUNTS, Request, Signal, microvolts_per
from beatkeeper.inputs.text.layout import seconds_per
from beatkeeper.inputs.text.lines import encoding_of

_LEAD_PREFIX = "MDC_ECG_LEAD_"
_SPELLINGS = {"AVR": "aVR", "AVL": "aVL", "AVF": "aVF"}
_OTHER_XML = {
    "RestingECG": "GE MUSE XML",
    "CardiologyXML": "GE CardioSoft XML",
    "restingecgdata": "Philips Sierra XML",
    "HealthData": "Apple Health's index (the ECGs are CSV files in electrocardiograms/)",
}


def read(request: Request) -> Contents:
    root = _parse(request)
    kind = root.tag.rpartition("}")[2]
    if kind != "AnnotatedECG":
        what = _OTHER_XML.get(kind, "XML of another kind")
        raise InputError(f"{request.path} is {what}; of XML, only HL7 aECG can be read")
    # Median beats are in a derivedSeries, which this path does not reach.
    series = root.findall("{*}component/{*}series")
    rhythms = [s for s in series if _attribute(s, "code", "code") != "REPRESENTATIVE_BEAT"]
    return joined(
        channel
        for one in rhythms or series
        for group in one.findall("{*}component/{*}sequenceSet")
        for channel in _channels(group, _moment_s(_attribute(one, "effectiveTime/{*}low", "value")))
    )


def _parse(request: Request) -> Element:
    """All that is read is ASCII, so a name in some other encoding need not stop it."""
    text = request.path.read_text(encoding_of(request.path), errors="replace")
    try:
        return ElementTree.fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise InputError(f"{request.path} declares XML entities, which are not read") from error
    except ElementTree.ParseError as error:
        raise Damaged(f"it is not well formed at line {error.position[0]}") from error


def _channels(group: Element, series_start_s: float) -> Iterator[Channel]:
    sequences = [
        (_attribute(sequence, "code", "code"), value)
        for sequence in group.findall("{*}component/{*}sequence")
        if (value := sequence.find("{*}value")) is not None
    ]
    rate_hz, start_s = None, series_start_s
    for code, value in sequences:
        if code.startswith("TIME_") and (step_s := _seconds(value, "increment")):
            rate_hz = _rate_hz(step_s)
            if code == "TIME_RELATIVE":
                start_s += _seconds(value, "head")
            else:
                start_s = _moment_s(_attribute(value, "head", "value")) or start_s
    for place, (code, value) in enumerate(sequences):
        if not code.startswith("TIME_"):
            name = code.removeprefix(_LEAD_PREFIX).removeprefix("MDC_") or f"sequence {place + 1}"
            unit, gain, offset = _calibration(value)
            signal = Signal(_SPELLINGS.get(name.upper(), name), unit, code.startswith(_LEAD_PREFIX))
            yield Channel(signal, _digits(value), rate_hz, gain, offset, start_s=start_s)


def _calibration(value: Element) -> tuple[str, float, float]:
    """A sample is origin + scale * digit, and the two may differ in unit."""
    scale, origin = _number(value, "scale"), _number(value, "origin")
    unit = _attribute(value, "scale", "unit")
    if not (scale and unit):
        return COUNTS, 1, 0
    if not (unit_uv := microvolts_per(unit)):
        return unit, scale, origin
    origin_uv = origin * (microvolts_per(_attribute(value, "origin", "unit")) or unit_uv)
    return "uV", scale * unit_uv, origin_uv


def _digits(value: Element) -> np.ndarray:
    try:
        return np.array((value.findtext("{*}digits") or "").replace(",", " ").split(), np.float32)
    except ValueError as error:
        raise Damaged("a lead's digits are not all numbers") from error


def _rate_hz(step_s: float) -> float:
    """An increment is rounded: 0.002778 s means 360 Hz."""
    whole_hz = round(1 / step_s)
    return whole_hz if abs(whole_hz * step_s - 1) < 2e-4 else 1 / step_s


def _seconds(value: Element, child: str) -> float:
    unit_s = seconds_per(_attribute(value, child, "unit") or "s")
    if not unit_s:
        raise Damaged(f"the unit of its time's {child} is unknown")
    return _number(value, child) * unit_s


def _moment_s(stamp: str) -> float:
    """0 if it is not a whole date and time."""
    if not (match := re.match(r"(\d{14})(\.\d+)?", stamp)):
        return 0.0
    try:
        moment = datetime.strptime(match[1], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return 0.0
    return moment.timestamp() + float(match[2] or 0)


def _number(parent: Element, child: str) -> float:
    try:
        if math.isfinite(
            number := float(_attribute(parent, child, "value").replace(",", ".") or 0)
        ):
            return number
    except ValueError:
        pass
    raise Damaged(f"a sequence's {child} is not a number")


def _attribute(parent: Element, child: str, name: str) -> str:
    element = parent.find("{*}" + child)
    return "" if element is None else element.get(name, "").strip()
