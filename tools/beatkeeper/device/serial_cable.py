"""A serial port that is opened again after an unplug, under whatever name it comes back."""

import contextlib
import time
from pathlib import Path

import serial

from beatkeeper.device import serial_port
from beatkeeper.device.cable import Cable
from beatkeeper.device.link import LinkReader, encode_command
from beatkeeper.errors import InputError

_READ_S = 0.01
_READ_BYTES = 1 << 14
_IDLE_S = 0.1
_SEARCH_EVERY_S = 0.5
_ASK_EVERY_S = 1.0


class _Line:
    """An open port, and who has said hello on it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.identity: tuple[object, object] | None = None
        self.held = b""  # what came until then
        self._serial = serial_port.open_port(name)
        self._serial.timeout = _READ_S
        self._serial.write_timeout = _IDLE_S
        self._reader = LinkReader()
        self._ask_s = 0.0

    def exchange(self, outgoing: bytes) -> bytes:
        if outgoing:
            with contextlib.suppress(serial.SerialTimeoutException):  # a hung board reads nothing
                self._serial.write(outgoing)
        data = self._serial.read(_READ_BYTES)
        if self.identity is None:
            list(self._reader.feed(data))
            if hello := self._reader.hello:
                self.identity = (hello.get("board"), hello.get("uid"))
        return data

    def probe(self) -> None:
        due = time.monotonic() >= self._ask_s
        if due:
            self._ask_s = time.monotonic() + _ASK_EVERY_S
        data = self.exchange(encode_command("hello") if due else b"")
        self.held = self.held[-_READ_BYTES:] + data

    def close(self) -> None:
        with contextlib.suppress(OSError):
            serial_port.close_port(self._serial)


class SerialCable(Cable):
    """After an unplug, a port is taken only once the same board has said hello on it.

    Ports that were there beside ours belong to something else, and are never opened.
    """

    def __init__(self, port: str) -> None:
        self.name = port
        self._line: _Line | None = _Line(port)
        self._identity: tuple[object, object] | None = None
        self._candidates: dict[str, _Line] = {}
        self._foreign = set(serial_port.likely_ports()) - {port}
        self._search_s = 0.0

    def exchange(self, outgoing: bytes) -> bytes:
        line = self._line
        if line is None:
            return self._search()
        try:
            data = line.exchange(outgoing)
        except OSError:
            line.close()
            self._line = None
            self.plugged = False
            return b""
        self._identity = line.identity
        return data

    def close(self) -> None:
        for line in (self._line, *self._candidates.values()):
            if line:
                line.close()
        self._candidates.clear()

    def _search(self) -> bytes:
        if time.monotonic() >= self._search_s:
            self._search_s = time.monotonic() + _SEARCH_EVERY_S
            self._open_candidates()
        if not self._candidates:
            time.sleep(_IDLE_S)
        for name, line in list(self._candidates.items()):
            try:
                line.probe()
            except OSError:
                self._candidates.pop(name).close()
                continue
            if line.identity is None:
                continue
            del self._candidates[name]
            if self._identity in (None, line.identity):
                self.close()
                self._line, self.name, self.plugged = line, name, True
                return line.held
            line.close()
            self._foreign.add(name)
        return b""

    def _open_candidates(self) -> None:
        present = set(serial_port.likely_ports())
        # A name that has gone may come back as our board's.
        self._foreign = {name for name in self._foreign if name in present or Path(name).exists()}
        for name in (present | {self.name}) - self._foreign - self._candidates.keys():
            with contextlib.suppress(InputError, OSError):
                self._candidates[name] = _Line(name)
