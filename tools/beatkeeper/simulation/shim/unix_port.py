"""Runs the simulated board under MicroPython's unix port, with the host behind stdin and stdout.

A message either way is a line of JSON, [what, byte count], followed by that many bytes.
"""

import json
import sys

from .board import SimulatedBoard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class PipeHost:
    def __init__(self) -> None:
        # Files of their own: sys.stdin and sys.stdout go a byte at a time.
        self._input = open(0, "rb")  # noqa: SIM115
        self._output = open(1, "wb")  # noqa: SIM115

    def receive(self) -> "tuple[Any, bytes]":
        line = self._input.readline()
        if not line:
            raise SystemExit
        what, count = json.loads(line)
        return what, self._input.read(count) if count else b""

    def convert(
        self, registers: list[int], input_ns: int, period_ns: int, count: int, reference_age_ns: int
    ) -> bytes:
        return self._ask(["convert", registers, input_ns, period_ns, count, reference_age_ns])[1]

    def exchange(self, report: "dict[str, Any]", sent: bytes) -> bytes | None:
        stays_on, incoming = self._ask(["exchange", report], sent)
        return incoming if stays_on else None

    def _ask(self, what: "list[Any]", data: bytes = b"") -> "tuple[Any, bytes]":
        self._output.write(json.dumps([what, len(data)]).encode() + b"\n" + data)
        return self.receive()


def _load(name: str) -> "Any":
    __import__(name)
    return sys.modules[name]


def main() -> None:
    host = PipeHost()
    board = SimulatedBoard(host.receive()[0], host)
    modules: Any = sys.modules
    modules.update(board.modules())
    modules["sys"].modules = modules
    board.run(_load)
