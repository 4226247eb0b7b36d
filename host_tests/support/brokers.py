"""A real Mosquitto on loopback, and beds that say what a test tells them to."""

import contextlib
import threading

import pytest

from beatkeeper.evaluation.mosquitto import Mosquitto, find_mosquitto
from beatkeeper.ward.broker import Broker
from beatkeeper.ward.messages import STATE
from beatkeeper.ward.publisher import Publisher
from support.monitoring import eventually, page_command


def mosquitto(**options):
    if not find_mosquitto():
        pytest.skip("needs mosquitto on PATH")
    return Mosquitto(log_all=True, **options)


def alarm(name, priority="high", **more):
    fields = {"text": name.upper(), "on": True, "acknowledged": False, "note": "", **more}
    return {"name": name, "priority": priority, **fields}


def state(*alarms, bpm=72, **more):
    return {"live": True, "bpm": bpm, "alarms": list(alarms), **more}


@contextlib.contextmanager
def scripted_bed(url, name, *alarms, **more):
    """It repeats its `state`, which the test may replace."""
    bed = Publisher(Broker.parse(url), name)
    bed.state = state(*alarms, **more)
    done = threading.Event()

    def repeat():
        while not done.wait(0.2):
            bed.offer(STATE, bed.state)

    thread = threading.Thread(target=repeat)
    bed.start()
    thread.start()
    try:
        yield bed
    finally:
        done.set()
        thread.join()
        bed.close()


def ward_command(*arguments, **options):
    return page_command("ward", *arguments, **options)


def bed_when(ward, name, holds):
    """The bed's entry in /api/beds, once `holds` is true of it."""

    def look():
        return next(
            (bed for bed in ward.get("api/beds") if bed["bed"] == name and holds(bed)), None
        )

    return eventually(look)
