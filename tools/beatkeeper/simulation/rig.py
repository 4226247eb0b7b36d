"""A simulated board with signals at its inputs, probes on its pins and a cable to its port."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from beatkeeper.device.link import Event
from beatkeeper.simulation.analog import Analog
from beatkeeper.simulation.runtimes import RUNTIMES
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.shim.board import WATCHED_PINS
from beatkeeper.simulation.shim.chip_family import family_of


@dataclass(frozen=True)
class Observation:
    """What the board did since it was last heard from."""

    t: float | None  # the input's time now; None until it plays
    uptime_s: float
    sent: bytes
    pins: list[Event]
    violations: list[str]  # of the chip's rules
    allocated_bytes: int  # in all, since the cue `watch_heap`
    blocked_s: float = 0.0  # in all, that the firmware has waited for its serial port
    notifications: tuple[bytes, ...] = ()  # that a phone received over Bluetooth
    woke_s: float | None = None  # the input's time when the board first spoke after a reset


Observer = Callable[[Observation], bytes | None]
"""Returns the bytes to send to the board, or None to switch it off."""


class Rig:
    def __init__(self, setup: Setup, observer: Observer) -> None:
        family = family_of(setup.fitted_part)
        self._analog = Analog(
            family, setup.wired_board, setup.source, setup.start_s, setup.detached, setup.impedance
        )
        self._setup = setup
        self._observer = observer

    def run(self) -> None:
        """Until the observer switches the board off, or its firmware ends."""
        RUNTIMES[self._setup.chosen_runtime](self._setup.plan(), self)

    def convert(
        self, registers: list[int], input_ns: int, period_ns: int, count: int, reference_age_ns: int
    ) -> bytes:
        frames = self._analog.convert(registers, input_ns, period_ns, count, reference_age_ns)
        if not self._setup.lost:
            return frames
        damaged = bytearray(frames)
        for loss in self._setup.lost:
            first = -((input_ns - round((loss.t - self._setup.start_s) * 1e9)) // period_ns)
            for frame in range(max(first, 0), min(first + loss.frames, count)):
                damaged[frame * len(frames) // count] = 0  # the mark that begins its status word
        return bytes(damaged)

    def exchange(self, report: dict[str, Any], sent: bytes) -> bytes | None:
        origin_ns, edges = report["origin_ns"], report["edges"]

        def input_s(time_ns: int) -> float:
            """An edge before the input plays is put at its start."""
            played_ns = 0 if origin_ns is None else max(time_ns - origin_ns, 0)
            return round(self._setup.start_s + played_ns / 1e9, 4)

        pins = [
            {"type": "pin", "t": input_s(time_ns), "name": WATCHED_PINS[pin], "level": level}
            for time_ns, pin, level in zip(edges[::3], edges[1::3], edges[2::3], strict=True)
        ]
        return self._observer(
            Observation(
                t=None if origin_ns is None else input_s(report["now_ns"]),
                uptime_s=report["now_ns"] / 1e9,
                sent=sent,
                pins=pins,
                violations=report["violations"],
                allocated_bytes=report["allocated_bytes"],
                blocked_s=report.get("blocked_ns", 0) / 1e9,
                notifications=tuple(map(bytes.fromhex, report.get("notifications", ()))),
                woke_s=input_s(report["woke_ns"]) if report.get("woke_ns") else None,
            )
        )
