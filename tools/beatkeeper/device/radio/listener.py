"""The host's half of one radio connection. It does no input or output itself.

The board's half is in firmware/link: gate.py for the key, and packets.py for the receipts.
"""

import hmac
import json
import secrets
import time
from collections.abc import Callable

from beatkeeper.device import firmware
from beatkeeper.device.link import new_deframer
from beatkeeper.errors import InputError

_gate, _packets, _service = firmware.gate, firmware.packets, firmware.link_service

_ANSWER_BYTES = 1 + _gate.NONCE_BYTES + _gate.TAG_BYTES
_ASK_AGAIN_S = 0.3  # of silence, in case the last packets were lost
_RENEW_S = 20.0  # a third of the board's lease
_GIVE_UP_S = 8.0
_REFUSALS = {
    _gate.NO_KEY: "has no key: connect it by USB, and run 'beatkeeper settings --radio-key new'",
    _gate.NO_MEMORY: "has too little memory left for its radio link: switch it off and on",
}


class Refused(InputError):
    """Trying again will not help. The message follows the board's name."""


class Listener:
    """Give `hear` each packet, and write what `commands` and `receipts` return."""

    def __init__(self, key: bytes, now: Callable[[], float] = time.monotonic) -> None:
        self._key = key
        self._now = now
        self._nonce = secrets.token_bytes(_gate.NONCE_BYTES)
        self._outgoing = bytes([_gate.VERSION]) + self._nonce
        self._answer = b""
        self._session_key = b""
        self._signed = 0
        self._unanswered: set[str] = set()
        self._deframer = new_deframer()
        self._count = self._confirmed = 0  # of packets in order
        self._last_number = -1
        self._missing = False  # a packet, which has been asked for
        self._wants_again = False
        self._heard_s = self._moved_s = self._signed_s = now()

    @property
    def trusts_board(self) -> bool:
        return bool(self._session_key)

    def hear(self, packet: bytes) -> bytes:
        """The link's bytes in it. Raises Refused."""
        if not packet:
            return b""
        self._heard_s = self._now()
        number, data = packet[0], packet[1:]
        if not 0 < (number - self._last_number) % _packets.NUMBERS <= _packets.WINDOW:
            self._missing = False  # the board has gone back, so a hole is news again
        self._last_number = number
        if ahead := (number - self._count) % _packets.NUMBERS:
            if ahead <= _packets.WINDOW and not self._missing:
                self._missing = self._wants_again = True
            return b""
        self._count += 1
        self._missing, self._moved_s = False, self._heard_s
        if not self.trusts_board:
            data = self._take_answer(data)
        for kind, _, payload in self._deframer.feed(data):
            if kind == firmware.frames.KIND_TEXT:
                self._unanswered.discard(_subject(payload, "answers"))
        return data

    def send(self, frames: bytes) -> None:
        """Commands, once it trusts the board.

        None is lost on the way, so one that is repeated while its answer is coming is left out:
        on a slow radio the answers to such repeats would crowd out all else.
        """
        for _, _, payload in new_deframer().feed(frames):
            if len(payload) > _gate.LONGEST_MESSAGE_BYTES:
                continue  # as a board does on USB
            subject = _subject(payload, "command")
            if subject not in self._unanswered:
                self._unanswered.add(subject)
                self._sign(payload)

    def commands(self) -> bytes:
        """For the characteristic COMMANDS. The first, the greeting, fits one write."""
        if self.trusts_board and self._now() - self._signed_s > _RENEW_S:
            self._sign(b"")
        outgoing, self._outgoing = self._outgoing, b""
        return outgoing

    def receipts(self) -> list[int]:
        """The characteristics to write to. Raises TimeoutError if the board has fallen silent."""
        now_s = self._now()
        if now_s - self._moved_s > _GIVE_UP_S:
            raise TimeoutError
        if now_s - self._heard_s > _ASK_AGAIN_S:
            self._heard_s, self._wants_again = now_s, True
        batches = self._count // _packets.BATCH
        due = []
        if batches != self._confirmed or self._wants_again:
            due.append(_service.FIRST_RECEIPT + batches % _service.RECEIPTS)
        if self._wants_again:
            due.append(_service.AGAIN)
        self._confirmed, self._wants_again = batches, False
        return due

    def _take_answer(self, data: bytes) -> bytes:
        self._answer = answer = self._answer + data
        if answer and answer[0] != _gate.VERSION:
            other = f"speaks version {answer[0]} of the radio link, not {_gate.VERSION}"
            raise Refused(_REFUSALS.get(answer[0], other))
        if len(answer) < _ANSWER_BYTES:
            return b""
        nonces = self._nonce + answer[1 : 1 + _gate.NONCE_BYTES]
        proof = answer[1 + _gate.NONCE_BYTES : _ANSWER_BYTES]
        if not hmac.compare_digest(proof, _tag(self._key, _gate.BOARD + nonces)):
            raise Refused(
                "has another key than this computer's: connect it by USB, and run "
                + "'beatkeeper settings --radio-key new'"
            )
        self._session_key = hmac.digest(self._key, _gate.SESSION + nonces, "sha256")
        return answer[_ANSWER_BYTES:]

    def _sign(self, message: bytes) -> None:
        tag = _tag(self._session_key, self._signed.to_bytes(4, "big") + message)
        self._outgoing += len(message).to_bytes(2, "big") + message + tag
        self._signed += 1
        self._signed_s = self._now()


def _tag(key: bytes, message: bytes) -> bytes:
    return hmac.digest(key, message, "sha256")[: _gate.TAG_BYTES]


def _subject(text: bytes, field: str) -> str:
    """What a command and its answer have in common."""
    try:
        fields = json.loads(text)
        return json.dumps([fields.get(field), fields.get("id")], sort_keys=True)
    except (ValueError, AttributeError, RecursionError):
        return ""
