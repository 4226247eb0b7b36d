import binascii
from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import load

frames = load("firmware.link.frames")
varints = load("firmware.link.varints")
ZERO = load("firmware.core.history").ZERO

AWKWARD = st.lists(st.sampled_from(b"\x7e\x7d\x5e\x5d\x03\x00\xffa"), max_size=30).map(bytes)


def framed(payloads, **options):
    framer = frames.Framer(64, **options)
    return [bytes(framer.wire[: framer.seal_bytes(9, payload)]) for payload in payloads]


@given(st.binary(max_size=100))
def test_the_crc_is_ccitt(data):
    assert frames.crc16(data, len(data)) == binascii.crc_hqx(data, 0xFFFF)


@given(st.lists(AWKWARD), st.integers(1, 40), st.booleans())
def test_frames_survive_any_chunking(payloads, chunk, to_device):
    stream = b"".join(framed(payloads, to_device=to_device))
    deframer = frames.Deframer()
    got = [f for at in range(0, len(stream), chunk) for f in deframer.feed(stream[at : at + chunk])]
    assert got == [(9, sequence, payload) for sequence, payload in enumerate(payloads)]
    assert deframer.damaged_bytes == 0


@given(AWKWARD)
def test_a_command_holds_no_key_of_the_repl(payload):
    assert not set(framed([payload], to_device=True)[0]) & set(range(1, 7))


@given(AWKWARD, st.data())
def test_damage_loses_only_the_frame_it_touched(payload, data):
    first, middle, last = framed([b"first", payload, b"last"])
    at = data.draw(st.integers(1, len(middle) - 2))
    flipped = (
        middle[:at] + bytes([middle[at] ^ 1 << data.draw(st.integers(0, 7))]) + middle[at + 1 :]
    )
    deframer = frames.Deframer()
    assert deframer.feed(first + flipped + last) == [(9, 0, b"first"), (9, 2, b"last")]
    assert deframer.damaged_bytes > 0


def test_a_frame_of_another_version_is_not_read():
    body = b"\x02\x09\x00\x00x"
    deframer = frames.Deframer()
    assert deframer.feed(b"~" + body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2) + b"~") == []
    assert deframer.foreign_version == 2


@given(st.lists(st.integers(-ZERO, ZERO - 1)))
def test_integers_round_trip(values):
    out = bytearray(5 * len(values))
    end = varints.pack(array("i", [value + ZERO for value in values]), len(values), out, 0)
    assert varints.unpack(out[:end]) == values


@pytest.mark.parametrize("payload", [b"\x80", b"\x80" * 5 + b"\x01"])
def test_a_malformed_integer_is_refused(payload):
    with pytest.raises(ValueError, match="number"):
        varints.unpack(payload)
