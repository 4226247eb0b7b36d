"""Runs on MicroPython's unix port: the firmware's beat finder over a stream of episodes.

In: for each episode its step and lead counts, then the clean samples of each lead in turn.
Out: a row of 16-bit words for each candidate that was weighed; see `candidates.py`.
"""

import struct
import sys
from array import array

import micropython

from firmware.beats.finder import BeatFinder
from firmware.beats.network import CONTEXT
from firmware.core.history import CLEAN_LENGTH, History


@micropython.viper
def feed(ring: object, lead_count: int, samples: object, length: int, first: int):
    clean = ptr16(ring)
    source = ptr16(samples)
    size = int(CLEAN_LENGTH)
    for lead in range(lead_count):
        for i in range(first, first + 10):
            clean[lead * size + (i & size - 1)] = source[lead * length + i]


def main(episodes_path: str, rows_path: str) -> None:
    head = array("i", [0] * 4)
    episode = 0
    with open(episodes_path, "rb") as episodes, open(rows_path, "wb") as rows:
        while sizes := episodes.read(8):
            steps, leads = struct.unpack("<ii", sizes)
            samples = episodes.read(20 * steps * leads)
            history = History(leads)
            finder = BeatFinder(history)
            first, second = finder.first, finder.second
            network = finder.network
            context = memoryview(network.context)[:CONTEXT]
            for step in range(steps):
                feed(history.clean, leads, samples, 10 * steps, 10 * step)
                history.now_ms = 40 * (step + 1)
                if finder.step():
                    head[0], head[1] = episode, finder.sample
                    head[2], head[3] = network.beat + 256, network.noise + 256
                    for part in (head, first.features, second.features, context):
                        rows.write(part)
            episode += 1


main(*sys.argv[-2:])
