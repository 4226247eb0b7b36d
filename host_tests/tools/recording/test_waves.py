import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from beatkeeper.device.link import LinkReader, Wave
from beatkeeper.recording.waves import decode_waves
from support.recordings import ScriptedBoard, pack

LEADS = 2


@st.composite
def sound_payloads(draw):
    leads, count = draw(st.integers(1, 3)), draw(st.integers(1, 20))
    size = leads * count
    differences = draw(st.lists(st.integers(-(2**23), 2**23), min_size=size, max_size=size))
    flags = draw(st.just([]) | st.lists(st.integers(0, 0xFFFF), min_size=count, max_size=count))
    return pack([draw(st.integers(0, 2**29 - 1)), leads, count, *differences, *flags])


@st.composite
def spoilt_payloads(draw):
    payload = draw(sound_payloads())
    at = draw(st.integers(0, len(payload)))
    junk = draw(st.binary(max_size=3) | st.just(b"\xff" * 6))
    return payload[:at] + junk + payload[at + draw(st.integers(0, 3)) :]


def one_by_one(payloads):
    for payload in payloads:
        for message in LinkReader().feed(ScriptedBoard().frame(1, payload)):
            if isinstance(message, Wave) and len(message.samples_uv) == LEADS:
                yield message


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(sound_payloads() | spoilt_payloads() | st.binary(max_size=8), max_size=6))
def test_the_bulk_decoder_agrees_with_the_link_on_sound_and_malformed_frames(payloads):
    expected = list(one_by_one(payloads))
    waves = decode_waves(payloads, LEADS)
    assert waves.flags.tolist() == [flag for wave in expected for flag in wave.flags]
    assert waves.place.tolist() == [at for wave in expected for at in range(len(wave.flags))]
    assert waves.samples_uv.T.tolist() == [
        column for wave in expected for column in wave.samples_uv.T.tolist()
    ]
    times_ms = np.array([round(1000 * wave.t) for wave in expected], int)
    assert ((waves.time_ms[waves.place == 0] - times_ms) % 2**29 == 0).all()
