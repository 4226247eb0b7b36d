import hmac

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import load

gate = load("firmware.link.gate")


def test_the_hmac_gives_the_first_two_cases_of_rfc_4231():
    assert gate.Hmac(b"\x0b" * 20).of(b"Hi There").hex().startswith("b0344c61d8db38535ca8afceaf0b")
    digest = gate.Hmac(b"Jefe").of(b"what do ya want for nothing?")
    assert digest.hex().startswith("5bdcc146bf60754e6a042426089575c7")


@given(st.binary(max_size=64), st.binary(max_size=300))
def test_the_hmac_is_the_standard_librarys(key, message):
    assert gate.Hmac(key).of(message) == hmac.digest(key, message, "sha256")


def opened():
    """A gate, and a message for it, signed as docs/link.md says."""
    key, greeting = b"k" * 32, b"\x01" + b"n" * 16
    door = gate.Gate(gate.Hmac(key), greeting, b"entropy")
    session = hmac.digest(key, b"beatkeeper session" + greeting[1:] + door.answer[1:17], "sha256")
    return door, b"\x00\x02hi" + hmac.digest(session, b"\0\0\0\0hi", "sha256")[:16]


def test_a_message_is_taken_when_it_is_whole_and_only_once():
    door, signed = opened()
    for end in range(len(signed)):
        assert door.take(signed[:end]) == (None, signed[:end])
    assert door.take(signed + b"\x00") == (b"hi", b"\x00")
    with pytest.raises(ValueError):
        door.take(signed)


def test_no_bit_of_a_message_can_be_changed():
    for bit in range(8 * len(opened()[1])):
        door, signed = opened()
        changed = bytearray(signed)
        changed[bit // 8] ^= 1 << bit % 8
        with pytest.raises(ValueError):
            door.take(bytes(changed) + bytes(800))
