"""The tape, the trends and the list of events hold what they should, and no more."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from beatkeeper.device.link import Wave
from beatkeeper.monitor.event_log import MOST_EVENTS, EventLog
from beatkeeper.monitor.tape import Tape, wave_view
from beatkeeper.monitor.trends import LONGEST_S, Trends


@given(st.lists(st.tuples(st.integers(0, 40_000), st.integers(1, 20)), min_size=1, max_size=12))
def test_the_tape_never_shows_an_old_sample_in_a_gap(pieces):
    tape = Tape(["II"], 50)
    written = set()
    for skipped, count in pieces:
        first = tape.end + skipped
        at = np.arange(first, first + count, dtype=np.int32)
        tape.append(first, Wave(0, at[None], np.zeros(count, np.int32)))
        written.update(at.tolist())
    (row,) = wave_view(0, tape.read(tape.first - 5, tape.end + 5))["rows"]
    span = range(tape.first - 5, tape.end + 5)
    assert row == [at if at in written and at >= tape.first else None for at in span]


def test_lesser_events_do_not_push_out_an_arrest():
    log = EventLog()
    log.add("VF", 0, 0, "high")
    for second in range(1, 1000):
        log.add("Lead off", second, 0, "low")
    assert len(log.view()) == MOST_EVENTS
    assert log.view()[-1]["text"] == "VF"
    assert log.view()[0]["unix_s"] == 999
    assert log.strip_view(2, Tape([], 50)) is None


def test_a_trend_keeps_extremes_and_forgets_yesterday():
    trends = Trends()
    for second in range(600):
        bpm = 190 if second == 100 else 60
        trends.add(second, {"bpm": bpm, "st_uv": [("II", -80), ("I", 30)], "ectopic_per_min": None})
    day = trends.view(600, 0, LONGEST_S)
    assert [point for point in day["bpm"] if point] == [(60, 190), (60, 60)]
    assert day["st_uv"][-1] == (-80, 30)
    assert not any(day["ectopic"])
    assert not any(trends.view(LONGEST_S + 600, 0, 3600)["bpm"])
