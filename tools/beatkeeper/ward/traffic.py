"""Recorded traffic: what a bed publishes, made once through the firmware and played many times."""

import asyncio
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from beatkeeper.device.follower import Follower
from beatkeeper.device.link import WAVE_HZ
from beatkeeper.monitor.bedside import Bedside
from beatkeeper.simulation.rig import Observation, Rig
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.simulated_cable import SimulatedCable
from beatkeeper.ward.feed import Feed
from beatkeeper.ward.messages import WAVE, Fields

LEARNING_S = 10  # that are left out at the start, so that a loop has a rate throughout

_EXCHANGE_MS = 125


@dataclass(frozen=True)
class Traffic:
    messages: list[tuple[float, str, Fields]]  # each with its time from the start, and its kind
    samples: int  # that its waves cover

    @staticmethod
    def record(setup: Setup) -> "Traffic":
        """The real bedside and its feed, on the simulated board's clock."""
        setup = replace(setup, fast=True, waveform=True, exchange_ms=_EXCHANGE_MS)
        cable = SimulatedCable(setup, "recorded")  # never started: the rig below stands in
        uptime_s = 0.0
        follower = Follower(cable.reader(), lambda: uptime_s)
        bedside = Bedside(cable, follower)
        feed = Feed(bedside, bedside.view)
        messages = []

        def observe(observation: Observation) -> bytes | None:
            nonlocal uptime_s
            uptime_s, t = observation.uptime_s, observation.t or 0
            if t > setup.end_s:
                return None
            bedside.take(follower.hear(observation.sent))
            at_s = t - setup.start_s - LEARNING_S
            messages.extend((at_s, *message) for message in feed.due(uptime_s) if at_s >= 0)
            return follower.outgoing()

        Rig(setup, observe).run()
        return Traffic(messages, sum(len(each["uv"]) for _, kind, each in messages if kind == WAVE))

    async def play(self, offer: Callable[[str, Fields], None], from_s: float = 0.0) -> None:
        """Over and over in real time, until cancelled."""
        length_s = self.samples / WAVE_HZ
        from_s %= length_s
        origin_s = time.monotonic() - from_s
        for lap in itertools.count():
            for at_s, kind, fields in self.messages:
                if lap or at_s >= from_s:
                    await asyncio.sleep(origin_s + lap * length_s + at_s - time.monotonic())
                    offer(kind, _later(fields, lap * self.samples) if kind == WAVE else fields)


def _later(wave: Fields, samples: int) -> Fields:
    marks = [{**mark, "at": mark["at"] + samples} for mark in wave["marks"]]
    return {**wave, "first": wave["first"] + samples, "marks": marks}
