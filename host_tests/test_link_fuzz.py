"""Neither end of the link can be crashed, hung or armed by what comes down the wire."""

import json
import random

from hypothesis import given, settings
from hypothesis import strategies as st

from beatkeeper import patient
from beatkeeper.device import link
from beatkeeper.simulation.setup import Cue, command_at
from support import load, needs_micropython, play

frames = load("firmware.link.frames")

KEYS = st.sampled_from(["command", "values", "id", "answers", "leads", "electrodes", "time_ms"])
WORDS = st.sampled_from(["set", "hello", "status", "acknowledge", "cancel", "boot", "gain"])
JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS | WORDS, inner, max_size=4),
    max_leaves=8,
)
PAYLOADS = st.binary(max_size=80) | JSON.map(lambda value: json.dumps(value).encode()[:300])


def framed(kind, payload):
    framer = frames.Framer(len(payload), to_device=True)
    return bytes(framer.wire[: framer.seal_bytes(kind, payload)])


SOUND_FRAMES = st.builds(framed, st.sampled_from([0, 0, 1]) | st.integers(0, 0x48), PAYLOADS)
STREAMS = st.lists(SOUND_FRAMES | st.binary(max_size=40), max_size=12).map(b"".join)


@settings(max_examples=150)
@given(STREAMS)
def test_the_host_reads_on_after_anything(stream):
    reader = link.LinkReader()
    list(reader.feed(stream))
    assert list(reader.feed(framed(0, b'{"a": 1}')))[-1] == link.Text({"a": 1})


def test_the_host_holds_no_more_than_one_frame_of_a_stream_without_flags():
    reader = link.LinkReader()
    for _ in range(100):
        assert list(reader.feed(b"x" * 10_000)) == []
    assert reader.damaged_bytes == 1_000_000


def assert_the_device_survives(stream, **options):
    stream = stream.replace(b"\x03", b"")  # Ctrl-C stops it by design
    end_s = 1 + len(stream) / 2000
    cues = [Cue(0.1, "send", (stream.hex(),)), command_at(end_s, "hello", id="last")]
    outcome = play(patient.patient(patient.asystole(end_s + 1)), cues=cues, **options)
    assert outcome.answers[-1]["id"] == "last"
    assert outcome.answers[-1]["settings"]["trigger.armed"] is False
    assert outcome.answers[-1]["last_failure"] == ""


@settings(max_examples=25)
@given(STREAMS)
def test_the_device_answers_after_anything(stream):
    assert_the_device_survives(stream, runtime="cpython")


@needs_micropython
def test_no_damage_to_a_command_and_no_noise_arms_the_trigger():
    arm = link.encode_command("set", values={"trigger.armed": True})
    damaged = [
        arm[:at] + bytes([arm[at] ^ 1 << bit]) + arm[at + 1 :]
        for at in range(1, len(arm) - 1)
        for bit in range(8)
    ]
    awkward = [b"[" * 700, b'{"command": "\xff\xfe"}', b'{"id": "' + b"\\u0001" * 110 + b'"}']
    noise = random.Random(0).randbytes(20_000)
    stream = b"".join([*damaged, noise, *(framed(0, payload) for payload in awkward)])
    assert_the_device_survives(stream, runtime="micropython")


def test_a_command_of_any_length_is_answered_and_one_too_long_costs_only_itself():
    lengths = [*range(70), 650, 900, 3]
    cues = [command_at(0.1 + 0.2 * n, "cancel", id="x" * size) for n, size in enumerate(lengths)]
    outcome = play(patient.patient(patient.asystole(16)), cues=cues)
    answered = [len(each["id"]) for each in outcome.answers if each["answers"] == "cancel"]
    assert answered == [*range(70), 650, 3]
