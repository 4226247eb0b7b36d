import contextlib
import io
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from beatkeeper.inputs.recording import RecordingSource
from beatkeeper.recording import layout
from beatkeeper.recording.reader import Recording
from beatkeeper.report.page import Page
from beatkeeper.report.review import Review
from support.recordings import LiveSession, ScriptedBoard, pack, ramps, scripted, whole

fuzz = settings(derandomize=True, deadline=None, max_examples=120)


class Night:
    """Two runs with different leads, and where each wave frame lies in the file."""

    def __init__(self, folder):
        session = LiveSession(folder / "whole")
        sent = []
        for boot, leads, first in ((1, ["II", "I"], 0), (2, ["I", "II"], 14_000)):
            board = ScriptedBoard(leads, boot=boot)
            session.hear(board.hello())
            waves = board.waves(ramps(25))
            session.hear(*waves, each_s=0.04)
            session.now_s += 3
            sent += [(frame, first + 20 * step) for step, frame in enumerate(waves)]
        self.samples_uv = whole(session.end())
        self.data = session.recorder.path.read_bytes()
        self.body = self.data.index(layout.MARK_START)
        self.frames, end = [], 0
        for frame, sample in sent:
            at = self.data.index(frame, end)
            end = at + len(frame)
            self.frames.append((at, end, sample))
        self._spoilt = folder / "spoilt"

    def reopened(self, data):
        self._spoilt.write_bytes(data)
        return Recording(self._spoilt)

    def assert_loses_only(self, first, end, data):
        recording = self.reopened(data)
        samples_uv = recording.read(0, self.samples_uv.shape[1])
        samples_uv = samples_uv[[recording.leads.index(lead) for lead in ("II", "I")]]
        expected_uv = self.samples_uv.copy()
        for at, frame_end, sample in self.frames:
            if at < end and first < frame_end and np.isnan(samples_uv[0, sample]):
                expected_uv[:, sample : sample + 20] = np.nan
        assert_array_equal(samples_uv, expected_uv)
        return recording


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return Night(tmp_path_factory.mktemp("night"))


def test_a_recording_is_an_input_whatever_its_name(tmp_path):
    for name in ("night", "night.csv", "night.edf", "night.hea"):
        source = open_input(scripted(tmp_path / name, ramps(1)), channels=["I", "II"])
        assert_array_equal(whole(source), ramps(1)[::-1])


@pytest.mark.parametrize("spelling", ["i", "2"])
def test_a_channel_is_spelled_as_for_any_other_file(tmp_path, spelling):
    source = open_input(scripted(tmp_path / "night", ramps(1)), channels=[spelling])
    assert source.names == ["I"]
    assert_array_equal(source.read(0, source.length), ramps(1)[1:])


def test_an_unknown_channel_is_named(tmp_path):
    with pytest.raises(InputError, match="no signal 'V1'; it has II, I"):
        RecordingSource(scripted(tmp_path / "night", ramps(1)), ["V1"])


def test_signals_of_one_name_stay_apart(tmp_path):
    recording = Recording(scripted(tmp_path / "night", ramps(1), leads=("ECG", "ECG")))
    assert recording.leads == ["ECG", "ECG 2"]
    assert_array_equal(whole(recording), ramps(1))


def test_an_unusable_lead_is_missing_while_the_other_goes_on(tmp_path):
    samples_uv = ramps(3)
    samples_uv[1, 333:1001] = np.nan
    assert_array_equal(whole(Recording(scripted(tmp_path / "night", samples_uv))), samples_uv)


@fuzz
@given(first=st.integers(0, 26_499), count=st.integers(1, 6000))
def test_any_stretch_reads_the_same_as_the_whole(night, first, count):
    end = min(first + count, 26_500)
    assert_array_equal(night.reopened(night.data).read(first, end), night.samples_uv[:, first:end])


@fuzz
@given(st.data(), st.integers(1, 4096), st.binary(min_size=1, max_size=9))
def test_damage_loses_only_the_frames_it_touched(night, data, size, pattern):
    first = data.draw(st.integers(len(layout.MAGIC) + 2, len(night.data) - size))
    spoilt = night.data[:first] + (pattern * size)[:size] + night.data[first + size :]
    night.assert_loses_only(first, first + size, spoilt)


