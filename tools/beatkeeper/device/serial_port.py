"""A board behind a serial port, or behind its radio."""

import contextlib
import errno
import itertools
import random
import sys
import time
from collections import deque
from types import TracebackType
from typing import Any, Self

import serial
from serial.tools import list_ports

from beatkeeper.device.link import LinkReader, Message, Text, encode_command, utc_now
from beatkeeper.device.radio import is_radio
from beatkeeper.errors import DeviceError, InputError

BAUD = 115200

_BRIDGE_VENDORS = (0x10C4, 0x1A86, 0x0403)  # of the USB bridges on ESP32 boards
_USB_VENDORS = (0x2E8A, 0x303A, *_BRIDGE_VENDORS)  # with Raspberry Pi and Espressif
_ON_WINDOWS = sys.platform == "win32"
_READ_TIMEOUT_S = 0.05
_ASK_AGAIN_S = 1.5
_LONGEST_BACKLOG = 10_000
_LONGEST_COMMAND_BYTES = 768  # as in firmware.link.endpoint
_ANSWER_S = 10.0
_URL_ANSWER_S = 120.0  # it may lead to an emulator, whose self-test takes that long
_RADIO_ANSWER_S = 30.0  # time to connect again
_CAUSES = {
    errno.ENOENT: "there is no such port",
    errno.EACCES: "permission denied; on Linux, join the group dialout",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
}


def likely_ports() -> list[str]:
    return sorted(port.device for port in list_ports.comports() if port.vid in _USB_VENDORS)


def find_port() -> str:
    ports = likely_ports()
    if not ports:
        raise InputError("no board is plugged in; if one is, name its port with --port")
    if len(ports) > 1:
        raise InputError(f"several boards are plugged in; choose with --port: {', '.join(ports)}")
    return ports[0]


def open_port(name: str) -> serial.SerialBase:
    """`name` is a device or a pyserial URL. Close it with `close_port`."""
    try:
        port = serial.serial_for_url(
            name, BAUD, timeout=_READ_TIMEOUT_S, write_timeout=2, exclusive=True, do_not_open=True
        )
        if _ON_WINDOWS:
            _open_without_reset(port, name)
        else:
            port.open()
        return port
    except (OSError, ValueError) as error:
        cause = _CAUSES.get(getattr(error, "errno", None) or 0, error)
        raise InputError(f"cannot open the port {name}: {cause}") from error


def close_port(port: serial.SerialBase) -> None:
    """RTS without DTR resets an ESP32, and Windows would clear DTR first."""
    with contextlib.suppress(OSError):  # it is unplugged, or has no such lines
        port.rts = False
        port.dtr = False
    port.close()


def _open_without_reset(port: serial.SerialBase, name: str) -> None:
    """Windows may set RTS before DTR, so the port is opened with neither.

    A Pico sends nothing without DTR. An ESP32's bridge needs neither line, and with both left
    clear not even a program that is killed resets the board.
    """
    port.rts = False
    port.dtr = False
    port.open()  # pyright: ignore[reportAttributeAccessIssue]
    bridges = [found.device for found in list_ports.comports() if found.vid in _BRIDGE_VENDORS]
    if name.upper() not in bridges:
        port.dtr = True
        port.rts = True


class _SerialLine:
    """What a `Connection` needs of a port. A `RadioCable` has it too."""

    def __init__(self, name: str) -> None:
        self._serial = open_port(name)

    def send(self, outgoing: bytes) -> None:
        self._serial.write(outgoing)

    def receive(self) -> bytes:
        return self._serial.read(4096)

    def close(self) -> None:
        close_port(self._serial)


class Connection:
    """Commands to a running board, and its messages."""

    def __init__(self, port: str | None = None, timeout_s: float | None = None) -> None:
        self.port = port or find_port()
        self.reader = LinkReader()
        if is_radio(self.port):
            from beatkeeper.device.radio.cable import RadioCable  # which loads bleak

            self._timeout_s = timeout_s or _RADIO_ANSWER_S
            self._line = RadioCable(self.port)
        else:
            self._timeout_s = timeout_s or (_URL_ANSWER_S if "://" in self.port else _ANSWER_S)
            self._line = _SerialLine(self.port)
        self._ids = itertools.count(random.randrange(1 << 20))  # unlike an earlier program's
        self._backlog: deque[Message] = deque(maxlen=_LONGEST_BACKLOG)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        self._line.close()

    def warnings(self) -> list[str]:
        """What the board's last `hello` said is wrong."""
        hello = self.reader.hello
        found = [hello["settings_problem"]] if hello.get("settings_problem") else []
        if not hello.get("monitoring", True):
            found.append(f"the board is not monitoring: {hello.get('last_failure') or 'starting'}")
        return found

    def receive(self) -> list[Message]:
        """What has arrived, after a short wait if nothing has."""
        messages = [*self._backlog, *self._read()]
        self._backlog.clear()
        return messages

    def ask(self, name: str, timeout_s: float | None = None, **arguments: object) -> dict[str, Any]:
        """Send a command until it is answered. Other messages are kept for `receive`."""
        if name == "hello":
            arguments.setdefault("utc", utc_now())
        number = next(self._ids)
        command = encode_command(name, id=number, **arguments)
        if len(command) > _LONGEST_COMMAND_BYTES:
            raise InputError("that is more than the board takes in one command: send it in parts")
        give_up_s = time.monotonic() + (timeout_s or self._timeout_s)
        ask_s = 0.0
        while time.monotonic() < give_up_s:
            if time.monotonic() >= ask_s:
                ask_s = time.monotonic() + _ASK_AGAIN_S
                self._write(command)
            answer = None
            for message in self._read():
                fields = message.fields if isinstance(message, Text) else {}
                if (fields.get("answers"), fields.get("id")) == (name, number):
                    answer = fields
                else:
                    self._backlog.append(message)
            if answer and "error" in answer:
                raise InputError(answer["error"])
            if answer and name == "hello" and not answer.get("settings", True):
                raise DeviceError(
                    f"the board on {self.port} cannot start: {answer['last_failure']}"
                )
            if answer:
                return answer
        if is_radio(self.port):
            raise DeviceError(f"lost the board on {self.port}: bring it closer")
        raise DeviceError(f"no Beatkeeper answers on {self.port}; has it been flashed?")

    def _read(self) -> list[Message]:
        try:
            return list(self.reader.feed(self._line.receive()))
        except OSError as error:
            raise DeviceError(f"lost the port {self.port}: {error}") from error

    def _write(self, data: bytes) -> None:
        try:
            self._line.send(data)
        except OSError as error:
            raise DeviceError(f"lost the port {self.port}: {error}") from error
