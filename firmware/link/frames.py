"""Framing. Each frame stands between two flag bytes, so a reader finds its way after damage.

    FLAG  version  kind  sequence (2)  payload  CRC-16 (2)  FLAG

Numbers are big-endian. Between the flags, a reserved byte travels as ESCAPE, byte ^ 0x20.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

VERSION = const(1)
HEADER_BYTES = const(4)
MAX_PAYLOAD_BYTES = const(3072)

# Kinds of frame. Every higher number is an event.
KIND_TEXT = const(0x00)  # a JSON object: a command, or the device's answer
KIND_WAVE = const(0x01)

FLAG = const(0x7E)
_ESCAPE = const(0x7D)
_FLIP = const(0x20)
_LAST_REPL_KEY = const(0x06)  # Ctrl-A to Ctrl-F mean something to MicroPython
_CRC_START = const(0xFFFF)


@micropython.viper
def crc16(data: object, count: int) -> int:
    """CRC-16/CCITT-FALSE. Over data followed by their CRC it is 0."""
    source = ptr8(data)
    crc = _CRC_START
    for i in range(count):
        # The polynomial has so few terms that a byte takes three shifts, and no table.
        top = (crc >> 8) ^ source[i]
        top ^= top >> 4
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
    return crc


class Framer:
    """Write a payload into `body` from HEADER_BYTES on, then `seal` it into `wire`.

    The body is the end of the wire, and sealing never writes ahead of where it reads. A caller
    that knows how many bytes of the payload need escaping says so, and saves half of the room.
    """

    def __init__(
        self, payload_bytes: int = MAX_PAYLOAD_BYTES, *, to_device: bool = False, escapes: int = -1
    ) -> None:
        body_bytes = HEADER_BYTES + payload_bytes + 2
        lead_bytes = 2 + (body_bytes if escapes < 0 else HEADER_BYTES + escapes + 2)
        self.wire = bytearray(lead_bytes + body_bytes)
        self.body = memoryview(self.wire)[lead_bytes:]
        self.sequence = 0
        self._escape_below = _LAST_REPL_KEY + 1 if to_device else 0

    @micropython.viper
    def seal(self, kind: int, end: int) -> int:
        """Frame `body[HEADER_BYTES:end]`; return its length in `wire`."""
        body = ptr8(self.body)
        wire = ptr8(self.wire)
        sequence = int(self.sequence)
        self.sequence = (sequence + 1) & 0xFFFF
        body[0] = VERSION
        body[1] = kind
        body[2] = sequence >> 8
        body[3] = sequence & 0xFF
        crc = int(crc16(self.body, end))
        body[end] = crc >> 8
        body[end + 1] = crc & 0xFF
        escape_below = int(self._escape_below)
        wire[0] = FLAG
        length = 1
        for i in range(end + 2):
            byte = body[i]
            if byte == FLAG or byte == _ESCAPE or byte < escape_below:
                wire[length] = _ESCAPE
                length += 1
                byte ^= _FLIP
            wire[length] = byte
            length += 1
        wire[length] = FLAG
        return length + 1

    def seal_bytes(self, kind: int, payload: bytes) -> int:
        end = HEADER_BYTES + len(payload)
        if end + 2 > len(self.body):
            raise ValueError(f"a message of {len(payload)} bytes is too long for the link")
        self.body[HEADER_BYTES:end] = payload
        return self.seal(kind, end)


class Deframer:
    """Finds the sound frames in a stream of bytes, and counts what else there was."""

    def __init__(
        self,
        payload_bytes: int = MAX_PAYLOAD_BYTES,
        crc: "Callable[[bytes, int], int]" = crc16,
    ) -> None:
        self.damaged_bytes = 0
        self.foreign_version = 0  # of the last sound frame that was not ours
        self._longest = 2 * (HEADER_BYTES + payload_bytes + 2)
        self._crc = crc
        self.partial = b""

    def feed(self, data: bytes) -> list[tuple[int, int, bytes]]:
        """The (kind, sequence, payload) of each frame that `data` completes."""
        pieces = (self.partial + data).split(b"\x7e")
        self.partial = pieces.pop()
        if len(self.partial) > self._longest:
            self.damaged_bytes += len(self.partial)
            self.partial = b""
        frames = []
        for piece in pieces:
            if not piece:
                continue
            body = _unescape(piece)
            if len(body) < HEADER_BYTES + 2 or self._crc(body, len(body)):
                self.damaged_bytes += len(piece)
            elif body[0] != VERSION:
                self.foreign_version = body[0]
            else:
                frames.append((body[1], body[2] << 8 | body[3], body[HEADER_BYTES:-2]))
        return frames


def _unescape(piece: bytes) -> bytes:
    parts = piece.split(b"\x7d")
    for i in range(1, len(parts)):
        if not parts[i]:
            return b""
        parts[i] = bytes((parts[i][0] ^ _FLIP,)) + parts[i][1:]
    return b"".join(parts)
