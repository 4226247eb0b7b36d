from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import load

ring_module = load("firmware.core.ring")
NEAR_THE_WRAP = st.integers(ring_module.COUNT_MASK - 40, ring_module.COUNT_MASK)


def frame_words(number):
    return [0xC00000, number, 0xFFFFFF - number]


def wire_bytes(numbers):
    return b"".join(word.to_bytes(3, "big") for n in numbers for word in frame_words(n))


@given(
    start=NEAR_THE_WRAP,
    actions=st.lists(st.tuples(st.sampled_from(["put", "skip", "take"]), st.integers(0, 25))),
)
def test_every_frame_arrives_in_its_place_or_is_marked_lost(start, actions):
    ring = ring_module.FrameRing(3, array("i", [0] * 64))
    ring.written = ring.taken = start
    out = array("i", [0] * 3 * 25)
    sound = []
    taken = overwritten = 0
    for action, count in actions:
        if action == "put":
            ring.put(wire_bytes(range(len(sound), len(sound) + count)), 0, count)
        elif action == "skip":
            ring.skip(count)
        if action != "take":
            sound += [action == "put"] * count
            continue
        got = ring.take(out, count)
        assert got == min(count, len(sound) - taken)
        for row, number in enumerate(range(taken, taken + got)):
            lapped = len(sound) - number > ring.capacity
            overwritten += lapped
            if sound[number] and not lapped:
                assert list(out[3 * row : 3 * row + 3]) == frame_words(number)
            else:
                assert out[3 * row] == 0
        taken += got
    assert (ring.waiting(), ring.overruns) == (len(sound) - taken, overwritten)


def test_a_frame_that_an_interrupt_overwrites_during_the_copy_is_marked_lost():
    ring = ring_module.FrameRing(3, array("i", [0] * 64))
    ring.written = ring.taken = 0
    ring.put(wire_bytes(range(9)), 0, 9)

    class Interrupted(array):
        def __setitem__(self, index, value):
            if index == 1 and ring.written == 9:
                ring.put(wire_bytes(range(9, 11)), 0, 2)
            super().__setitem__(index, value)

    out = Interrupted("i", [0] * 9)
    assert ring.take(out, 3) == 3
    assert [out[0], out[3], *out[6:]] == [0, 0, *frame_words(2)]


@given(start=NEAR_THE_WRAP, steps=st.lists(st.tuples(st.binary(max_size=20), st.integers(0, 20))))
def test_a_message_goes_in_whole_or_is_counted(start, steps):
    ring = ring_module.ByteRing(32)
    ring.written = ring.taken = start
    accepted, received = b"", bytearray()
    refused = 0
    for message, wanted in steps:
        fits = len(accepted) - len(received) + len(message) <= 32
        assert ring.put(message, len(message)) == fits
        accepted += message if fits else b""
        refused += not fits

        def write(data, offset, count, wanted=wanted):
            received.extend(data[offset : offset + min(count, wanted)])
            return min(count, wanted)

        assert (ring.drain(write) < 0) == (len(received) == len(accepted))
    assert accepted.startswith(received)
    assert (ring.waiting(), ring.overruns) == (len(accepted) - len(received), refused)


def test_a_size_that_is_no_power_of_two_is_refused():
    with pytest.raises(ValueError, match="power of two"):
        ring_module.ByteRing(100)
