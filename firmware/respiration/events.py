"""The events of breathing."""

from micropython import const

from firmware.core.events import SERIES, TENTHS, Event

IMPEDANCE_SAMPLES = const(5)  # in an event; there is one for each step

RESPIRATION = Event(0x3A, "respiration", ("per_minute", TENTHS))
BREATH = Event(0x3B, "breath")
IMPEDANCE = Event(0x3C, "impedance", *(("mohm", SERIES),) * IMPEDANCE_SAMPLES)
