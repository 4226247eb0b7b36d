"""Whether a board's memory can hold its image, worked out with no emulator.

The image's own sources run on the shim until they monitor. The code that they have loaded by then,
and the objects that they hold, are counted at MicroPython's sizes.
"""

import inspect
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatkeeper.device.boards import Board
from beatkeeper.device.link import LinkReader, Text
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.errors import InputError
from beatkeeper.image import heap_sizes
from beatkeeper.image.builder import compile_linked, link_for
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.rig import Observation, Rig
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.shim.board import SimulatedBoard

# For occasional code, for the answers to commands, and for the gaps between blocks.
WORKING_ROOM_BYTES = 12_000
# What stock MicroPython has free on the emulators, less what is not counted here: its filesystem's
# caches, its frozen modules and the spare room in its tables.
_PICO_BYTES = 234_500
_PICO_W_BYTES = 194_500
_ESP32_BYTES = 170_500
_ESP32_MACHINE_CODE_BYTES = 17_000  # outside the heap, on 1.23; later releases have more
# NimBLE, or on a Pico W the characteristics' buffers and the notifications that BTstack may queue.
_BLUETOOTH_BYTES = {"esp32": 32_000, "rp2040": 3_000}
_EXCHANGE_MS = 200
_PATIENCE_S = 10.0  # of the board's time


@dataclass(frozen=True)
class Estimate:
    heap_bytes: int
    used_bytes: Counter[str]  # by kind

    @property
    def free_bytes(self) -> int:
        return self.heap_bytes - self.used_bytes.total()


def check_room(board: Board, settings: Mapping[str, Any], *, plain: bool = False) -> None:
    """Raise InputError, with the settings to blame, unless the firmware has room to run."""
    short_bytes = WORKING_ROOM_BYTES - estimate(board, settings, plain=plain).free_bytes
    if short_bytes <= 0:
        return
    what = "the firmware"
    if settings and estimate(board, plain=plain).free_bytes >= WORKING_ROOM_BYTES:
        switched_on = [f"{name}=true" for name, value in settings.items() if value is True]
        what = " and ".join(switched_on or settings)
    raise InputError(
        f"the memory of {board.name} cannot hold {what}: it is about {short_bytes / 1000:.0f} kB "
        + "short (see docs/limits.md)"
    )


def estimate(
    board: Board, settings: Mapping[str, Any] | None = None, *, plain: bool = False
) -> Estimate:
    """With every lead of the board in use, unless `settings` say otherwise."""
    settings = settings or {}
    linked = link_for(board)
    modules, used = _run_until_monitoring(board, settings, linked.sources)
    files = compile_linked(linked, board, plain=plain)
    paths = {name.replace(".", "/") + ".mpy" for name in modules}
    used += heap_sizes.code_bytes(files[path] for path in paths & files.keys())
    used["Bluetooth"] = _BLUETOOTH_BYTES[board.mcu] if settings.get("ble.enabled") else 0
    if board.mcu == "rp2040":
        return Estimate(_PICO_W_BYTES if board.radio else _PICO_BYTES, used)
    used["machine code"] = max(used["machine code"] - _ESP32_MACHINE_CODE_BYTES, 0)
    return Estimate(_ESP32_BYTES, used)


def _run_until_monitoring(
    board: Board, settings: Mapping[str, Any], sources: Mapping[str, str]
) -> tuple[set[str], Counter[str]]:
    """The modules that are loaded then, and the bytes of their objects."""
    flat_line = ArraySource(np.zeros((len(board.leads), 500)), 500, [x.name for x in board.leads])
    setup = Setup(flat_line, board, settings, waveform=True, exchange_ms=_EXCHANGE_MS)
    reader = LinkReader()
    used: Counter[str] = Counter()
    failures: list[str] = []

    def observe(observation: Observation) -> bytes | None:
        texts = [each.fields for each in reader.feed(observation.sent) if isinstance(each, Text)]
        failures.extend(text["failure"] for text in texts if "failure" in text)
        if failures or observation.uptime_s > _PATIENCE_S:
            return None
        if not (reader.hello and reader.hello["monitoring"] and observation.t):
            return b""
        modules = sandbox.loaded
        frames = [each.frame for each in inspect.stack(0)]
        running = [frame for frame in frames if frame.f_globals.get("__name__") in modules]
        roots = [*modules.values(), *(v for frame in running for v in frame.f_locals.values())]
        used.update(heap_sizes.object_bytes(roots, modules))
        return None

    simulated = SimulatedBoard(setup.plan(), Rig(setup, observe))
    sandbox = Sandbox(simulated.modules(), sources=sources)
    simulated.run(sandbox.load)
    if not used:
        cause = failures[0] if failures else "it says nothing"
        raise InputError(f"the firmware does not start on a simulated board: {cause}")
    return set(sandbox.loaded), used
