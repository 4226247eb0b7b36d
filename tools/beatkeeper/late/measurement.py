"""A board's averaged beat, and the firmware's own analysis of it, run on numpy."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from beatkeeper.device.sandbox import Sandbox

_ULAB = SimpleNamespace(numpy=np, scipy=SimpleNamespace(signal=signal))
if TYPE_CHECKING:
    from firmware.late import analysis
else:
    analysis = Sandbox({"ulab": _ULAB}).load("firmware.late.analysis")


@dataclass(frozen=True)
class Measurement:
    xyz_uv: NDArray[np.float64]  # the averaged beat at 1 kHz, a row for each axis
    rejected: int
    kors: bool  # whether X, Y and Z were derived from the twelve leads
    settings: dict[str, Any]
    result: dict[str, Any]  # see firmware.late.analysis.analyse
    analysed_on: str  # "device" or "host"

    @property
    def magnitude_uv(self) -> NDArray[np.float64]:
        criteria, floor_uv = self.settings["late.criteria"], self.settings["late.floor_uv"]
        return analysis.measure(list(self.xyz_uv), criteria, floor_uv)[1]

    @property
    def verdict(self) -> str:
        if self.result["positive"] is None:
            return f"inconclusive ({self.result['reason']})"
        return "positive" if self.result["positive"] else "negative"

    @property
    def method(self) -> str:
        criteria = self.result["criteria"]
        band = f"{analysis.HIGH_PASS_HZ[criteria]}-{analysis.LOW_PASS_HZ} Hz"
        return f"{band}, {criteria.replace('_', ' ')} criteria"

    def figures(self) -> list[tuple[str, str]]:
        """Labels and values for people to read."""
        result = self.result
        beats = ("Beats", f"{result['beats']} averaged, {self.rejected} rejected")
        if not result["beats"]:
            return [beats]

        def figure(name: str, form: str) -> str:
            flagged = name in result["abnormal"] and result["positive"] is not None
            return form.format(result[name]) + (" (abnormal)" if flagged else "")

        return [
            ("Filtered QRS", figure("fqrs_ms", "{} ms")),
            ("RMS40", figure("rms40_uv", "{:.1f} µV")),
            ("LAS40", figure("las40_ms", "{} ms")),
            ("Noise", figure("noise_uv", "{:.2f} µV")),
            ("Unfiltered QRS", figure("qrs_ms", "{} ms")),
            beats,
        ]

    def as_json(self) -> dict[str, Any]:
        result = dict(self.result)
        if not result["beats"]:
            result |= {name: None for name in result if name.endswith(("_ms", "_uv"))}
            result["abnormal"] = []
        more = {"rejected": self.rejected, "kors": self.kors, "analysed_on": self.analysed_on}
        return result | more