@pytest.mark.parametrize("size", [10, 4096])
def test_each_mark_can_be_lost(night, size):
    at = -1
    while (at := night.data.find(layout.MARK_START, at + 1)) >= 0:
        first = max(at + 5 - size // 2, len(layout.MAGIC) + 2)
        spoilt = night.data[:first] + bytes(size) + night.data[first + size :]
        recording = night.assert_loses_only(first, first + size, spoilt)
        assert any("damaged bytes" in note for note in recording.notes)


def test_a_cut_in_mid_frame_keeps_every_whole_frame(night):
    at, _, sample = night.frames[300]
    recording = night.reopened(night.data[: at + 20])
    assert_array_equal(whole(recording), night.samples_uv[:, :sample])
    assert "skipped 19 damaged bytes between 0:10.0 and 0:12.0" in recording.notes[0]
    assert "not closed" in recording.notes[1]


def test_a_damaged_header_costs_no_signal(night):
    recording = night.assert_loses_only(0, 0, night.data.replace(b'"started"', b"?????????"))
    assert "header is damaged" in recording.notes[0]


def test_a_later_format_is_refused_with_advice(night):
    with pytest.raises(InputError, match=r"format 2.*update"):
        night.reopened(night.data.replace(b"RECORDING 1", b"RECORDING 2"))


@pytest.mark.parametrize("junk", [b"\xff", b"\x7e\x7d", layout.MARK_START + bytes(999)])
def test_megabytes_of_junk_are_never_held_whole(night, junk):
    size = 6 << 20 if len(junk) != 2 else 1 << 19
    data = night.data + junk * (size // len(junk))
    tracemalloc.start()
    try:
        notes = night.reopened(data).notes
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "after its end" in notes[0]
    assert peak_bytes < 5 << 20


def use_fully(night, data):
    """It may be refused, but only with a message."""
    with contextlib.suppress(InputError):
        recording = night.reopened(data)
        assert recording.read(max(recording.length - 999, 0), recording.length).size
        assert all(0 <= event["t"] <= recording.duration_s for event in recording.events())
        review = Review(recording, 0, min(recording.duration_s, 7200))
        Page(review, "fuzz", notes=recording.notes).write(io.StringIO())


@fuzz
@given(st.lists(st.tuples(st.integers(0, 70_000), st.integers(0, 30_000)), max_size=5), st.binary())
def test_pieces_of_a_recording_in_any_order_do_no_harm(night, pieces, junk):
    body = junk.join(night.data[first : first + size] for first, size in pieces)
    use_fully(night, layout.MAGIC + b"1\n" + body)


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)


def with_wrong_fields(sound):
    wrong = st.dictionaries(st.sampled_from(sorted(sound)), json_values, max_size=2)
    return wrong.map(lambda fields: json.dumps({**sound, **fields}).encode())


MARK = {
    "at_ms": 2000,
    "time_ms": 0,
    "run": 0,
    "leads": ["II"],
    "electrodes": [],
    "utc_s": 1e9,
    "role": "",
}
HELLO = {
    "answers": "hello",
    "settings": {"alarm.rate_low": 50},
    "state": {"alarms": [1]},
    "failure": "",
}
HEADER = {"started": "2027-01-01T00:00+01:00", "board": "b", "input": {"name": "", "start_s": 1}}
PIN = {"type": "pin", "t": 1, "name": "sync", "level": 1}
numbers = st.lists(
    st.integers(-1, 3) | st.integers(0, 3000) | st.integers(-(2**29), 2**29), max_size=8
)
sealed_nonsense = st.one_of(
    st.tuples(st.just(layout.KIND_MARK), with_wrong_fields(MARK)),
    st.tuples(st.just(layout.KIND_TEXT), with_wrong_fields(HELLO) | st.just(b"[" * 2000)),
    st.tuples(st.just(layout.KIND_HOST_EVENT), with_wrong_fields(PIN)),
    st.tuples(st.sampled_from([1, 0x20, 0x21, 0x29, 0x30, 0x31, 0x36]), numbers.map(pack)),
    st.tuples(st.integers(0, 255), st.binary(max_size=12)),
).map(lambda frame: layout.seal(*frame))


@fuzz
@given(with_wrong_fields(HEADER), st.lists(sealed_nonsense, max_size=12))
def test_nonsense_with_a_good_checksum_does_no_harm(night, header, frames):
    start = night.data[night.body : night.frames[30][0]]
    use_fully(night, layout.MAGIC + b"1\n" + header + b"\n" + start + b"".join(frames))
