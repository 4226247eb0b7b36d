"""The breathing waveform of a recording, which is stored as `impedance` events."""

import math

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device import firmware
from beatkeeper.recording.reader import Recording

NAME = "RESP"
RATE_HZ: int = firmware.timebase.STEPS_PER_S

(_KIND,) = (event.kind for event in firmware.catalog.EVENTS if event.name == "impedance")
_EDGE_SAMPLES = 5  # at the end, that the last event may not have reached


class Impedance:
    """Sample k is the mean from k / RATE_HZ seconds to the next, in milliohms."""

    def __init__(self, mohm: NDArray[np.float32]) -> None:
        self._mohm = mohm

    @staticmethod
    def of(recording: Recording) -> "Impedance | None":
        """None unless breathing was measured."""
        mohm = np.full(math.ceil(recording.duration_s * RATE_HZ), np.nan, np.float32)
        reached = 0
        for block in recording.blocks():
            if not any(kind == _KIND for kind, _, _ in block.frames):
                continue
            for event in block.events():
                if event["type"] == "impedance" and (first := int(event["t"] * RATE_HZ)) >= 0:
                    place = mohm[first : first + len(event.get("mohm", ()))]
                    place[:] = np.array(event.get("mohm", ()), np.float32)[: len(place)]
                    reached = max(reached, first + len(place))
        if 0 < reached < len(mohm) <= reached + _EDGE_SAMPLES:
            mohm = mohm[:reached]
        return Impedance(mohm) if np.isfinite(mohm).any() else None

    def mohm_at(self, times_s: NDArray[np.floating]) -> NDArray[np.float64]:
        """Interpolated at rising times; NaN in a gap, and where the circuit was open."""
        places = times_s * RATE_HZ - 0.5
        first = min(max(int(places[0]), 0), len(self._mohm) - 1)
        near = self._mohm[first : max(int(places[-1]), first) + 2]
        return np.interp(places - first, np.arange(len(near)), near)
