"""A simulated board that plays its input in real time."""

import dataclasses
import queue
import threading
import time

from beatkeeper.device.cable import Cable
from beatkeeper.device.link import LinkReader
from beatkeeper.simulation.rig import Observation, Rig
from beatkeeper.simulation.setup import Setup

_EXCHANGE_MS = 20
_WAIT_S = 0.1
_BACKLOG = 50  # exchanges; beyond it the board waits, which a simulated one can
_ANSWERING_S = 0.3  # that a paused board plays on after a command, so as to answer it


class SimulatedCable(Cable):
    simulated = True

    def __init__(
        self, setup: Setup, name: str, speed: float = 1.0, hurry_until_s: float = 0.0
    ) -> None:
        """`speed` is in times real time, and may be infinite, as it is before `hurry_until_s`."""
        self.name = name
        self.paused = False
        self.hurry_until_s = hurry_until_s
        self._runs_until_s = hurry_until_s  # even if paused
        period_ms = round(min(_EXCHANGE_MS * speed, setup.exchange_ms))
        self.setup = dataclasses.replace(
            setup, waveform=True, exchange_ms=period_ms, block_ms=min(period_ms, setup.block_ms)
        )
        self.speed = speed
        self._to_host: queue.Queue[bytes | Exception | None] = queue.Queue(_BACKLOG)
        self._to_board: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._closed = threading.Event()
        self.origin_s: float | None = None  # on the monotonic clock, when the input began to play
        self._thread = threading.Thread(target=self._run, name="simulated board", daemon=True)

    def reader(self) -> LinkReader:
        return LinkReader(start_s=self.setup.start_s, names=self.setup.signal_names)

    def exchange(self, outgoing: bytes) -> bytes:
        if self._thread.ident is None:
            self._thread.start()
        if outgoing and not self.ended:
            self._to_board.put(outgoing)
        try:
            arrived = self._to_host.get(timeout=_WAIT_S)
        except queue.Empty:
            return b""
        if isinstance(arrived, bytes):
            return arrived
        self.ended = True
        if arrived:
            raise arrived
        return b""

    def close(self) -> None:
        self._closed.set()
        while self._thread.is_alive():
            self.exchange(b"")  # it may be waiting for room

    def _run(self) -> None:
        try:
            Rig(self.setup, self._observe).run()
        except Exception as error:
            self._to_host.put(error)
        else:
            self._to_host.put(None)

    def _observe(self, observation: Observation) -> bytes | None:
        if observation.t is not None and observation.t >= self.hurry_until_s:
            self._keep_time(observation.t)
        if observation.sent:
            self._to_host.put(observation.sent)
        if self._closed.is_set() or (observation.t or 0) > self.setup.end_s:
            return None
        if self._to_board.empty():
            return b""
        self._runs_until_s = max(self._runs_until_s, (observation.t or 0) + _ANSWERING_S)
        return self._to_board.get()

    def _keep_time(self, t: float) -> None:
        played_s = (t - self.setup.start_s) / self.speed
        if self.origin_s is None:
            self.origin_s = time.monotonic() - played_s
        self._closed.wait(self.origin_s + played_s - time.monotonic())
        while self.paused and t > self._runs_until_s and self._to_board.empty():
            if self._closed.wait(_WAIT_S / 2):
                return
            self.origin_s = time.monotonic() - played_s
