"""Single runs of the firmware, each reduced to one measurement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from beatkeeper.device.boards import Board
from beatkeeper.evaluation.conformance.signals import RATE_HZ, Signal
from beatkeeper.inputs.source import ArraySource, Source
from beatkeeper.simulation.replay import Outcome, replay
from beatkeeper.simulation.setup import Setup


@dataclass(frozen=True)
class Device:
    board: Board
    settings: Mapping[str, Any]

    def play(
        self, signal: Signal | Source, settings: Mapping[str, Any] | None = None, fast: bool = True
    ) -> Outcome:
        source = signal if isinstance(signal, Source) else ArraySource(signal, RATE_HZ, ["II"])
        return replay(Setup(source, self.board, {**self.settings, **(settings or {})}, fast=fast))


def readings(outcome: Outcome, from_s: float) -> list[float]:
    """Each rate shown from a time on; no rate reads as infinite."""
    return [event["bpm"] or math.inf for event in outcome.of("rate") if event["t"] >= from_s]


def worst_error_bpm(outcome: Outcome, bpm: float, from_s: float) -> float:
    return max((abs(shown - bpm) for shown in readings(outcome, from_s)), default=math.inf)


def time_to_cover(outcome: Outcome, step_s: float, old_bpm: float, new_bpm: float) -> float:
    """Until the rate shown has covered 63 % of a step."""
    times_s = (
        event["t"] - step_s
        for event in outcome.of("rate")
        if event["t"] > step_s
        and event["bpm"]
        and (event["bpm"] - old_bpm) / (new_bpm - old_bpm) >= 0.63
    )
    return next(times_s, math.inf)


def time_to_alarm(outcome: Outcome, onset_s: float, *names: str) -> float:
    """Until the first of these alarms. One that comes before its cause is a failure."""
    times_s = [event["t"] for event in outcome.of("alarm", on=True) if event["name"] in names]
    return times_s[0] - onset_s if times_s and times_s[0] > onset_s else math.inf
