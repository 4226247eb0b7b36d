"""Measures what the running firmware costs, once it has settled."""

import dataclasses
import os
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beatkeeper import image, patient
from beatkeeper.device.boards import Board
from beatkeeper.device.link import Event, LinkReader, Text, encode_command
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.image.bytecode import as_bytecode
from beatkeeper.image.linker.origins import Origins
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.emulator import profile
from beatkeeper.simulation.emulator.board import EmulatedBoard
from beatkeeper.simulation.emulator.esp32.board import INSTRUCTION_NS, EmulatedEsp32
from beatkeeper.simulation.emulator.esp32.meters import Heap
from beatkeeper.simulation.emulator.profile import Cost
from beatkeeper.simulation.rig import Observation, Rig
from beatkeeper.simulation.setup import Cue, Setup

_EXCHANGE_MS = 100
_PATIENCE_S = 15.0  # of the board's time
_BYTECODE_SPEED_UP = 16  # so that it keeps up, and works in the same blocks as viper does
_HEAP_COUNT_S = 0.5  # before the measured time, since on the ESP32 counting can cost a frame
_FAST_INSTRUCTION_NS = 2
_LONGEST_AWAKE_S = 2.0
_CTRL_A, _CTRL_C, _CTRL_D = b"\x01", b"\x03", b"\x04"

_Rewrite = Callable[[str, str], str]
_Steps = Generator[bytes, Observation, Any]
"""Yields bytes for the board, and is sent what the board did next."""


@dataclass(frozen=True)
class Estimate:
    """What an ESP32 would do if every instruction took `instruction_ns`."""

    instruction_ns: int
    cpu_percent: float
    lost_frames: int  # in the measured time
    drdy_period_us: float
    drdy_delay_median_us: float  # from the fall of DRDY to its callback
    drdy_delay_99_us: float
    drdy_delay_worst_us: float


@dataclass
class Measurement:
    """None is what the runtime cannot measure."""

    cpu_percent: float | None = None  # of the emulated core, or else of one of this computer's
    heap_free_bytes: int | None = None
    allocated_bytes_per_s: float | None = None
    lost_frames: int | None = None
    missed_deadlines: int | None = None
    costs: Cost | None = None
    heap_by_module: dict[str, int] = field(default_factory=dict)
    split_heap: Heap | None = None
    estimate: Estimate | None = None

    @property
    def tasks(self) -> list[Cost]:
        """The functions that the scheduler calls."""
        return list(_called_out_of_module(self.costs)) if self.costs else []


def _called_out_of_module(cost: Cost) -> Iterator[Cost]:
    for callee in cost.callees:
        if callee.module == cost.module:
            yield from _called_out_of_module(callee)
        else:
            yield callee


def resting_patient(board: Board, seconds: float) -> ArraySource:
    """Sinus rhythm on every lead of the board."""
    angles = np.linspace(0, 1.4, len(board.leads))
    leads = np.column_stack([np.cos(angles), np.sin(angles)]) @ patient.sinus(seconds)
    return ArraySource(leads, patient.RATE_HZ, [lead.name for lead in board.leads])


def measure(setup: Setup, warm_up_s: float, *, bytecode: bool = False) -> Measurement:
    """From `warm_up_s` into the setup's input to its end. `bytecode` needs an emulator."""
    if setup.end_s <= setup.start_s + warm_up_s:
        raise InputError(f"the input ends during the warm-up of {warm_up_s:g} s")
    runtime = setup.chosen_runtime
    counted_s = max(warm_up_s - _HEAP_COUNT_S, warm_up_s / 2) if runtime == "esp32" else warm_up_s
    cues = [Cue(setup.start_s + counted_s, "watch_heap", (False,))] if runtime != "cpython" else []
    setup = dataclasses.replace(setup, cues=cues, waveform=True, exchange_ms=_EXCHANGE_MS)
    if runtime not in ("rp2040", "esp32"):
        return _Run(setup, warm_up_s).on_this_computer()
    rewrite = as_bytecode if bytecode else None
    if runtime == "rp2040":
        return _Run(setup, warm_up_s).on_emulator(rewrite)
    result = _Run(setup, warm_up_s).on_esp32(rewrite, INSTRUCTION_NS)
    if result.heap_free_bytes is None:  # it never slept, and that is when its heap is read
        unhurried = _Run(setup, warm_up_s).on_esp32(rewrite, _FAST_INSTRUCTION_NS)
        result = dataclasses.replace(unhurried, estimate=result.estimate)
    return result


