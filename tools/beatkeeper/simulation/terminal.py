"""A simulated board behind a pseudo-terminal, so that any tool can take it for a real one."""

import contextlib
import dataclasses
import os
import random
import threading
import time
import tty
from collections.abc import Callable, Iterator

from beatkeeper.simulation.rig import Observation, Rig
from beatkeeper.simulation.setup import Setup

_EXCHANGE_MS = 20


@contextlib.contextmanager
def served_terminal(serve: Callable[[int, threading.Event], None]) -> Iterator[str]:
    """Give the name of a port, with `serve` at its other end in a thread.

    That gets a non-blocking descriptor, and an event that tells it to return.
    """
    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    unplugged = threading.Event()
    thread = threading.Thread(target=serve, args=(near, unplugged), daemon=True)
    thread.start()
    try:
        yield os.ttyname(far)
    finally:
        unplugged.set()
        thread.join()
        os.close(near)
        os.close(far)


@contextlib.contextmanager
def board_on_terminal(setup: Setup, speed: float = 1.0) -> Iterator[str]:
    """Run the board at `speed` times real time, and give the name of its port."""
    setup = dataclasses.replace(setup, exchange_ms=_EXCHANGE_MS, boot_seed=random.getrandbits(23))
    started_s = time.monotonic()

    def serve(near: int, unplugged: threading.Event) -> None:
        def observe(observation: Observation) -> bytes | None:
            with contextlib.suppress(BlockingIOError):  # what nobody reads is lost
                os.write(near, observation.sent)
            if unplugged.wait(started_s + observation.uptime_s / speed - time.monotonic()):
                return None
            try:
                return os.read(near, 4096)
            except BlockingIOError:
                return b""

        Rig(setup, observe).run()

    with served_terminal(serve) as port:
        yield port
