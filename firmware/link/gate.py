"""Who may use the radio link: challenge and response both ways, with HMAC-SHA256 (RFC 2104).

    listener   VERSION, its nonce
    board      VERSION, its nonce, tag(key, BOARD + both nonces)
    listener   length (2), message, tag(session key, count (4) + message)      and so on

The session key is HMAC(key, SESSION + both nonces), so the first message is the listener's proof,
and no message holds on another connection, or twice on this one.
"""

from hashlib import sha256

from micropython import const

VERSION = const(1)
KEY_BYTES = const(32)
NONCE_BYTES = const(16)
TAG_BYTES = const(16)
LONGEST_MESSAGE_BYTES = const(700)
BOARD = b"beatkeeper board"
SESSION = b"beatkeeper session"

# What the board may answer in place of VERSION.
NO_KEY = const(0xF0)
NO_MEMORY = const(0xF1)

_BLOCK_BYTES = const(64)


class Hmac:
    def __init__(self, key: bytes) -> None:
        """For a key of up to 64 bytes."""
        self._inner = bytearray(b"\x36" * _BLOCK_BYTES)
        self._outer = bytearray(b"\x5c" * _BLOCK_BYTES)
        for i in range(len(key)):
            self._inner[i] ^= key[i]
            self._outer[i] ^= key[i]

    def of(self, message: bytes) -> bytes:
        inner, outer = sha256(self._inner), sha256(self._outer)
        inner.update(message)
        outer.update(inner.digest())
        return outer.digest()


class Gate:
    """For one connection, which must end at the first ValueError."""

    def __init__(self, key: Hmac, greeting: bytes, entropy: bytes) -> None:
        nonce = key.of(entropy)[:NONCE_BYTES]  # shows nothing of a poor source of entropy
        nonces = greeting[1:] + nonce
        self.answer = bytes((VERSION,)) + nonce + key.of(BOARD + nonces)[:TAG_BYTES]
        self._session = Hmac(key.of(SESSION + nonces))
        self._count = 0

    def take(self, data: bytes) -> tuple[bytes | None, bytes]:
        """The first message in `data`, if it is whole, and what is left."""
        end = 2 + int.from_bytes(data[:2], "big")
        if end > 2 + LONGEST_MESSAGE_BYTES:
            raise ValueError
        if len(data) < end + TAG_BYTES:
            return None, data
        message = data[2:end]
        tag = self._session.of(self._count.to_bytes(4, "big") + message)[:TAG_BYTES]
        if tag != data[end : end + TAG_BYTES]:  # its timing tells nothing: there is no second try
            raise ValueError
        self._count += 1
        return message, data[end + TAG_BYTES :]
