"""Says why the firmware could not be loaded or built. `fault` is still active from boot.py.

Any other module may be the one that failed, and memory may be short. So this imports none of them,
and frames its few words itself, as link.frames describes.
"""

import json
import select
import sys
from time import sleep_ms

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.board import Board

_TICK_MS = const(100)
_TICKS = const(20)  # until the next try
_BEEP_TICKS = (0, 2, 4)
_FAILURES_BEFORE_RESET = const(15)  # only a reset frees an ESP32's machine code
_LONGEST_CAUSE = const(150)
_LONGEST_FRAME = const(1600)


def report(board: "Board", error: Exception, failures: int) -> None:
    """For two seconds, sound and answer every command with the cause."""
    cause = f"the firmware did not load: {repr(error)}"[:_LONGEST_CAUSE]
    if failures == 1:  # only once unasked: with no host, a Pico hangs when its port is full
        _send({"failure": cause})
    poller = select.poll()
    poller.register(sys.stdin, select.POLLIN)
    port: Any = sys.stdin.buffer
    byte = bytearray(1)
    frame = bytearray()
    for tick in range(_TICKS):
        for name in ("buzzer", "alarm_led"):
            if name in board["pins"]:
                high = (tick in _BEEP_TICKS) != (name in board.get("active_low", ()))
                machine.Pin(board["pins"][name], machine.Pin.OUT, value=high)
        while list(poller.ipoll(0)) and port.readinto(byte):
            if byte[0] == 0x7E or len(frame) > _LONGEST_FRAME:
                _answer(frame, board, cause)
                frame = bytearray()
            else:
                frame.append(byte[0])
        sleep_ms(_TICK_MS)
    if failures >= _FAILURES_BEFORE_RESET:
        machine.reset()


def _answer(frame: bytearray, board: "Board", cause: str) -> None:
    body = bytearray()
    flip = 0
    for byte in frame:
        if byte != 0x7D:
            body.append(byte ^ flip)
        flip = 0x20 if byte == 0x7D else 0
    try:
        command = json.loads(bytes(body[4:-2]))
        answer = {"answers": command["command"], "id": command.get("id")}
    except Exception:  # it is no command
        return
    if answer["answers"] == "hello":
        answer.update({"board": board["name"], "monitoring": False, "last_failure": cause})
        answer.update({"settings": {}, "leads": [], "electrodes": []})
    else:
        answer["error"] = f"the board is not monitoring: {cause}"
    if not _crc(body):
        _send(answer)


def _send(message: "dict[str, Any]") -> None:
    body = b"\x01\x00\x00\x00" + json.dumps(message).encode()
    body += _crc(body).to_bytes(2, "big")
    wire = b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"
    port: Any = sys.stdout.buffer
    port.write(wire, 0, len(wire))


def _crc(data: bytes | bytearray) -> int:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    return crc
