"""Simulated beds: a few synthetic patients, each run once through the firmware and then looped."""

import asyncio
from collections.abc import Callable, Sequence

from beatkeeper import patient
from beatkeeper.patient import asystole, ectopic, sinus
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Setup
from beatkeeper.ward.broker import Broker
from beatkeeper.ward.publisher import Publisher
from beatkeeper.ward.traffic import Traffic

_APART_S = 17.3  # between beds that share a patient


def _story(*rhythms: patient.Rhythm, detached: Sequence[Detached] = ()) -> Setup:
    # Nobody stands at these beds to acknowledge an alarm that has ended.
    return Setup(patient.patient(*rhythms), settings={"alarm.latching": "none"}, detached=detached)


# Each ends in the rhythm that it began with, so that it can loop.
_STORIES: Sequence[Callable[[], Setup]] = (
    lambda: _story(sinus(30)),
    lambda: _story(ectopic(50, bpm=84, pattern="NNNNNNV")),
    lambda: _story(
        sinus(25, bpm=96),
        patient.ventricular_tachycardia(12),
        patient.ventricular_fibrillation(16),
        asystole(1),
        sinus(45, bpm=96),
    ),
    lambda: _story(sinus(30, bpm=60)),
    lambda: _story(sinus(15, bpm=108), sinus(30, bpm=138), sinus(35, bpm=108)),
    lambda: _story(sinus(90, bpm=78), detached=[Detached("RA", 45, 65)]),
    lambda: _story(sinus(30, bpm=90)),
    lambda: _story(sinus(60, bpm=56), sinus(15, bpm=40), asystole(9), sinus(30, bpm=56)),
)


async def play_beds(broker: Broker, count: int, connect: type[Publisher] = Publisher) -> None:
    """Until cancelled. Each bed has a connection of its own, as a real one would."""
    async with asyncio.TaskGroup() as beds:
        for first, story in enumerate(_STORIES[:count]):
            traffic = await asyncio.to_thread(Traffic.record, story())
            for copy, index in enumerate(range(first, count, len(_STORIES))):
                # Not retained, so that no demo bed stays on a real ward's broker.
                publisher = connect(broker, f"Demo {index + 1}", retain=False)
                beds.create_task(_play(publisher, traffic, copy * _APART_S))


async def _play(publisher: Publisher, traffic: Traffic, from_s: float) -> None:
    publisher.start()
    try:
        await traffic.play(publisher.offer, from_s)
    finally:
        await asyncio.to_thread(publisher.close)
