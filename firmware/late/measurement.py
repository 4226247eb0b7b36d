"""One measurement, from its start to the host's last question about it."""

from micropython import const

from firmware.ectopy.stage import PACED, VENTRICULAR
from firmware.late import xyz
from firmware.late.averager import Averager
from firmware.late.window import WINDOW_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.stage import Upstream

_PIECE = const(64)  # sums in one answer


class Measurement:
    def __init__(self, pipeline: "Upstream", values: "dict[str, Any]", chosen: "Any") -> None:
        front_end = pipeline.front_end
        shares = xyz.shares(pipeline.lead_names, chosen)
        if front_end.rate_hz < xyz.RATE_HZ:
            raise ValueError(f"late potentials need a sample_rate_hz of {xyz.RATE_HZ} or more")
        leads = xyz.XyzLeads(pipeline.history, front_end.rate_hz, pipeline.lead_names, shares)
        self._averager = Averager(leads, values["late.beats"], values["late.noise_target_nv"])
        self._kors = shares is xyz.KORS
        self._pipeline = pipeline
        self.running = True
        front_end.tap = leads

    def step(self) -> None:
        pipeline = self._pipeline
        if pipeline.beats.found:
            label = pipeline.ectopy.label
            self._averager.offer(pipeline.beats.beat_ms, label != VENTRICULAR and label != PACED)
        self._averager.step(pipeline.history.now_ms, pipeline.history.step_flags)
        if self._averager.done:
            self.stop()

    def stop(self) -> None:
        self.running = False
        self._pipeline.front_end.tap = None

    def status(self) -> "dict[str, Any]":
        beats = self._averager.sum.count
        rejected = self._averager.offered - beats
        return {"running": self.running, "beats": beats, "rejected": rejected, "kors": self._kors}

    def piece(self, first: "Any") -> "dict[str, Any]":
        if type(first) is not int or not 0 <= first < 3 * WINDOW_MS:
            raise ValueError(f"first must be a whole number from 0 to {3 * WINDOW_MS - 1}")
        return {"totals_uv": list(self._totals_uv(first, min(first + _PIECE, 3 * WINDOW_MS)))}

    def result(self, values: "dict[str, Any]") -> "dict[str, Any] | None":
        """None on a firmware without ulab."""
        try:
            from firmware.late import analysis
        except ImportError:
            return None
        beats = self._averager.sum.count
        xyz_uv = [
            analysis.average_uv(self._totals_uv(first, first + WINDOW_MS), beats)
            for first in range(0, 3 * WINDOW_MS, WINDOW_MS)
        ]
        return analysis.analyse(xyz_uv, beats, values)

    def _totals_uv(self, first: int, end: int) -> "Any":
        return (self._averager.sum.total_uv(index) for index in range(first, end))
