"""A script: prints the rules that an ordeal breaks, with the first release's tools on the path.

That release had its modules elsewhere, and its shim could lose no frames.
"""

import json
import sys
from collections import namedtuple
from types import ModuleType, SimpleNamespace

from beatkeeper.simulation.bench import Bench

from beatkeeper import boards, sandbox
from beatkeeper.simulation import setup

LOST = []
whole_setup, whole_frames = setup.Setup, Bench.convert


def setup_with_losses(*arguments, lost=(), **options):
    LOST[:] = lost
    return whole_setup(*arguments, **options)


def damaged_frames(bench, registers, input_ns, period_ns, count, reference_age_ns):
    frames = bytearray(whole_frames(bench, registers, input_ns, period_ns, count, reference_age_ns))
    for loss in LOST:
        first = -((input_ns - round(loss.t * 1e9)) // period_ns)
        for frame in range(max(first, 0), min(first + loss.frames, count)):
            frames[frame * len(frames) // count] = 0
    return bytes(frames)


def main():
    device = sys.modules["beatkeeper.device"] = ModuleType("beatkeeper.device")
    device.firmware = SimpleNamespace(frames=sandbox.load("firmware.link.frames"))
    sys.modules["beatkeeper.device.boards"] = boards
    setup.Lost = namedtuple("Lost", "t frames")
    setup.Setup, Bench.convert = setup_with_losses, damaged_frames
    from account import Account
    from ordeals import Ordeal

    chapters, story = json.load(sys.stdin)
    ordeal = Ordeal("pico-ads1292", chapters)
    for deed in story:
        ordeal.do(*deed)
    print(Account(ordeal, ordeal.play()).broken())


if __name__ == "__main__":
    main()
