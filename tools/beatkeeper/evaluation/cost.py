"""Measures what the running firmware costs, once it has settled."""

import dataclasses
import os
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beatkeeper import image, patient
from beatkeeper.device.boards import Board
from beatkeeper.device.link import LinkReader, Text, encode_command
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.image.bytecode import as_bytecode
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.emulator import profile
from beatkeeper.simulation.emulator.board import EmulatedBoard
from beatkeeper.simulation.emulator.profile import Cost
from beatkeeper.simulation.rig import Observation, Rig
from beatkeeper.simulation.setup import Cue, Setup

_EXCHANGE_MS = 100
_PATIENCE_S = 15.0  # of the board's time
_BYTECODE_SPEED_UP = 16  # so that it keeps up, and works in the same blocks as viper does
_CTRL_A, _CTRL_C, _CTRL_D = b"\x01", b"\x03", b"\x04"

_Steps = Generator[bytes, Observation, Any]
"""Yields bytes for the board, and is sent what the board did next."""


@dataclass
class Measurement:
    cpu_percent: float = 0.0  # of the emulated core, or else of one of this computer's
    heap_free_bytes: int | None = None
    allocated_bytes_per_s: float | None = None
    lost_frames: int = 0
    missed_deadlines: int = 0
    costs: Cost | None = None
    heap_by_module: dict[str, int] = field(default_factory=dict)

    @property
    def tasks(self) -> list[Cost]:
        """The functions that the scheduler calls."""
        found = [cost for _, cost in self.costs.walk()] if self.costs else []
        scheduling = [cost for cost in found if cost.module == found[0].module]
        return [task for cost in scheduling for task in cost.callees if task.module != cost.module]


def resting_patient(board: Board, seconds: float) -> ArraySource:
    """Sinus rhythm on every lead of the board."""
    angles = np.linspace(0, 1.4, len(board.leads))
    leads = np.column_stack([np.cos(angles), np.sin(angles)]) @ patient.sinus(seconds)
    return ArraySource(leads, patient.RATE_HZ, [lead.name for lead in board.leads])


def measure(setup: Setup, warm_up_s: float, *, bytecode: bool = False) -> Measurement:
    """From `warm_up_s` into the setup's input to its end. `bytecode` needs the emulator."""
    if setup.end_s <= setup.start_s + warm_up_s:
        raise InputError(f"the input ends during the warm-up of {warm_up_s:g} s")
    counts_heap = setup.chosen_runtime != "cpython"
    cues = [Cue(setup.start_s + warm_up_s, "watch_heap", (False,))] if counts_heap else []
    setup = dataclasses.replace(setup, cues=cues, waveform=True, exchange_ms=_EXCHANGE_MS)
    run = _Run(setup, warm_up_s)
    if setup.chosen_runtime == "rp2040":
        return run.on_emulator(bytecode)
    return run.on_this_computer()


class _Run:
    def __init__(self, setup: Setup, warm_up_s: float) -> None:
        self._setup = setup
        self._warm_up_s = warm_up_s
        self._rig = Rig(setup, self._observe)
        self._reader = LinkReader()
        self._result = Measurement()
        self._finished = False

    def on_emulator(self, bytecode: bool) -> Measurement:
        files = image.build(self._setup.board, as_bytecode if bytecode else None)
        board = EmulatedBoard(self._setup.plan(), self._rig, files)
        board.speed_up = _BYTECODE_SPEED_UP if bytecode else 1
        self._follow(self._profile(board))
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

    def _profile(self, board: EmulatedBoard) -> _Steps:
        last = yield from self._play()
        recorded = board.processor.call("endProfile")
        yield from self._read_status()
        usage = board.processor.call("heapByModule")  # `status` has just collected the garbage
        yield from self._await(_CTRL_C, b">>> ")
        program = _CTRL_A + profile.NAMING_PROGRAM.encode() + _CTRL_D
        names = profile.Names((yield from self._await(program, profile.NAMING_END)))
        result = self._result
        result.costs = profile.costs(recorded, names)
        result.cpu_percent = result.costs.cpu_percent
        result.allocated_bytes_per_s = last.allocated_bytes * 1e9 / recorded["durationNs"]
        result.heap_by_module = profile.heap_by_module(usage, names)

    def _play(self) -> _Steps:
        while True:
            observation = yield b""
            self._answers(observation)
            if observation.t is None and observation.uptime_s > _PATIENCE_S:
                raise DeviceError("the firmware never started the chip")
            if observation.t is not None and observation.t >= self._setup.end_s:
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
        texts = [m.fields for m in self._reader.feed(observation.sent) if isinstance(m, Text)]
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
