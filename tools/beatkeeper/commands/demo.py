"""Watch the firmware follow a synthetic patient from sinus rhythm through VT to VF."""

import argparse
import sys
import time

from beatkeeper import patient
from beatkeeper.commands import options
from beatkeeper.device import settings
from beatkeeper.device.boards import find_board
from beatkeeper.device.link import Event
from beatkeeper.device.summary import clock_time, describe
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

_SPEED = 4  # times real time, on a terminal
_RATE_EVERY_S = 2
_BPM_PER_MARK = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_board(parser)


def run(arguments: argparse.Namespace) -> None:
    source, chapters = patient.cardiac_arrest()
    changes = {"trigger.armed": True, **settings.parse_assignments(arguments.set)}
    setup = Setup(source, find_board(arguments.board), changes)
    armed = "armed" if changes["trigger.armed"] else "disarmed"
    print(f"The firmware on a simulated {setup.board.name}, with the trigger {armed}.")
    print("For research and teaching; not a certified medical device.")
    started_s = time.monotonic()

    def show(event: Event) -> None:
        if sys.stdout.isatty():
            time.sleep(max(started_s + event["t"] / _SPEED - time.monotonic(), 0))
        for start_s in [start_s for start_s in chapters if start_s <= event["t"]]:
            print(f"\nThe patient: {chapters.pop(start_s)}")
        line = describe(event)
        if event["type"] == "rate" and round(event["t"]) % _RATE_EVERY_S == 0:
            bpm = event["bpm"]
            line = f"rate {bpm:3d} bpm  {'#' * (bpm // _BPM_PER_MARK)}" if bpm else "rate unknown"
        if line:
            print(f"{clock_time(event['t']):>8}  {line}", flush=True)

    replay(setup, on_event=show)
