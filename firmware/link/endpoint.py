"""The device's end of the link: empties the outbox into the port and serves commands."""

import json

from micropython import const

from firmware.core.errors import describe_error
from firmware.link.frames import FLAG, KIND_TEXT, Deframer

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from firmware.link.outbox import Outbox

    class Console(Protocol):
        def write(self, data: bytearray, offset: int, count: int) -> int: ...
        def has_input(self) -> bool: ...
        def read_byte(self) -> int: ...


_COMMAND_BYTES = const(768)
_LONGEST_FRAME_BYTES = const(_COMMAND_BYTES + 32)
_PIECE_BYTES = const(64)  # gathered without allocating; the deframer holds those before
_READ_BYTES_PER_RUN = const(32)
_LONGEST_CAUSE = const(300)


class Endpoint:
    """A command is {"command": name, "id": any, ...}; its answer, {"answers": name, "id": ...}.

    The handler takes the command and returns the rest of the answer, or raises ValueError, which
    is answered as "error". So is any other exception: no command can end the monitoring.
    """

    def __init__(self, console: "Console", outbox: "Outbox") -> None:
        self.handlers: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {}
        self.outage = ""  # why the board is not monitoring, and lacks some commands
        self._console = console
        self._write = console.write  # bound once: binding allocates
        self._outbox = outbox
        self._deframer = Deframer(_COMMAND_BYTES)
        self._received = bytearray(_PIECE_BYTES)
        self._received_count = 0  # since the last flag
        self._backed_up = False

    def run(self, time_ms: int) -> bool:
        """Do what the port allows without waiting; return whether it is worth coming back soon."""
        more_to_read = self._console.has_input() and self._receive()
        sent = self._outbox.queue.drain(self._write)
        if sent >= 0:
            self._backed_up = True
        elif self._backed_up:
            self._backed_up = False
            self._outbox.report_shedding(time_ms)
        return sent > 0 or more_to_read

    def serve(
        self, command: "dict[str, Any]", outbox: "Outbox | None" = None, refusal: str = ""
    ) -> None:
        """A command that came by another way is answered into that way's `outbox`."""
        name = command.get("command")
        outbox = outbox or self._outbox
        try:
            if refusal:
                raise ValueError(refusal)
            if not isinstance(name, str) or name not in self.handlers:
                if self.outage:
                    raise ValueError(f"the board is not monitoring: {self.outage}")
                raise ValueError(f"there is no command {repr(name)}")
            _answer(outbox, command, self.handlers[name](command))
        except Exception as error:
            cause = str(error) if isinstance(error, ValueError) else describe_error(error)
            answer = {"error": cause[:_LONGEST_CAUSE]}
            try:
                _answer(outbox, command, answer)
            except ValueError:  # its id is too long to repeat
                _answer(outbox, {}, answer)

    def _receive(self) -> bool:
        for _ in range(_READ_BYTES_PER_RUN):
            if not self._console.has_input():
                return False
            byte = self._console.read_byte()
            count = self._received_count
            if byte == FLAG or count < _LONGEST_FRAME_BYTES:  # babble must not churn the heap
                at = count % _PIECE_BYTES
                self._received[at] = byte
                self._received_count = 0 if byte == FLAG else count + 1
                if byte == FLAG or at == _PIECE_BYTES - 1:
                    self._serve_received(at + 1)
        return True

    def _serve_received(self, count: int) -> None:
        try:
            for kind, _, payload in self._deframer.feed(bytes(self._received[:count])):
                command = json.loads(payload)
                if kind == KIND_TEXT and isinstance(command, dict):
                    written = self._outbox.queue.written
                    self.serve(command)
                    self._backed_up = True
                    self._outbox.expect_reading(written)
        except Exception:  # not JSON, nested too deep, or no room even for a refusal
            self._deframer.partial = b""  # or the next command's flag would complete this one


def _answer(outbox: "Outbox", command: "dict[str, Any]", answer: "dict[str, Any]") -> None:
    answer["answers"] = command.get("command")
    answer["id"] = command.get("id")
    outbox.send_text(answer)
