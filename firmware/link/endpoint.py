"""The device's end of the link: empties the outbox into the port and serves commands."""

import json

from micropython import const

from firmware.link.frames import FLAG, KIND_TEXT, Deframer

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from drivers.console import Console
    from firmware.link.outbox import Outbox

_COMMAND_BYTES = const(512)
_READ_BYTES_PER_RUN = const(128)


class Endpoint:
    """A command is {"command": name, "id": any, ...}; its answer, {"answers": name, "id": ...}.

    The handler takes the command and returns the rest of the answer, or raises ValueError, which
    is answered as "error".
    """

    def __init__(self, console: "Console", outbox: "Outbox") -> None:
        self.handlers: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {}
        self._console = console
        self._outbox = outbox
        self._deframer = Deframer(_COMMAND_BYTES)
        self._received = bytearray(2 * _COMMAND_BYTES)
        self._received_count = 0

    def run(self) -> None:
        self._receive()
        self.flush()

    def flush(self) -> None:
        queue = self._outbox.queue
        while True:
            count = queue.readable()
            if not count:
                return
            sent = self._console.write(queue.data, queue.read_offset(), count)
            queue.release(sent)
            if sent < count:
                return

    def serve(self, command: "dict[str, Any]") -> None:
        name = command.get("command")
        answer: dict[str, Any]
        try:
            if not isinstance(name, str) or name not in self.handlers:
                raise ValueError(f"there is no command {repr(name)}")
            answer = self.handlers[name](command)
        except ValueError as error:
            answer = {"error": str(error)}
        answer["answers"] = name
        answer["id"] = command.get("id")
        self._outbox.send_text(answer)

    def _receive(self) -> None:
        for _ in range(_READ_BYTES_PER_RUN):
            byte = self._console.read_byte()
            if byte < 0:
                return
            self._received[self._received_count] = byte
            self._received_count = (self._received_count + 1) % len(self._received)
            if byte == FLAG:
                self._serve_received()

    def _serve_received(self) -> None:
        data = bytes(self._received[: self._received_count])
        self._received_count = 0
        for kind, _, payload in self._deframer.feed(data):
            try:
                command = json.loads(payload)
            except ValueError:
                continue
            if kind == KIND_TEXT and isinstance(command, dict):
                self.serve(command)