class _Run:
    def __init__(self, setup: Setup, warm_up_s: float) -> None:
        self._setup = setup
        self._warm_up_s = warm_up_s
        self._rig = Rig(setup, self._observe)
        self._reader = LinkReader()
        self._result = Measurement()
        self._gaps: list[Event] = []
        self._finished = False

    def on_emulator(self, rewrite: _Rewrite | None) -> Measurement:
        files = image.build(self._setup.board, rewrite)
        board = EmulatedBoard(self._setup.plan(), self._rig, files)
        board.speed_up = _BYTECODE_SPEED_UP if rewrite else 1
        self._follow(self._profile(board, Origins(files[image.ORIGINS_FILE].decode())))
        board.run()
        return self._outcome()

    def on_esp32(self, rewrite: _Rewrite | None, instruction_ns: int) -> Measurement:
        files = image.build(self._setup.board, rewrite) if rewrite else None
        board = EmulatedEsp32(self._setup.plan(), self._rig, files)
        board.instruction_ns = instruction_ns
        self._follow(self._estimate(board))
        board.run()
        return self._outcome()

    def on_this_computer(self) -> Measurement:
        self._follow(self._count())
        before_s = sum(os.times()[:4])
        self._rig.run()
        played_s = self._setup.end_s - self._setup.start_s
        self._result.cpu_percent = 100 * (sum(os.times()[:4]) - before_s) / played_s
        return self._outcome()

    def _follow(self, steps: _Steps) -> None:
        self._steps = steps
        next(steps)

    def _observe(self, observation: Observation) -> bytes | None:
        try:
            return self._steps.send(observation)
        except StopIteration:
            self._finished = True
            return None

    def _outcome(self) -> Measurement:
        if not self._finished:
            raise DeviceError("the firmware ended before the benchmark did")
        return self._result

    def _count(self) -> _Steps:
        last = yield from self._play()
        if self._setup.chosen_runtime != "cpython":
            seconds = last.t - self._setup.start_s - self._warm_up_s
            self._result.allocated_bytes_per_s = last.allocated_bytes / seconds
        yield from self._read_status()

    def _profile(self, board: EmulatedBoard, origins: Origins) -> _Steps:
        last = yield from self._play()
        recorded = board.processor.call("endProfile")
        yield from self._read_status()
        usage = board.processor.call("heapByModule")  # `status` has just collected the garbage
        yield from self._await(_CTRL_C, b">>> ")
        program = _CTRL_A + profile.NAMING_PROGRAM.encode() + _CTRL_D
        names = profile.Names((yield from self._await(program, profile.NAMING_END)), origins)
        result = self._result
        result.costs = profile.costs(recorded, names)
        result.cpu_percent = result.costs.cpu_percent
        result.allocated_bytes_per_s = last.allocated_bytes * 1e9 / recorded["durationNs"]
        result.heap_by_module = profile.heap_by_module(usage, names)

    def _estimate(self, board: EmulatedEsp32) -> _Steps:
        yield from self._play(self._setup.start_s + self._warm_up_s)
        time, memory = board.requests.time, board.requests.memory
        time.begin(board.clock.now_ns)
        last = yield from self._play()
        busy_percent = time.busy_percent()
        delays_us = np.percentile(time.callback_delays_ns or [0], (50, 99, 100)) / 1000
        memory.end()
        give_up_s = last.uptime_s + _LONGEST_AWAKE_S
        while not memory.heap and last.uptime_s < give_up_s:
            last = yield b""
            self._answers(last)
        end_s = self._setup.end_s - self._setup.start_s
        lost = sum(gap["samples"] for gap in self._gaps if self._warm_up_s <= gap["t"] < end_s)
        period_us = board.chip.conversions.period_ns / 1000
        result = self._result
        result.estimate = Estimate(
            board.instruction_ns, busy_percent, lost, period_us, *map(float, delays_us)
        )
        if memory.heap:
            result.split_heap = memory.heap
            result.heap_free_bytes = memory.heap.free_bytes
            result.allocated_bytes_per_s = memory.allocated_bytes_per_s()

    def _play(self, until_s: float | None = None) -> _Steps:
        until_s = self._setup.end_s if until_s is None else until_s
        while True:
            observation = yield b""
            self._answers(observation)
            if observation.t is None and observation.uptime_s > _PATIENCE_S:
                raise DeviceError("the firmware never started the chip")
            if observation.t is not None and observation.t >= until_s:
                return observation

    def _read_status(self) -> _Steps:
        observation = yield encode_command("status")
        give_up_s = observation.uptime_s + _PATIENCE_S
        while not (status := self._answers(observation).get("status")):
            if observation.uptime_s > give_up_s:
                raise DeviceError("the firmware is too busy to answer: it cannot keep up")
            observation = yield b""
        result = self._result
        result.heap_free_bytes = status.get("heap_free_bytes")
        result.lost_frames = status["lost_frames"]
        result.missed_deadlines = sum(task["missed_deadlines"] for task in status["tasks"].values())

    def _answers(self, observation: Observation) -> dict[str, Any]:
        messages = list(self._reader.feed(observation.sent))
        self._gaps += [m for m in messages if isinstance(m, dict) and m["type"] == "gap"]
        texts = [m.fields for m in messages if isinstance(m, Text)]
        for text in texts:
            if "failure" in text:
                raise DeviceError(text["failure"])
        return {text.get("answers", ""): text for text in texts}

    def _await(self, typed: bytes, expected: bytes) -> _Steps:
        observation = yield typed
        give_up_s = observation.uptime_s + _PATIENCE_S
        printed = observation.sent
        while expected not in printed:
            if observation.uptime_s > give_up_s:
                raise DeviceError(f"the REPL did not answer; it last printed {printed[-200:]!r}")
            observation = yield b""
            printed += observation.sent
        return printed
